"""The attacker who samples weights that give the kept answers, and takes their average.

A walk takes turns at searching the inequalities, and at steps under a penalty that narrows as it goes on.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.ndimage import gaussian_filter1d
from scipy.special import ndtr, ndtri

from neo4j_anonimos.answers.model.inequalities import Search, first_seen, joined, no_inequalities
from neo4j_anonimos.answers.model.model import Model
from neo4j_anonimos.answers.solve.engines.matrix_products import Products, csr_arrays
from neo4j_anonimos.privacy.auditing import langevin
from neo4j_anonimos.privacy.auditing.langevin import GRID, OnWeights, Prior, Rows, Walkers, terms_of
from neo4j_anonimos.support.arrays import Floats
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.ranks import normal_scores

BURSTS, STEPS_PER_BURST = 10, 10  # After each search, at the least pace.
TERMS_PER_EDGE_AND_STEP, MOST_PARTS = 33, 4
SMOOTHING = 0.2  # Of a score. It gives a slope where many weights are equal.
WIDEST = 0.45
NARROWEST = 0.035
SETTLING = 1 / 3
FEWEST_SEARCHES = 6
MOST_TERMS = 2.2e7
MORE_TERMS_PER_EDGE = 2_000
SOUGHT_PER_EDGE = 6
HELD_PER_EDGE = 72
MOST_HELD = 2_500_000
NEAR_FOR_WEIGHTS = 0.3
SPARE_NOISE = 100_000  # Each step reads the same draws from another place, which is far quicker than drawing anew.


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
    walk = _Walk(model, distribution, start)
    sums = np.zeros((2, len(start)))
    count = 0
    done = 0.0
    most_terms = MOST_TERMS + MORE_TERMS_PER_EDGE * len(start)
    while done < 1 or not count:
        monitor.step(f"Auditing: sampling weights that give the kept answers: {min(done, 1):.0%}")
        walk.search()
        found, added = walk.go(WIDEST * (NARROWEST / WIDEST) ** min(done / SETTLING, 1))
        if done >= SETTLING:
            sums += found
            count += added
        share = max(1 / searches, min(walk.terms / most_terms, 1 / FEWEST_SEARCHES))  # Long routes make slow steps.
        done += walk.pace * share
    mean, squares = sums / count
    return Samples(mean, np.sqrt(np.maximum(squares - mean**2, 0)))


def _prior(distribution: Floats, count: int, model: Model) -> Prior:
    lowest = distribution.min()
    positive = distribution if lowest > 0 else distribution - lowest + (distribution.std() / 10 or 1)
    logs = np.log(np.quantile(positive, ndtr(GRID)))
    logs = gaussian_filter1d(logs, SMOOTHING / (GRID[1] - GRID[0]), mode="nearest")
    quantiles = ndtri((np.arange(count) + 0.5) / count).clip(GRID[0], GRID[-1])
    sign = -1.0 if model.inverted else 1.0
    return Prior(np.exp(sign * logs), logs, np.gradient(logs, GRID), quantiles, sign)


class _Walk:
    def __init__(self, model: Model, distribution: Floats, start: Floats):
        count = len(start)
        self._model = model
        self._linear = model.on_every_edge()
        self._random = np.random.default_rng(0)
        self._noise = self._random.standard_normal(count + SPARE_NOISE)
        self._prior = _prior(distribution, count, model)
        scores = normal_scores(start).clip(GRID[0], GRID[-1])
        self._walkers = Walkers(scores, np.zeros(count), np.ones(count), *np.zeros((3, count)))
        langevin.read_scores(self._prior, self._walkers)
        self._held = no_inequalities(count + 1)

    @property
    def terms(self) -> int:
        return self._held.matrix.nnz

    @property
    def _parts(self) -> int:
        """Those of the inequalities, of which a step reads one."""
        return int(np.clip(self.terms // (TERMS_PER_EDGE_AND_STEP * len(self._walkers.scores)), 1, MOST_PARTS))

    @property
    def pace(self) -> float:
        """With more parts a step is cheaper beside a search, so there are more steps, and fewer searches."""
        return (self._parts + 2) / 3

    def search(self) -> None:
        """Find the inequalities that matter near the present point."""
        if self._linear.facts:
            self._hold_more()
        logs = self._walkers.logs
        parts = [facts.linearize(np.exp(logs), NEAR_FOR_WEIGHTS, 1) for facts in self._model.weight_facts]
        slopes = sparse.vstack([sparse.csr_array((0, len(logs))), *(part.slopes for part in parts)], format="csr")
        slack = np.concatenate([np.empty(0), *(part.slack for part in parts)])
        self._on_weights = OnWeights(slack - slopes @ logs, Rows(*csr_arrays(slopes)))

    def _hold_more(self) -> None:
        costs = self._walkers.costs
        point = np.append(costs, 0)
        sight = float(np.median(costs[self._model.constrained_edges]))
        found = self._linear.tight_inequalities(point, Search(sight, SOUGHT_PER_EDGE * len(point)))
        is_new = first_seen([self._held, found])[1]
        if self._linear.anchored:  # An inequality with a constant may be a bound on the new weights alone.
            is_new &= found.matrix[:, -1].toarray() == 0
        held = joined([self._held, found.by_length(is_new)])
        # An inequality that is forgotten is soon violated again, so nearly all are held.
        most = min(HELD_PER_EDGE * len(point), MOST_HELD)
        if len(held) > most:
            matrix = held.matrix
            unsigned = sparse.csr_array((np.abs(matrix.data), matrix.indices, matrix.indptr), matrix.shape)
            slack = Products(matrix).times(point) / (Products(unsigned).times(point) + 1e-300)
            held = held[slack <= np.partition(slack, most)[most]]
        self._held = held

    def go(self, width: float) -> tuple[Floats, int]:
        """Returns the sums of some scores on the way, and of their squares; and how many were added."""
        count = len(self._walkers.scores)
        bursts, steps = round(self.pace * BURSTS), round(self.pace * STEPS_PER_BURST)
        offsets = self._random.integers(SPARE_NOISE, size=(bursts, steps))
        inequalities = terms_of(self._held.matrix, count, self._parts), self._on_weights
        sums = np.zeros((2, count))
        langevin.walk(self._prior, self._walkers, *inequalities, width, self._noise, offsets, np.empty(len(GRID)), sums)
        return sums, bursts
