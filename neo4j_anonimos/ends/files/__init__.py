"""Tables of edges: files, DataFrames and NetworkX graphs."""
