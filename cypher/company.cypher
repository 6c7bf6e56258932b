// A made-up company, for docs/tutorial.md. Run it on an empty database.
// The arithmetic stands in for chance, so that every run makes the same graph.
UNWIND range(0, 299) AS i
CREATE (p:Person {name: 'person ' + i, department: ['sales', 'support', 'design', 'finance', 'works'][i % 5]})
WITH collect(p) AS people
UNWIND range(0, 299) AS i
UNWIND range(1, 4 + i % 7) AS j
WITH people, i, j, abs(sin(i * 12.9898 + j * 78.233) * 43758.5453) % 1 AS draw
// Half of a person's contacts are in their own department.
WITH people, i, toInteger(draw * draw * 60) * 5 + CASE j % 2 WHEN 0 THEN i ELSE toInteger(draw * 1e4) END % 5 AS other
WHERE other <> i
WITH DISTINCT people[i] AS sender, people[other] AS receiver, abs(sin(i * 39.346 + other * 11.135) * 24634.6345) % 1 AS draw
CREATE (sender)-[:WROTE {messages: toInteger(exp(5 * draw))}]->(receiver)
