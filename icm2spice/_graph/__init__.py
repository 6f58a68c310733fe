"""The topology graph: nodes, ports and placed sections, free of any file format."""
