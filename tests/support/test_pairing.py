"""Pairing the rows of two tables."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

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
