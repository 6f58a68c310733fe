"""Models cut down to the pins that a user studies."""
