"""A link: its parts loaded, joined by name, and looked over for slips."""
