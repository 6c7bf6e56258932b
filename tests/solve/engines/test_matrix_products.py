"""The engine's sparse products agree with SciPy's, and are the same on any number of cores."""

import numpy as np
import pytest
from scipy import sparse

from neo4j_anonimos.answers.solve.engines import matrix_products
from neo4j_anonimos.answers.solve.engines.matrix_products import Products


@pytest.mark.parametrize("entries_per_part", [1, 10**6])
@pytest.mark.parametrize("kind", [np.int8, np.float64])
def test_products(monkeypatch, entries_per_part, kind):
    monkeypatch.setattr(matrix_products, "ENTRIES_PER_PART", entries_per_part)
    random = np.random.default_rng(0)
    dense = random.integers(-1, 2, (500, 20)) * (random.random((500, 1)) < 0.8)
    across, down = random.random(20), random.random(500)

    def on(cores):
        monkeypatch.setattr(matrix_products, "core_count", lambda: cores)
        ours = Products(sparse.csr_array(dense.astype(kind)))
        return np.concatenate([ours.times(across), ours.normal_times(across), *ours.by_column(down)])

    expected = [dense @ across, dense.T @ dense @ across, down @ dense, np.square(dense).sum(axis=0)]
    assert on(1) == pytest.approx(np.concatenate(expected))
    assert on(1).tolist() == on(3).tolist()
