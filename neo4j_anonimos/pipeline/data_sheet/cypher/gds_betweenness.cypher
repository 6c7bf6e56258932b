// With GDS. Where routes tie on the original, only one of them is counted here.
CALL gds.betweenness.stream({{ cypher.graph() }}, {relationshipWeightProperty: 'cost'})
YIELD nodeId, score
WITH gds.util.asNode(nodeId) AS node, score
RETURN {{ cypher.name('node') }} AS name, score
ORDER BY score DESC, name
