// The cheapest spanning tree of $from's component. APOC's spanningTree ignores weights, so it cannot do this.
MATCH (start:Place {name: $from})
CALL gds.spanningTree.stream('release', {sourceNode: start, relationshipWeightProperty: 'cost'})
YIELD nodeId, parentId
WHERE nodeId <> parentId
RETURN gds.util.asNode(parentId).name AS parent, gds.util.asNode(nodeId).name AS child
