// The $k nodes nearest to $from along routes. This is not gds.knn, which compares node properties.
MATCH (start:Place {name: $from})
CALL gds.allShortestPaths.dijkstra.stream('release', {sourceNode: start, relationshipWeightProperty: 'cost'})
YIELD targetNode, totalCost
WHERE totalCost > 0
RETURN gds.util.asNode(targetNode).name AS name
ORDER BY totalCost
LIMIT $k
