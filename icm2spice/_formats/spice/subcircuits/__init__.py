"""Expands a subcircuit, card by card, into a topology."""
