"""From a topology graph to a passive circuit that meets the tolerance at the least cost."""
