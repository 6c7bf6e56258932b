"""The paper's two measures (section 3), before and after, each beside shuffled weights."""

from typing import Any

import numpy as np
import polars as pl

from neo4j_anonimos.answers.verification.k_anonymity import crowd_sizes
from neo4j_anonimos.support.arrays import Floats, Ints

CROWDS = (2, 3, 5, 10, 15, 20)
MU_SHARES = (0.01, 0.03)
BINS = np.linspace(-1, 1, 11)


def paper_measures(owners: Ints, edges: Ints, original: Floats, release: Floats) -> dict[str, Any]:
    """`edges` are the neighbourhoods of some nodes, and `owners`, ascending, says whose each is."""
    shuffled = np.random.default_rng(0).choice(original, len(edges), replace=len(edges) > len(original))
    versions = {"original": original[edges], "release": release[edges], "shuffled": shuffled}
    spans = {"original": np.ptp(original), "release": np.ptp(release), "shuffled": np.ptp(original)}
    starts = np.append(np.flatnonzero(np.diff(owners, prepend=-1)), len(owners))
    anonymity = []
    for share in MU_SHARES:
        sizes = {name: crowd_sizes(starts, weights, share * spans[name]) for name, weights in versions.items()}
        anonymity += [
            {"k": k, "mu_share_of_range": share} | {name: float((size >= k).mean()) for name, size in sizes.items()}
            for k in CROWDS
        ]
    spearman = {
        name: _distribution(node_correlations(owners, versions["original"], versions[name]))
        for name in ("release", "shuffled")
    }
    return {"k_anonymity": anonymity, "spearman": spearman}


def node_correlations(owners: Ints, one: Floats, other: Floats) -> Floats:
    """Spearman's ρ with tied ranks (Definition 3.4), at each node where it is defined."""
    by_node = pl.DataFrame({"node": owners, "one": one, "other": other}).group_by("node", maintain_order=True)
    return by_node.agg(rho=pl.corr("one", "other", method="spearman"))["rho"].drop_nans().to_numpy()


def _distribution(rho: Floats) -> dict[str, Any]:
    rho = rho.round(12)
    count = max(len(rho), 1)
    shares = {f"within_0_{tenths}": float((np.abs(rho) <= tenths / 10).sum() / count) for tenths in (3, 5)}
    return {"nodes": len(rho), **shares, "histogram": (np.histogram(rho, BINS)[0] / count).tolist()}
