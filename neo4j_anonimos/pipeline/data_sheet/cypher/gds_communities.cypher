// With GDS: Louvain, started from those communities, finds nothing to move. A fresh run may find others.
CALL gds.louvain.stream({{ cypher.graph(both_ways=true) }}, {relationshipWeightProperty: 'weight', seedProperty: 'community'})
YIELD nodeId, communityId
WITH gds.util.asNode(nodeId) AS node, communityId AS community
WITH community, {{ cypher.name('node') }} AS name ORDER BY name
RETURN community, collect(name) AS members ORDER BY community
