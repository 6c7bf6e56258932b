// Louvain, started from the kept communities. It finds nothing to move.
CALL gds.louvain.stream($graph, {relationshipWeightProperty: 'weight', seedProperty: 'community'})
YIELD nodeId, communityId
RETURN communityId AS community, collect(gds.util.asNode(nodeId).name) AS members
