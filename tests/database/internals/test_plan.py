"""What a computed weight is made from, by the server's plan."""

from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.connection.reading import read_once
from neo4j_anonimos.ends.database.reading.user_query import UserQuery
from neo4j_anonimos.support.monitor import Monitor

ROWS, PAIRS = "MATCH (a)-[r:T]->(b)", "RETURN a AS source, b AS target"
ANY = None
CASES = [
    (f"{ROWS} WHERE r.since > 1 RETURN r, r.note AS x, coalesce(r.a, r['b'], r[$name]) AS w // r.since", "a b c", ""),
    (f"{ROWS} WITH r, r.`a` * 2 AS x, r.since AS y WITH r, {{k: x}} AS m RETURN r, m.k as `w`", "a", ""),
    (f"{ROWS} RETURN r, CASE WHEN r.a STARTS WITH 'x, y' THEN r.b[0] ELSE 1 END AS w", "a b", ""),
    (f"{ROWS} UNWIND r.a AS part RETURN r, count(part) AS w ORDER BY r.since", "a", "T"),
    (f"{ROWS} CALL (r) {{ UNWIND r.a AS part RETURN sum(part) AS s }} RETURN r, s AS w", "a", "T"),
    (f"{ROWS} RETURN r, r{{.a}}.a + properties(r).b AS w", "a b", ""),
    (f"{ROWS} RETURN r, r['a' + 'b'] AS w", ANY, ""),
    (f"{ROWS} RETURN r, reduce(s = 0, k IN keys(r) | s + r[k]) AS w", ANY, "T"),
    ("MATCH ()-[r]->() RETURN r, toFloat(r.a) AS w", "a", ""),
    (f"{ROWS} RETURN r, COUNT {{ (a)-[:IN|`X Y`]->()<-[:IN]-(b) }} + COUNT {{ (a)-[:D]-() }} AS w", "", "T IN D X_Y"),
    (f"{ROWS} RETURN r, COUNT {{ (a)--() }} AS w", "", ANY),
    (f"{ROWS} RETURN r, head([(a)-[q:IN]->() | q.a]) AS w", "a", "T IN"),
    (f"{ROWS} RETURN r, CASE WHEN EXISTS {{ (a)-[:IN]->()<-[:IN]-(b) }} THEN 1 ELSE 2 END AS w", "", "T IN"),
    (f"MATCH (a:P)-->(:Club)<--(b:P) {PAIRS}, count(*) AS w", "", ANY),
    (f"MATCH (a)-[x]->(c)<-[y]-(b) WHERE type(x) = 'I' + 'N' {PAIRS}, count(c) AS w", "", ANY),
    (f"MATCH (a)-[:!T]->(b) {PAIRS}, count(*) AS w", "", ANY),
    (f"MATCH (a)-[:$($name)]->(b) {PAIRS}, count(*) AS w", "", ANY),
    (f"MATCH p = shortestPath((a:P)-[:IN*..4]-(b:P)) WHERE a <> b {PAIRS}, length(p) AS w", "", "IN"),
    (f"MATCH (a) (()-[:IN]->(m) WHERE m.since > 0){{1,3}} (b) {PAIRS}, count(*) AS w", "", "IN"),
    (f"MATCH (a)-[q:IN]->(b) {PAIRS}, q.a AS w UNION MATCH (a)-[:D]->(b) {PAIRS}, b.b AS w", "a b", "IN D"),
]


def test_the_inputs_of_a_computed_weight(source):
    is_new = source.server.version.startswith("2026")
    cases = CASES + [(f"{ROWS} LET x = r.a RETURN r, x AS w", "a", "")] * is_new
    cases += [(f"{ROWS} UNWIND r.a AS part RETURN r, count(*) AS w", ANY if is_new else "a", "T")]

    def explain(reading):
        return [UserQuery(reading, text, {"name": "c"}, "--query") for text, *_ in cases]

    queries = read_once(Database(source.driver, None), Monitor(), explain)
    for query, (text, properties, types) in zip(queries, cases, strict=True):
        found = query.plan.weight_inputs(["w"], derived="source" in query.columns)
        named = found.properties if found.properties is ANY else found.properties & {"a", "b", "c", "since", "note"}
        expected = [
            each if each is ANY else {word.replace("_", " ") for word in each.split()} for each in (properties, types)
        ]
        assert [named, found.types] == expected, text
