"""The attacker who samples weights that give the kept answers, and takes their average.

Each edge has a normal score, and its weight is that quantile of the known distribution. Langevin steps move the scores
under their prior and a Huber penalty on each violated inequality, which narrows as the walk goes on.
"""

from concurrent.futures import Executor, ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import ndtr, ndtri

from neo4j_anonimos.answers.model.inequalities import Search, no_inequalities, stack
from neo4j_anonimos.answers.model.model import Model
from neo4j_anonimos.answers.model.weight_facts import joined
from neo4j_anonimos.privacy.auditing.penalty import Penalty
from neo4j_anonimos.support.arrays import Floats, Ints, kernel
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.ranks import normal_scores
from neo4j_anonimos.support.workers import core_count

GRID = np.linspace(-4, 4, 161)
STEPS_PER_SEARCH = 100
STEP = 0.35
MOMENTUM = 0.9
HEAT = 0.4  # Below 1, since long steps and forgotten inequalities add noise of their own.
WIDEST = 0.3
NARROWEST = 0.035
SETTLING = 1 / 3
FEWEST_SEARCHES = 6
MOST_TERMS = 2.2e7
MORE_TERMS_PER_EDGE = 2_000
SOUGHT_PER_EDGE = 6
HELD_PER_EDGE = 72
MOST_HELD = 2_500_000
NEAR_FOR_WEIGHTS = 0.3


class Samples(NamedTuple):
    """Of each edge's score, which grows with its weight."""

    mean: Floats
    spread: Floats

    def likeliest(self, distribution: Floats) -> Floats:
        """For each edge, the weight that is most often within 10% of a sampled one. `distribution` is sorted."""
        values = np.unique(np.quantile(distribution, np.linspace(0, 1, 41), method="nearest"))
        low = ndtri(np.searchsorted(distribution, values - 0.1 * np.abs(values)) / len(distribution))
        high = ndtri(np.searchsorted(distribution, values + 0.1 * np.abs(values), "right") / len(distribution))
        mean = self.mean[:, None]
        spread = self.spread[:, None] + 0.05
        chance_of_being_close = ndtr((high - mean) / spread) - ndtr((low - mean) / spread)
        return values[chance_of_being_close.argmax(axis=1)]


def sample_scores(model: Model, distribution: Floats, start: Floats, searches: int, monitor: Monitor) -> Samples:
    """`start` is a guess at the weights' order."""
    with ThreadPoolExecutor(core_count()) as threads:
        return _sample(_Walk(model, distribution, start, threads), searches, monitor)


def _sample(walk: "_Walk", searches: int, monitor: Monitor) -> Samples:
    random = np.random.default_rng(0)
    sums = np.zeros((2, len(walk.scores)))
    count = 0
    done = 0.0
    most_terms = MOST_TERMS + MORE_TERMS_PER_EDGE * len(walk.scores)
    while done < 1 or not count:
        monitor.step(f"Auditing: sampling weights that give the kept answers: {min(done, 1):.0%}")
        walk.search()
        for step in range(STEPS_PER_SEARCH):
            walk.step(WIDEST * (NARROWEST / WIDEST) ** min(done / SETTLING, 1), random)
            if step % 10 == 9:
                walk.keep_scale()
                if done >= SETTLING:
                    sums = np.add(sums, [walk.scores, walk.scores**2])
                    count += 1
        done += max(1 / searches, min(walk.terms / most_terms, 1 / FEWEST_SEARCHES))  # Long routes make slow steps.
    mean, squares = sums / count
    return Samples(mean, np.sqrt(np.maximum(squares - mean**2, 0)))


class _Walk:
    def __init__(self, model: Model, distribution: Floats, start: Floats, threads: Executor):
        count = len(start)
        self._threads = threads
        self._model = model
        self._linear = model.on_every_edge()
        lowest = distribution.min()
        positive = distribution if lowest > 0 else distribution - lowest + (distribution.std() / 10 or 1)
        # Smoothing gives a slope where many weights are equal.
        self._logs = gaussian_filter1d(np.log(np.quantile(positive, ndtr(GRID))), 4, mode="nearest")
        self._slopes = np.gradient(self._logs, GRID)
        self._quantiles = ndtri((np.arange(count) + 0.5) / count)
        self.scores = normal_scores(start)
        self._speeds = np.zeros(count)
        self._squares = np.ones(count)
        self._held = no_inequalities(count + 1)

    @property
    def terms(self) -> int:
        return self._held.matrix.nnz

    def _at_scores(self, table: Floats) -> Floats:
        place = (self.scores.clip(GRID[0], GRID[-1] - 1e-9) - GRID[0]) / (GRID[1] - GRID[0])
        below = place.astype(np.intp)
        return table[below] + (place - below) * np.diff(table)[below]

    def search(self) -> None:
        """Find the inequalities that matter near the present point."""
        self._origin = self._at_scores(self._logs)
        model = self._model
        point = np.append(model.converted(np.exp(self._origin)), 0)
        if self._linear.facts:
            sight = float(np.median(point[:-1][model.constrained_edges]))
            found = self._linear.tight_inequalities(point, Search(sight, SOUGHT_PER_EDGE * len(point)))
            held = stack([self._held, found])
            most = min(HELD_PER_EDGE * len(point), MOST_HELD)
            slack = np.empty(len(held))
            _relative_slack(held.matrix.indptr, held.matrix.indices, held.matrix.data, point, slack)
            # An inequality that is forgotten is soon violated again, so nearly all are held.
            limit = min(np.partition(slack, most)[most], 2) if len(held) > most else 2
            self._held = held if (slack <= limit).all() else held[slack <= limit]
        parts = [facts.linearize(np.exp(self._origin), NEAR_FOR_WEIGHTS, 1) for facts in model.weight_facts]
        self._penalty = Penalty(self._held.matrix, len(self.scores))
        self._on_weights = joined(parts) if parts else None

    def step(self, width: float, random: np.random.Generator) -> None:
        logs = self._at_scores(self._logs)
        inverted = self._model.inverted
        costs = np.exp(-logs if inverted else logs)
        pull = self._penalty.pull(costs, width, self._threads) * (-costs if inverted else costs)
        if self._on_weights:
            slack, slopes = self._on_weights
            shortfall = -(slack + slopes @ (logs - self._origin))
            pull += (shortfall / width).clip(0, 1) / width @ slopes
        force = pull * self._at_scores(self._slopes) - self.scores
        self._squares += 0.02 * (1 + force**2 - self._squares)
        length = STEP / np.sqrt(self._squares)
        noise = np.sqrt(HEAT * (1 - MOMENTUM**2)) * random.standard_normal(len(logs), np.float32)
        self._speeds = MOMENTUM * self._speeds + length * force + noise
        self.scores = (self.scores + length * self._speeds).clip(GRID[0], GRID[-1])

    def keep_scale(self) -> None:
        """Inequalities hold at any scale, so the scores would drift away from the known distribution."""
        order = np.argsort(self.scores)
        self.scores[order] += 0.3 * (self._quantiles - self.scores[order])


@kernel
def _relative_slack(starts: Ints, edges: Ints, signs: Floats, point: Floats, found: Floats) -> None:
    """Infinite for an inequality with a constant, which may be a bound on the new weights alone."""
    for row in range(len(found)):
        slack = size = 0.0
        for entry in range(starts[row], starts[row + 1]):
            term = signs[entry] * point[edges[entry]] if edges[entry] < len(point) - 1 else np.inf
            slack = slack + term
            size = size + abs(term)
        found[row] = slack / size if 0 < size < np.inf else np.inf
