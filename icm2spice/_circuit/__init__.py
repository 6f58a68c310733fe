"""Circuits of plain elements, free of any dialect's spelling."""
