"""What a query's text says about its columns."""

import pytest

from neo4j_anonimos.database.reading.query_text import words_behind


@pytest.mark.parametrize(
    ("query", "used"),
    [
        ("MATCH ()-[r]->() WHERE r.since > 1 RETURN r, r.note AS x, coalesce(r.a, r['b']) AS w // r.since", {"a", "b"}),
        ("MATCH ()-[r]->() WITH r, r.`a` * 2 AS x, r.since AS y WITH r, {k: x} AS m RETURN r, m.k as `w`", {"a"}),
        ("MATCH ()-[r]->() RETURN r, CASE WHEN r.a STARTS WITH 'x, y' THEN r.b ELSE 1 END AS w", {"a", "b"}),
        ("MATCH ()-[r]->() UNWIND r.a AS part RETURN r, sum(part) AS w ORDER BY r.since", {"a"}),
        ("MATCH ()-[r]->() LET x = r.a RETURN r, x AS w", {"a"}),
    ],
)
def test_the_properties_behind_a_computed_weight(query, used):
    assert words_behind(query, "w") & {"a", "b", "since", "note"} == used
