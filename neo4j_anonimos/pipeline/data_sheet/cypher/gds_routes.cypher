// With GDS: the route from one source to every node. Its total cost means nothing.
{{ cypher.find('start', start) }}
CALL gds.allShortestPaths.dijkstra.stream({{ cypher.graph() }}, {sourceNode: start, relationshipWeightProperty: 'cost'})
YIELD nodeIds
RETURN [node IN gds.util.asNodes(nodeIds) | {{ cypher.name('node') }}] AS route
ORDER BY route
