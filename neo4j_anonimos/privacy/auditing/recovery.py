"""Scoring the attackers' guesses against the secret weights."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median
from typing import Any

import numpy as np

from neo4j_anonimos.privacy.auditing.attackers import (
    ANSWERS_ONLY,
    COPIED,
    INSIDER,
    ONE_COPIED,
    OUTSIDER,
    PUBLISHED,
    Guesses,
)
from neo4j_anonimos.support.arrays import Flags, Floats, Ints
from neo4j_anonimos.support.ranks import correlation, normal_scores, rank_correlation, ranks

MOST_KNOWN, KNOWN_SHARE = 30, 0.2
PAIR_ROUNDS = 3
FEWEST_PAIRS = 10
MEASURES = ("rank_correlation", "within_10_percent", "pair_order")
MONOTONE = "monotone fit"
SHARES_OF_SENSE = (0, 0.5, 1, 2)


@dataclass(frozen=True, eq=False)
class Scoring:
    truth: Floats
    guesses: Guesses
    from_structure: Guesses
    """The same attackers, with no release."""
    unseen: Flags
    """The edges whose weights the insider was not given."""
    to_scale: Guesses
    sense: Sequence[Floats]
    """Guesses from the structure that need no learning. The best of them counts, either way up."""

    @property
    def of_outsiders(self) -> list[Floats]:
        return [guess for name, guess in self.guesses.items() if name != INSIDER]

    @property
    def with_no_release(self) -> list[Floats]:
        return [*self.sense, *(guess for name, guess in self.from_structure.items() if name != INSIDER)]

    def recovery(self, used: Flags, owners: Ints, members: Ints) -> dict[str, Any]:
        """`members` index the other arrays, and list each node's edges; `owners` says whose."""
        random = np.random.default_rng(0)
        truth = self.truth
        pairs = _pairs_at_one_node(owners, members, random)
        pairs = pairs[:, truth[pairs[0]] != truth[pairs[1]]]
        # With no release at all, one can still guess the weight that is most often nearly right.
        blind_guess = _commonest(random.choice(truth, 10 * MOST_KNOWN))
        scores = {}
        for name, chosen in {"used": used, "free": ~used, "all": np.ones_like(used)}.items():
            edges = random.permutation(np.flatnonzero(chosen))
            scores[name] = self._score_class(edges, pairs[:, chosen[pairs].all(axis=0)], blind_guess)
        return scores

    def _score_class(self, edges: Ints, pairs: Ints, blind_guess: float) -> dict[str, Any]:
        known, others = np.split(edges, [min(MOST_KNOWN, int(len(edges) * KNOWN_SHARE))])
        true_ranks = ranks(self.truth[edges])
        attacks = {name: self._score(name, edges, true_ranks, pairs) for name in self.guesses}
        outsider = _strongest({name: attack for name, attack in attacks.items() if name != INSIDER})
        with_sense = self._with_sense(edges, true_ranks, outsider, attacks[outsider]["structure_alone"])
        if len(known) >= 2:
            attacks[MONOTONE] = self._score_monotone_fit(known, others)
        best = {
            measure: max((found for attack in attacks.values() if (found := attack[measure]) is not None), default=None)
            for measure in MEASURES
        }
        baseline = _share_close(blind_guess, self.truth[edges]) if len(edges) else None
        insider = attacks.get(INSIDER, dict.fromkeys(("rank_correlation", "structure_alone", "interval")))
        return {
            "edges": len(edges),
            **best,
            "within_10_percent_without_release": baseline,
            "within_10_percent_gain": gain(best["within_10_percent"], baseline),
            "known_weights": len(known),
            "attacker": _strongest(attacks),
            "outsider": {"attacker": outsider} | attacks[outsider],
            "insider": insider | {"gain": gain(insider["rank_correlation"], insider["structure_alone"] or 0)},
            "with_sense": with_sense,
            "attacks": attacks,
        }

    def _with_sense(self, edges: Ints, true_ranks: Floats, outsider: str, blind: float | None) -> dict[str, Any]:
        """The outsider, helped by ordinary sense. The structure is public anyway, so what counts is the gain."""

        def fit(guess: Floats) -> float:
            return correlation(true_ranks, ranks(guess)) or 0.0

        if len(edges) < 3:
            return dict.fromkeys(("rank_correlation", "structure_alone", "gain"))
        sense = max((each[edges] for each in self.sense), key=lambda each: abs(fit(each)))
        alone = max(abs(fit(sense)), blind or 0)
        both = [self.guesses[outsider][edges], sense]
        first, second = (normal_scores(each) * np.sign(fit(each)) for each in both)
        together = max(alone, *(fit(first + share * second) for share in SHARES_OF_SENSE))
        return {"rank_correlation": together, "structure_alone": alone, "gain": gain(together, alone) or 0.0}

    def _score(self, name: str, edges: Ints, true_ranks: Floats, pairs: Ints) -> dict[str, Any]:
        guess = self.guesses[name]
        blind = self.from_structure.get(name)
        truth = self.truth
        if name == INSIDER:
            edges = edges[self.unseen[edges]]
            pairs = pairs[:, :0]
            true_ranks = ranks(truth[edges])
        rho = correlation(true_ranks, ranks(guess[edges]))
        if rho is not None and name in (PUBLISHED, COPIED, ONE_COPIED):  # Anyone would try these upside down too.
            rho = abs(rho)
        is_scaled = name in self.to_scale and len(edges)
        return {
            "rank_correlation": rho,
            "interval": _interval(rho, len(edges)),
            "structure_alone": None if blind is None else correlation(true_ranks, ranks(blind[edges])),
            "within_10_percent": _share_close(self.to_scale[name][edges], truth[edges]) if is_scaled else None,
            "pair_order": _share_in_order(truth, guess, pairs),
        }

    def _score_monotone_fit(self, known: Ints, others: Ints) -> dict[str, Any]:
        truth = self.truth
        guesses = [guess for name, guess in self.guesses.items() if name not in (INSIDER, ANSWERS_ONLY)]
        fits = [monotone_fit(guess[known], truth[known], guess[others]) for guess in guesses]
        fits.append(np.full(len(others), _commonest(truth[known])))  # A flat fit wins where weights mostly tie.
        fit = max(fits, key=lambda each: _share_close(each, truth[others]))
        rho = rank_correlation(truth[others], fit)
        scores = {"rank_correlation": rho, "interval": _interval(rho, len(others)), "structure_alone": None}
        return scores | {"within_10_percent": _share_close(fit, truth[others]), "pair_order": None}


