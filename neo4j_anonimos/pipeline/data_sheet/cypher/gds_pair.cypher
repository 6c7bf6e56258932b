// With GDS. Its total cost means nothing.
{{ cypher.find('start', pair[0]) }}
{{ cypher.find('end', pair[1]) }}
CALL gds.shortestPath.dijkstra.stream({{ cypher.graph() }}, {sourceNode: start, targetNodes: [end], relationshipWeightProperty: 'cost'})
YIELD nodeIds
RETURN [node IN gds.util.asNodes(nodeIds) | {{ cypher.name('node') }}] AS route
