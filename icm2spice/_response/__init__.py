"""The exact frequency response of a topology, computed from its matrices and never from a circuit."""
