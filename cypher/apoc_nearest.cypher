// The $k nodes nearest to $from. This searches once for each node, so prefer GDS on a large graph.
MATCH (start:Place {name: $from}), (end:Place)
WHERE end <> start
CALL apoc.algo.dijkstra(start, end, 'ROAD', 'km') YIELD weight
RETURN end.name AS name
ORDER BY weight
LIMIT $k
