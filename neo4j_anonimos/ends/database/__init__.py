"""Neo4j. Only this package imports the driver."""
