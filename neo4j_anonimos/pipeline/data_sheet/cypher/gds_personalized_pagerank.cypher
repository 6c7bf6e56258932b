// With GDS, from one source. Use the set, and not its order. You may also give maxIterations: 1000.
{{ cypher.find('start', start) }}
CALL gds.pageRank.stream({{ cypher.graph() }}, {
  sourceNodes: [start],
  relationshipWeightProperty: 'weight', dampingFactor: {{ options.damping_factor }}, maxIterations: 20, tolerance: 1e-15
}) YIELD nodeId, score
WITH gds.util.asNode(nodeId) AS node, score WHERE node <> start AND score > 0{{ cypher.is_ranked('node', 'AND') }}
WITH node ORDER BY score DESC LIMIT {{ options.set_size }}
RETURN {{ cypher.name('node') }} AS name ORDER BY name
