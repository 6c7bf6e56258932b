"""How many people could be found again, whatever they are called.

Each view of a node is a hash of what someone might know about it. A node is singled out if no other has the same.
Knowing more only splits nodes apart, and each group keeps its size, so more context or copied values lower no share.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from neo4j_anonimos.privacy.guard.holders import Holders
from neo4j_anonimos.privacy.guard.leaks import Inspection
from neo4j_anonimos.release.contents import Release
from neo4j_anonimos.release.figures import SingledOut
from neo4j_anonimos.support.arrays import Flags, Ints, flagged
from neo4j_anonimos.support.hashing import scramble_bits
from neo4j_anonimos.support.pairing import repeated

DIRECTION = "direction"
FEWEST_IN_CONTEXT = 10
AT_ONCE = 1_000_000


def singled_out(inspection: Inspection, *, shows_direction: bool) -> list[SingledOut]:
    """For each label, with the worst first. A node that shows its name is not counted, and is known by that name."""
    release, hidden = inspection.release, inspection.hidden
    if hidden is None:
        return []
    arcs = _Arcs(release, shows_direction)
    holders = Holders.of_nodes(release)
    counts = _mixed(holders.kinds)
    counts = _mixed(counts + arcs.over_neighbours(np.ones_like(counts)))
    counts = _mixed(counts + arcs.sums(by_direction=False))
    counts = np.where(hidden, counts, _mixed(np.arange(len(counts))))
    extras = [(DIRECTION, arcs.sums(by_direction=True)), *sorted(inspection.traits.items())]
    own = counts
    for _, extra in extras:
        own = _mixed(own + extra)
    surroundings = _mixed(own + arcs.sums(own, by_direction=True)) + arcs.over_neighbours(own)
    alone_with = {name: ~repeated(counts + extra) for name, extra in extras}
    by_counts, by_own, by_surroundings = (~repeated(view) for view in (counts, own, surroundings))
    found = []
    for label, is_context, members in _groups(release, holders, shows_direction):
        members = members & hidden
        if not members.any():
            continue
        gains = {name: int((alone & ~by_counts)[members].sum()) for name, alone in alone_with.items()}
        found.append(
            SingledOut(
                label=label,
                context=is_context,
                nodes=int(members.sum()),
                counts_alone=float(by_counts[members].mean()),
                degree=float(by_own[members].mean()),
                neighbours=float(by_surroundings[members].mean()),
                adds_most=max(gains, key=gains.__getitem__) if any(gains.values()) else None,
            )
        )
    return sorted(found, key=lambda each: (is_minor(each), -each["neighbours"], -each["degree"], -each["nodes"]))


def is_minor(group: SingledOut) -> bool:
    """A few nodes of the context, such as the one bank, are always singled out. They must not hide the people."""
    return group["context"] and group["nodes"] < FEWEST_IN_CONTEXT


def _groups(release: Release[Any], holders: Holders, shows_direction: bool) -> Iterator[tuple[str | None, bool, Flags]]:
    """Each label's nodes, apart from those that are only context. A file's two columns may stand for two labels."""
    topology = release.topology
    count = len(release.names)
    is_context = np.arange(count) >= topology.node_count
    groups = dict(holders.by_name())
    starts, ends = flagged(topology.tails, count), flagged(topology.heads, count)
    if not release.labels and shows_direction and not (starts & ends).any():
        groups = {"source": starts, "target": ends, None: is_context}
    for label, members in groups.items():
        yield label, False, members & ~is_context
        yield label, True, members & is_context


class _Arcs:
    """Sums over each node's relationships. A sum of hashes stands for a list in no order."""

    def __init__(self, release: Release[Any], shows_direction: bool):
        self._relationships = release.relationships
        self._count = len(release.names)
        # Unless it is shown, the direction of a weighted relationship follows the pseudonyms, which nobody knows.
        self._first_directed = 0 if shows_direction else len(release.edges)
        pairs = self._relationships.distinct_pairs()
        self._lows = (pairs >> 32).astype(np.int32)
        self._highs = pairs.astype(np.int32)

    def sums(self, views: np.ndarray | None = None, *, by_direction: bool) -> np.ndarray:
        """Of each relationship's type, and the view of its other end."""
        found = np.zeros(self._count, np.uint64)
        for first in range(0, len(self._relationships), AT_ONCE):
            some = self._relationships.only(slice(first, first + AT_ONCE))
            is_directed = by_direction & (first + np.arange(len(some)) >= self._first_directed)
            for side, (near, far) in enumerate(((some.tails, some.heads), (some.heads, some.tails)), start=1):
                marks = _mixed(3 * some.types.astype(np.int64) + side * is_directed)
                np.add.at(found, near, marks if views is None else _mixed(marks + views[far]))
        return found

    def over_neighbours(self, views: np.ndarray) -> np.ndarray:
        """Each neighbour counts once."""
        found = np.zeros(self._count, np.uint64)
        is_no_loop = self._lows != self._highs
        np.add.at(found, self._lows, views[self._highs])
        np.add.at(found, self._highs[is_no_loop], views[self._lows[is_no_loop]])
        return found


def _mixed(numbers: Ints | np.ndarray) -> np.ndarray:
    return scramble_bits(numbers.astype(np.uint64) + np.uint64(1))
