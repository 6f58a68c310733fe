"""The line models of HSPICE's W element."""
