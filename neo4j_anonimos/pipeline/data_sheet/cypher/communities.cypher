// Each node carries its community.
MATCH (node)-{{ cypher.relationship }}-() WHERE {{ cypher.weight }} IS NOT NULL
WITH DISTINCT {{ cypher.output('node', 'community') }} AS community, {{ cypher.name('node') }} AS name ORDER BY name
RETURN community, collect(name) AS members ORDER BY community
