"""The parts of the Neo4j side that need no server."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from neo4j_anonimos.database.query_text import words_behind
from neo4j_anonimos.support.pairing import pair

ROWS = st.lists(st.tuples(st.integers(0, 2), st.integers(0, 2)), max_size=12)


@settings(max_examples=200)
@given(mine=ROWS, theirs=ROWS)
def test_pairing_agrees_with_a_plain_search(mine, theirs):
    wanted = [-1] * len(mine)
    for width in (2, 1):
        for place, row in enumerate(mine):
            free = (other for other, each in enumerate(theirs) if other not in wanted and each[:width] == row[:width])
            if wanted[place] < 0:
                wanted[place] = next(free, -1)
    tables = (list(np.array(rows, dtype=int).reshape(-1, 2).T) for rows in (mine, theirs))
    assert pair(*tables, required=1).tolist() == wanted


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
