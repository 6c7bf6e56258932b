// A made-up payments company, for examples/payments.toml. Run it on an empty database.
// The arithmetic stands in for chance, so that every run makes the same graph.
UNWIND range(0, 19) AS i
CREATE (m:Merchant {id: 900000 + 41 * i, category: ['food', 'fuel', 'travel', 'books'][i % 4]})
WITH collect(m) AS merchants
UNWIND range(0, 199) AS i
CREATE (c:Customer {
  id: 700000 + 37 * i, name: 'Customer ' + i, email: 'c' + i + '@example.org', flagged: i % 40 = 7,
  town: ['Oslo', 'Bonn', 'Lyon', 'Cork', 'Gent'][i * i % 23 % 5], born: date('1950-01-01') + duration({days: i * 7919 % 18000})
})
CREATE (c)-[:USES]->(:Device)
WITH merchants, collect(c) AS customers
UNWIND range(0, 199) AS i
UNWIND range(0, 3 + i % 5) AS j
WITH customers[i] AS payer, i, j, CASE j % 3
  WHEN 0 THEN customers[(i * i * 31 + i * 17 + j * 59 + 1) % 199] ELSE merchants[(i * i + 7 * i * j + j * j) % 41 % 20] END AS payee
WHERE payer <> payee
UNWIND range(0, (i + j) % 3) AS k
WITH payer, payee, abs(sin(i * 12.9898 + j * 78.233 + k * 37.719) * 43758.5453) % 1 AS draw
CREATE (payer)-[:PAID {amount: round(exp(1 + 5 * draw), 2), at: date('2025-01-01') + duration({days: toInteger(draw * 1e6) % 365})}]->(payee)
