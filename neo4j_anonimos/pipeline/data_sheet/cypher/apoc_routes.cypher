{% if cypher.apoc_types and not strength %}
// With APOC: one route. A relationship with no published weight costs 1e300, and so is never taken.
{{ cypher.find('start', start) }}
{{ cypher.find('end', end) }}
CALL apoc.algo.dijkstra(start, end, {{ cypher.apoc_types }}, {{ access.weight|cypher }}, 1e300) YIELD path, weight
WHERE weight < 1e300
RETURN [node IN nodes(path) | {{ cypher.name('node') }}] AS route
{% endif %}
