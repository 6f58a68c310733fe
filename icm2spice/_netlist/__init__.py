"""Circuits as netlist text, through the templates."""
