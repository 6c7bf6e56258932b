"""Telling a fault in the data from a change that the query met halfway.

A query may see one half of a pair before an edit and the other after it, or a new relationship before its weight.
Such a fault is gone when the query runs again. That run is only a witness: nothing of it enters the release.
"""

import time
from dataclasses import replace

import numpy as np

from neo4j_anonimos.answers.secret.reciprocal import other_halves
from neo4j_anonimos.ends.database.reading.graph_query import GraphQuery
from neo4j_anonimos.ends.database.reading.query_result import NO_VALUE, QueryResult
from neo4j_anonimos.support.arrays import Flags, Ints
from neo4j_anonimos.support.pairing import pair

# More faults than both of these are no accident.
FEW_FAULTS, SHARE_OF_FAULTS = 20, 0.01
WAIT_SECONDS = 1  # For a writer that takes two transactions.


def without_passing_faults(query: GraphQuery, found: QueryResult, *, reciprocal: bool) -> QueryResult:
    """Faults that last are left as they are, for the checks to name."""
    faulty = _faulty(found, reciprocal)
    if not 0 < faulty.sum() <= max(FEW_FAULTS, SHARE_OF_FAULTS * len(faulty)):
        return found
    if not query.query.reading.may_have_changed():
        return found
    time.sleep(WAIT_SECONDS)
    witness = query.run()
    lasting = pair(_marks(found, faulty), _marks(witness, _faulty(witness, reciprocal))) >= 0
    if lasting.any():
        return found
    found = replace(found, disputed=np.zeros_like(found.disputed))
    found = found.leaving_out(found.has_weight_type(NO_VALUE))
    if not reciprocal:
        return found
    halves = halves_of(found)
    first_read = np.minimum(np.arange(len(halves)), halves)
    return replace(found, weights=found.weights[first_read]).leaving_out(halves < 0)


def halves_of(found: QueryResult) -> Ints:
    return other_halves(found.relationships, found.weights, np.arange(len(found.weights)), equal=False)


def _faulty(found: QueryResult, reciprocal: bool) -> Flags:
    faulty = found.disputed | found.has_weight_type(NO_VALUE)
    if reciprocal:
        halves = halves_of(found)
        faulty |= (halves < 0) | (found.weights != found.weights[halves])
    return faulty


def _marks(found: QueryResult, rows: Flags) -> list[np.ndarray]:
    some = found.only(rows)
    ends = [some.node_ids[each] for each in (some.relationships.tails, some.relationships.heads)]
    return [*ends, np.nan_to_num(some.weights)]
