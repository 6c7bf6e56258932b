// The shortest route from $from to $to. Its total cost means nothing.
MATCH (start:Place {name: $from}), (end:Place {name: $to})
CALL gds.shortestPath.dijkstra.stream('release', {sourceNode: start, targetNode: end, relationshipWeightProperty: 'cost'})
YIELD nodeIds
RETURN [id IN nodeIds | gds.util.asNode(id).name] AS route
