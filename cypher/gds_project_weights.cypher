// Run this before PageRank, degree and Louvain. They read the stored number as it is, whatever it means.
// Give $undirected = ['*'] for an undirected release, and always for Louvain. Otherwise give [].
MATCH (start:Person)-[r:TRUSTS]->(end:Person)
RETURN gds.graph.project(
  $graph, start, end,
  {
    relationshipProperties: {weight: r.trust},
    sourceNodeProperties: {community: coalesce(start.community, 0)},
    targetNodeProperties: {community: coalesce(end.community, 0)}
  },
  {undirectedRelationshipTypes: $undirected}
) AS projection
