"""Identifies the small lumped circuit that acts between DC and the first sample of S-parameter data."""
