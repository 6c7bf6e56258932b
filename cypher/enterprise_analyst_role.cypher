// Enterprise edition only; run it on the system database. It is untested: the tests have Community.
// Analysts read everything in the graph `neo4j` but the secret property.
// Deny too any property that is computed from it.
CREATE ROLE analyst IF NOT EXISTS;
GRANT ACCESS ON DATABASE neo4j TO analyst;
GRANT MATCH {*} ON GRAPH neo4j TO analyst;
DENY READ {trust} ON GRAPH neo4j RELATIONSHIPS * TO analyst;
