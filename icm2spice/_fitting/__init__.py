"""Stable, passive rational models of tabulated frequency responses."""
