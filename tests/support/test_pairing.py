"""Pairing the rows of two tables."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from neo4j_anonimos.support.pairing import distinct, numbers_in, pair, repeated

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


@given(*[st.lists(st.one_of(st.integers(-3, 6), st.sampled_from([2**60, -(2**60)])), max_size=30)] * 2)
def test_numbers_are_found_as_in_a_list(wanted, among):
    arrays = np.array(wanted, dtype=np.int64), np.array(among, dtype=np.int64)
    assert numbers_in(*arrays).tolist() == [among.index(each) if each in among else -1 for each in wanted]
    assert repeated(arrays[0]).tolist() == [wanted.count(each) > 1 for each in wanted]
    assert distinct(arrays[0]).tolist() == sorted({*wanted})
