// With GDS. Use the order, and not the scores. You may also give maxIterations: 1000.
CALL gds.pageRank.stream({{ cypher.graph() }}, {
  relationshipWeightProperty: 'weight', dampingFactor: {{ options.damping_factor }}, maxIterations: 20, tolerance: 1e-15
}) YIELD nodeId, score
WITH gds.util.asNode(nodeId) AS node, score{{ cypher.is_ranked('node', 'WHERE') }}
WITH node ORDER BY score DESC LIMIT {{ options.top_count }}
RETURN {{ cypher.name('node') }} AS name
