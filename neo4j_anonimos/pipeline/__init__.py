"""One job on a graph in memory. Files, databases and NetworkX all come through here."""
