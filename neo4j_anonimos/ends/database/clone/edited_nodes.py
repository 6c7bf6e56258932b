"""Finding our nodes again after someone has changed their labels or node keys in the clone."""

from collections.abc import Sequence

import numpy as np

from neo4j_anonimos.ends.database.reading.nodes import StoredNode, StoredNodes
from neo4j_anonimos.ends.database.records.record import Record
from neo4j_anonimos.ends.database.records.seal import Seal, entries
from neo4j_anonimos.graph.relationships import Relationships
from neo4j_anonimos.support.arrays import Flags, Floats
from neo4j_anonimos.support.hashing import text_hashes

MOST_TRIALS = 20_000_000  # Of a stray node under a missing name.


def recognize_edited(
    record: Record,
    others: Sequence[Record],
    nodes: StoredNodes,
    names: np.ndarray,
    relationships: Relationships,
    weights: Floats,
) -> np.ndarray:
    """`names`, with the hash of the name that we published in place of each that was edited."""
    roster = record.name_hashes()
    given = names
    distinct, counts = np.unique(names, return_counts=True)
    known = np.isin(names, np.intersect1d(roster, distinct[counts == 1]))
    names = names.copy()
    missing = {*np.setdiff1d(roster, names[known]).tolist()}
    is_attached = relationships.ends(len(nodes))
    their_labels = {label for each in others for label in each.labels}
    claims: dict[int, list[int]] = {}
    unknown = np.flatnonzero(~known)
    for node, stored in zip(unknown.tolist(), nodes.only(unknown), strict=True):
        # A small number names many things, so it needs a relationship of ours to speak for it.
        has_text = any(isinstance(value, str) for value in stored.values.values())
        if is_attached[node] or (has_text and their_labels.isdisjoint(stored.labels)):
            for name in missing.intersection(_names_under_any_label(record, stored)):
                claims.setdefault(name, []).append(node)
    for name, claimants in claims.items():
        if len(claimants) == 1 and not known[claimants[0]]:
            names[claimants[0]] = name
            known[claimants[0]] = True
            missing.remove(name)
    seal = Seal(record.seal) if record.seal else None
    while seal and missing and (found := _by_seal(seal, names, known, missing, relationships, weights)):
        for node, name in found.items():
            names[node] = name
            known[node] = True
        missing -= {*found.values()}
    # A node that took the name of another of ours, and is not ours itself, stays a duplicate for the caller to refuse.
    return np.where(known, names, given)


def _names_under_any_label(record: Record, node: StoredNode) -> list[int]:
    versions = [node._replace(labels=())]
    versions += [node._replace(labels=(label,)) for label in record.naming.label_keys]
    return text_hashes(filter(None, map(record.name_in_clone, versions))).tolist()


def _by_seal(
    seal: Seal, names: np.ndarray, known: Flags, missing: set[int], relationships: Relationships, weights: Floats
) -> dict[int, int]:
    """The stray nodes whose relationships with known ones are all in the seal under exactly one missing name."""
    tails = relationships.tails
    heads = relationships.heads
    found = dict[int, list[int]]()
    bridges = np.flatnonzero(known[tails] != known[heads])
    strays = np.where(known[tails[bridges]], heads[bridges], tails[bridges])
    for stray in np.unique(strays)[: MOST_TRIALS // len(missing)].tolist():
        candidates = np.array(sorted(missing), dtype=np.uint64)
        for bridge in bridges[strays == stray][:20].tolist():
            tail, head = (candidates if end == stray else names[[end]] for end in (tails[bridge], heads[bridge]))
            candidates = candidates[seal.holds(entries(tail, head, weights[bridge]))]
        if len(candidates) == 1:
            found.setdefault(int(candidates[0]), []).append(stray)
    return {strays[0]: name for name, strays in found.items() if len(strays) == 1}
