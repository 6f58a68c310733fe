"""Jinja2 templates: all the text of netlists, decks and reports."""
