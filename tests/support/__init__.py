"""Builders and measuring instruments that share no code with the product."""
