"""Scoring the attackers' guesses against the secret weights."""

from typing import Any

import numpy as np

from neo4j_anonimos.auditing.attackers import PUBLISHED, monotone_fit
from neo4j_anonimos.support.arrays import Flags, Floats, Ints
from neo4j_anonimos.support.ranks import correlation, ranks

MOST_KNOWN, KNOWN_SHARE = 30, 0.2
PAIR_ROUNDS, FEWEST_PAIRS = 3, 10
MEASURES = ("rank_correlation", "within_10_percent", "pair_order")


def score_recovery(
    truth: Floats, guesses: dict[str, Floats], used: Flags, owners: Ints, members: Ints
) -> dict[str, Any]:
    """`members` index the other arrays, and list each node's edges; `owners` says whose."""
    random = np.random.default_rng(0)
    pairs = _pairs_at_one_node(owners, members, random)
    pairs = pairs[:, truth[pairs[0]] != truth[pairs[1]]]
    # With no release at all, one can still guess the weight that is most often nearly right.
    blind_guess = _commonest(random.choice(truth, MOST_KNOWN))
    classes = {"used": used, "free": ~used, "all": np.ones_like(used)}
    scores = {
        name: _score_class(truth, guesses, chosen, pairs[:, chosen[pairs].all(axis=0)], blind_guess, random)
        for name, chosen in classes.items()
    }
    return {measure: scores["used"][measure] for measure in (*MEASURES, "attacker")} | scores


def _score_class(
    truth: Floats,
    guesses: dict[str, Floats],
    chosen: Flags,
    pairs: Ints,
    blind_guess: float,
    random: np.random.Generator,
) -> dict[str, Any]:
    edges = random.permutation(np.flatnonzero(chosen))
    known, others = np.split(edges, [min(MOST_KNOWN, int(len(edges) * KNOWN_SHARE))])
    true_ranks, attacks = ranks(truth[edges]), {}
    for name, guess in guesses.items():
        rho = correlation(true_ranks, ranks(guess[edges]))
        attacks[name] = {
            "rank_correlation": None if rho is None else abs(rho),
            "within_10_percent": _share_close(guess[edges], truth[edges]) if name == PUBLISHED and len(edges) else None,
            "pair_order": _share_in_order(truth, guess, pairs),
        }
    if len(known) >= 2:
        fits = [monotone_fit(guess[known], truth[known], guess[others]) for guess in guesses.values()]
        fits.append(np.full(len(others), _commonest(truth[known])))  # A flat fit wins where weights mostly tie.
        fit = max(fits, key=lambda each: _share_close(each, truth[others]))
        attacks["monotone fit"] = {
            "rank_correlation": correlation(ranks(truth[others]), ranks(fit)),
            "within_10_percent": _share_close(fit, truth[others]),
            "pair_order": None,
        }
    best = {
        measure: max((found for attack in attacks.values() if (found := attack[measure]) is not None), default=None)
        for measure in MEASURES
    }
    baseline = _share_close(blind_guess, truth[edges]) if len(edges) else None
    close, gain = best["within_10_percent"], None
    if close is not None and baseline is not None and baseline < 1:
        gain = max(close - baseline, 0) / (1 - baseline)
    return {
        "edges": len(edges),
        **best,
        "within_10_percent_without_release": baseline,
        "within_10_percent_gain": gain,
        "known_weights": len(known),
        "attacker": max(attacks, key=lambda name: attacks[name]["rank_correlation"] or 0),
        "attacks": attacks,
    }


def _commonest(weights: Floats) -> float:
    return float(max(weights, key=lambda guess: _share_close(guess, weights)))


def _share_close(guess: Floats | float, truth: Floats) -> float:
    return float((np.abs(guess - truth) <= 0.1 * truth).mean())


def _share_in_order(truth: Floats, guess: Floats, pairs: Ints) -> float | None:
    """A guess that ties is a coin toss."""
    if pairs.shape[1] < FEWEST_PAIRS * PAIR_ROUNDS:
        return None
    agreement = np.sign(truth[pairs[0]] - truth[pairs[1]]) * np.sign(guess[pairs[0]] - guess[pairs[1]])
    return float(0.5 + abs(agreement.mean()) / 2)


def _pairs_at_one_node(owners: Ints, members: Ints, random: np.random.Generator) -> Ints:
    """Each edge with a few random others of its node."""
    first, after = np.searchsorted(owners, owners), np.searchsorted(owners, owners, side="right")
    partners = random.integers(first, after, size=(PAIR_ROUNDS, len(owners)))
    return np.stack([np.tile(members, PAIR_ROUNDS), members[partners.ravel()]])
