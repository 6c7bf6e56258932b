// The shortest route from $from to $to, where `km` is a cost. Write 'ROAD>' to follow direction.
MATCH (start:Place {name: $from}), (end:Place {name: $to})
CALL apoc.algo.dijkstra(start, end, 'ROAD', 'km') YIELD path
RETURN [place IN nodes(path) | place.name] AS route
