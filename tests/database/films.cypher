// A small made-up film database. Ratings are stored as text, and some are missing.
UNWIND range(1, 12) AS f
CREATE (film:Film {title: 'Film ' + f, year: 1990 + f * 7 % 30})
MERGE (genre:Genre {genre: ['Comedy', 'Drama', 'Western'][f % 3]})
CREATE (film)-[:IN_GENRE]->(genre)
WITH film, f
UNWIND range(1, 30) AS p
MERGE (person:Person {name: 'Person ' + p, email: 'p' + p + '@example.org'})
WITH film, person, f, p, (p * p * 31 + f * f * 17 + p * f * 13) % 101 AS lot
FOREACH (acts IN CASE WHEN p <= 12 AND lot % 3 = 0 THEN [1] ELSE [] END | CREATE (person)-[:ACTED_IN]->(film))
FOREACH (rates IN CASE WHEN 6 < p < 30 AND lot < 40 THEN [1] ELSE [] END |
  CREATE (person)-[:RATED {stars: CASE lot WHEN 0 THEN 'n/a' ELSE toString(lot % 9 / 2.0 + 1) END}]->(film))
