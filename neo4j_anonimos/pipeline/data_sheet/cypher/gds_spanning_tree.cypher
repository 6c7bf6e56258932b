// With GDS: the tree of one node's component. APOC's spanningTree ignores weights, so it cannot do this.
{{ cypher.find('start', start) }}
CALL gds.spanningTree.stream({{ cypher.graph(both_ways=true) }}, {sourceNode: start, relationshipWeightProperty: 'cost'})
YIELD nodeId, parentId
WHERE nodeId <> parentId
RETURN [node IN gds.util.asNodes([parentId, nodeId]) | {{ cypher.name('node') }}] AS ends
ORDER BY ends
