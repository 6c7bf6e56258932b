"""Lowest and highest new weights (the paper's section 2.1.1), as rows on costs."""

import numpy as np
from scipy import sparse

from neo4j_anonimos.model.facts import Inequalities
from neo4j_anonimos.model.rows import tagged
from neo4j_anonimos.support.arrays import Floats, Ints


def bounds(edges: Ints, lowest: Floats, highest: Floats, edge_count: int) -> Inequalities:
    above, under = lowest > 0, np.isfinite(highest)
    signs = np.concatenate([np.ones(above.sum()), -np.ones(under.sum())])
    constants = np.concatenate([-lowest[above], highest[under]])
    columns = np.concatenate([edges[above], edges[under]])
    indices = np.column_stack([columns, np.full(len(columns), edge_count)]).ravel()
    parts = np.column_stack([signs, constants]).ravel(), indices, 2 * np.arange(len(columns) + 1)
    return Inequalities(tagged(sparse.csr_array(parts, shape=(len(columns), edge_count + 1))))
