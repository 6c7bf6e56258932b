// With GDS. This is not gds.knn, which compares node properties.
{{ cypher.find('start', start) }}
CALL gds.allShortestPaths.dijkstra.stream({{ cypher.graph() }}, {sourceNode: start, relationshipWeightProperty: 'cost'})
YIELD targetNode, totalCost
WITH gds.util.asNode(targetNode) AS node, totalCost WHERE node <> start{{ cypher.is_ranked('node', 'AND') }}
RETURN {{ cypher.name('node') }} AS name
ORDER BY totalCost{{ " LIMIT %d" % options.k if options.k }}
