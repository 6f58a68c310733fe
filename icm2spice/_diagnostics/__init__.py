"""Findings about the input: where they are, what they are called, and how they are shown."""
