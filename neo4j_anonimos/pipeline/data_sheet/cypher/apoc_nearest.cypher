{% if cypher.apoc_types and not strength %}
// With APOC. It searches once for each node, so prefer GDS on a large graph.
{{ cypher.find('start', start) }}
MATCH ()-{{ cypher.relationship }}-(node) WHERE {{ cypher.weight }} IS NOT NULL AND node <> start{{ cypher.is_ranked('node', 'AND') }}
WITH DISTINCT start, node
CALL apoc.algo.dijkstra(start, node, {{ cypher.apoc_types }}, {{ access.weight|cypher }}, 1e300) YIELD weight
WHERE weight < 1e300
RETURN {{ cypher.name('node') }} AS name
ORDER BY weight{{ " LIMIT %d" % options.k if options.k }}
{% endif %}
