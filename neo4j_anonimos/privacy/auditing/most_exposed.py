"""The exposure as a steward can picture it: which relationships and nodes an attacker gets right."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from neo4j_anonimos.support.arrays import Flags, Floats, Ints
from neo4j_anonimos.support.ranks import ranks

SUREST_SHARE = 0.01
FEWEST_PICKS = 10
TOP_SHARE = 0.1
PLOT_POINTS = 600


def _picks(guess: Floats) -> Ints:
    shuffled = np.random.default_rng(0).permutation(len(guess))  # Tied guesses are a coin toss.
    wanted = max(FEWEST_PICKS, round(len(guess) * SUREST_SHARE))
    count = min(wanted, math.ceil(len(guess) / 10))
    return shuffled[np.argsort(-guess[shuffled], kind="stable")[:count]]


def _is_strong(truth: Floats) -> Flags:
    """The top tenth, with all that tie for its last place."""
    return truth >= np.quantile(truth, 1 - TOP_SHARE, method="higher")


def strongest_relationships(truth: Floats, guesses: Sequence[Floats], plain: Sequence[Floats]) -> dict[str, Any]:
    """`truth` grows with strength. The best of the `guesses` counts, either way up, as does the best `plain` one."""
    strong = _is_strong(truth)

    def most_right(tried: Sequence[Floats]) -> int:
        return max(int(strong[_picks(sign * guess)].sum()) for guess in tried for sign in (1, -1))

    return {
        "picked": len(_picks(truth)),
        "right": most_right(guesses),
        "structure_alone": most_right(plain),
        "chance": float(strong.mean()),
    }


def scatter(truth: Floats, guess: Floats, used: Flags) -> list[tuple[float, float, bool]]:
    """Percentiles within each class, so that even the report holds no weight."""
    points = []
    for is_used in (False, True):
        chosen = used == is_used
        shares = np.column_stack([ranks(truth[chosen]), ranks(guess[chosen])]) / (chosen.sum() + 1)
        drawn = np.random.default_rng(0).permutation(shares)[:PLOT_POINTS]
        points += [(x, y, is_used) for x, y in drawn.round(3).tolist()]
    return points
