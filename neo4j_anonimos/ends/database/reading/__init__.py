"""From the steward's query to a graph."""
