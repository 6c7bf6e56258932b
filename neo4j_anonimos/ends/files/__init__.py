"""Edge lists on disk: delimited text, Parquet and GraphML."""
