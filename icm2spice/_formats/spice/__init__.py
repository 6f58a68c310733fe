"""Linear SPICE subcircuits, in the spellings of HSPICE, ngspice and LTspice, and the W element's line models."""
