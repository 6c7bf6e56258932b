"""The attackers who learn. They get the weights' distribution, or a few weights, and never all of them in place.

scikit-learn takes a second to import, so that waits until the sampler has something to do meanwhile. Each learner uses
one thread, for the same figures on any number of cores.
"""

from collections.abc import Sequence

import numpy as np
from threadpoolctl import threadpool_limits

from neo4j_anonimos.privacy.auditing.clues import Table
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.ranks import ranks

MOST_ROWS, MOST_KNOWN_ROWS = 24_000, 3_000


def percentiles(values: Floats) -> Floats:
    return ranks(values) / (len(values) + 1)


def learn_from_worlds(tables: Sequence[Table], truths: Sequence[Floats], real: Table, rounds: int = 60) -> Floats:
    """Gradient-boosted trees, from the clues of simulated worlds to their weights' percentiles."""
    from sklearn.ensemble import HistGradientBoostingRegressor

    clues = np.concatenate(tables)
    targets = np.concatenate([percentiles(truth) for truth in truths])
    rows = np.random.default_rng(0).permutation(len(targets))[:MOST_ROWS]
    learner = HistGradientBoostingRegressor(
        max_iter=rounds,
        learning_rate=6 / rounds,
        max_leaf_nodes=min(31, 4 + len(rows) // 300),
        max_bins=63,
        max_features=0.5,
        early_stopping=False,
        random_state=0,
    )
    with threadpool_limits(1):
        return learner.fit(clues[rows], targets[rows]).predict(real)


def learn_from_known(table: Table, known: Ints, weights: Floats) -> Floats:
    """A line adds weak clues up, and a forest finds their bends. With few rows, their mean beats either."""
    from sklearn.ensemble import ExtraTreesRegressor
    from sklearn.linear_model import RidgeCV
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler

    targets = percentiles(weights)[:MOST_KNOWN_ROWS]
    rows = table[known[:MOST_KNOWN_ROWS]]
    with threadpool_limits(1):
        line = make_pipeline(StandardScaler(), RidgeCV(np.logspace(-1, 4, 11))).fit(rows.astype(np.float64), targets)
        forest = ExtraTreesRegressor(50, min_samples_leaf=3, max_features=0.4, random_state=0).fit(rows, targets)
        return (np.clip(line.predict(table), 0, 1) + 2 * forest.predict(table)) / 3
