"""For how many nodes an outsider can name the other end of the strongest relationship."""

from collections.abc import Iterable

import numpy as np

from neo4j_anonimos.privacy.auditing.figures import PeopleScores
from neo4j_anonimos.privacy.auditing.recovery import gain
from neo4j_anonimos.support.arrays import Flags, Floats, Ints, pair_codes

FEWEST_NEIGHBOURS = 3


class People:
    """The nodes with three neighbours or more, of whom one is the strongest."""

    def __init__(self, owners: Ints, neighbours: Ints, members: Ints, strengths: Floats):
        """An entry for each arc, by owner. `members` index `strengths`, and every guess."""
        apart = np.flatnonzero(owners != neighbours)
        coins = np.random.default_rng(0).random(len(apart))
        apart = apart[np.lexsort((coins, owners[apart]))]  # Of guesses that tie, the first is picked.
        self._neighbours = neighbours[apart]
        self._members = members[apart]
        self.nodes, self._starts, places = np.unique(owners[apart], return_index=True, return_inverse=True)
        self._places = places
        own = strengths[self._members]
        pairs = pair_codes(places, self._neighbours)
        is_best = own == np.maximum.reduceat(own, self._starts)[places]
        sizes = np.bincount(np.unique(pairs) >> 32, minlength=len(self.nodes))
        winners = np.bincount(np.unique(pairs[is_best]) >> 32, minlength=len(self.nodes))
        self.counted = (sizes >= FEWEST_NEIGHBOURS) & (winners == 1)
        self._one_neighbour = int((sizes == 1).sum())
        self._true = self._picks(strengths)

    def _picks(self, guess: Floats) -> Ints:
        values = guess[self._members]
        highest = np.flatnonzero(values == np.maximum.reduceat(values, self._starts)[self._places])
        return self._neighbours[highest[np.searchsorted(highest, self._starts)]]

    def are_named(self, neighbours: Ints) -> Flags:
        """`neighbours` has a guess for every node of the graph."""
        return self.counted & (neighbours[self.nodes] == self._true)

    def best_named(self, guesses: Iterable[Floats], implied: Ints) -> Flags:
        """By the guess that names the most, either way up.

        `implied` has, for every node of the graph, the neighbour that the answers point to, or -1. With stand-ins that
        may be wrong, so each guess is tried with it and without.
        """
        pointed_to = implied[self.nodes]
        found = []
        for picks in (self._picks(sign * guess) for guess in guesses for sign in (1, -1)):
            found += [picks == self._true, np.where(pointed_to >= 0, pointed_to, picks) == self._true]
        return max((self.counted & each for each in found), key=np.sum)

    def figures(self, named: Flags, from_structure: Flags, certain: Flags) -> PeopleScores:
        count = int(self.counted.sum())
        share, alone, proven = (
            float(each.sum() / count) if count else None for each in (named, from_structure, certain)
        )
        return PeopleScores(
            nodes=count,
            one_neighbour=self._one_neighbour,
            named=share,
            structure_alone=alone,
            certain=proven,
            gain=(gain(share, alone) or 0.0) if count else None,
        )
