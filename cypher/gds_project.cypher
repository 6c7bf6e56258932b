// Run this before the other gds_ recipes. For strengths, project 1.0 / r.km as the cost.
// For a directed release, leave out undirectedRelationshipTypes, except for the spanning tree.
MATCH (start:Place)-[r:ROAD]->(end:Place)
RETURN gds.graph.project(
  'release', start, end,
  {relationshipProperties: {cost: r.km}},
  {undirectedRelationshipTypes: ['*']}
) AS projection
