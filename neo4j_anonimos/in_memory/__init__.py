"""NetworkX graphs and DataFrames."""