def _strongest(attacks: dict[str, dict[str, Any]]) -> str:
    return max(attacks, key=lambda name: (attacks[name]["rank_correlation"] or -1, name == OUTSIDER))


def gain(value: float | None, baseline: float | None) -> float | None:
    """How much of the way from the baseline to certainty."""
    if value is None or baseline is None or baseline >= 1:
        return None
    baseline = max(baseline, 0)
    return max(value - baseline, 0) / (1 - baseline)


def _interval(rho: float | None, count: int) -> list[float] | None:
    """At 95%, by Fisher's transformation, with Bonett and Wright's variance for ranks."""
    if rho is None:
        return None
    spread = 1.96 * np.sqrt((1 + rho**2 / 2) / max(count - 3, 0.01))
    return np.tanh(np.arctanh(np.clip(rho, -0.999999, 0.999999)) + np.array([-spread, spread])).tolist()


def monotone_fit(known_guesses: Floats, known_weights: Floats, guesses: Floats) -> Floats:
    """Turn guesses into weights, by isotonic regression on a few leaked ones."""
    points, which = np.unique(known_guesses, return_inverse=True)
    blocks: list[list[float]] = []
    sizes: list[int] = []
    for point in range(len(points)):
        block = known_weights[which == point].tolist()
        size = 1
        while blocks and median(blocks[-1]) > median(block):  # Medians, because weights are often skewed.
            block, size = blocks.pop() + block, sizes.pop() + size
        blocks.append(block)
        sizes.append(size)
    return np.interp(guesses, points, np.repeat([median(block) for block in blocks], sizes))


def _commonest(weights: Floats) -> float:
    return float(max(weights, key=lambda guess: _share_close(guess, weights)))


def _share_close(guess: Floats | float, truth: Floats) -> float:
    return float((np.abs(guess - truth) <= 0.1 * np.abs(truth)).mean())


def _share_in_order(truth: Floats, guess: Floats, pairs: Ints) -> float | None:
    """A guess that ties is a coin toss."""
    if pairs.shape[1] < FEWEST_PAIRS * PAIR_ROUNDS:
        return None
    agreement = np.sign(truth[pairs[0]] - truth[pairs[1]]) * np.sign(guess[pairs[0]] - guess[pairs[1]])
    return float(0.5 + abs(agreement.mean()) / 2)


def _pairs_at_one_node(owners: Ints, members: Ints, random: np.random.Generator) -> Ints:
    """Each edge with a few random others of its node."""
    first = np.searchsorted(owners, owners)
    after = np.searchsorted(owners, owners, side="right")
    partners = random.integers(first, after, size=(PAIR_ROUNDS, len(owners)))
    return np.stack([np.tile(members, PAIR_ROUNDS), members[partners.ravel()]])
