// With GDS. Use the order, and not the scores.
CALL gds.degree.stream({{ cypher.graph() }}, {relationshipWeightProperty: 'weight'})
YIELD nodeId, score
WITH gds.util.asNode(nodeId) AS node, score{{ cypher.is_ranked('node', 'WHERE') }}
WITH node ORDER BY score DESC LIMIT {{ options.top_count }}
RETURN {{ cypher.name('node') }} AS name
