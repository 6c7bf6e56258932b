"""Where a release of a Neo4j graph goes: in place, to a server, or to import files."""
