"""From a row for each event to a row for each relationship."""

from dataclasses import replace

import numpy as np
import polars as pl

from neo4j_anonimos.ends.files.edge_list import EdgeList
from neo4j_anonimos.ends.files.hiding import nodes_with_real_names
from neo4j_anonimos.ends.files.table.weights import usable
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.pipeline.options import Options

WORDS = {"count": "number", "sum": "sum", "mean": "mean", "min": "smallest weight", "max": "largest weight"}


def combined(edges: EdgeList, how: str, options: Options) -> EdgeList:
    """The summary does not say how many rows there were, since that is the total of the secret counts."""
    if options.keep_direction and not edges.directed:
        raise InputError("--combine joins the rows of both directions, so leave out --keep-direction or --undirected.")
    nodes_with_real_names(edges, options.real_names)  # It checks them, while each name is still in its column.
    edges = _one_for_each_pair(edges, how)
    read = edges.origin.read
    read.append(f"Rows between the same two nodes are one relationship, weighted by their {WORDS[how]}.")
    if not edges.origin.layout.skip_unusable:
        return edges
    edges = edges.only(usable(pl.Series(edges.weights), options.weight_rule, read).arg_true().to_numpy())
    used, ends = np.unique(np.append(edges.tails, edges.heads), return_inverse=True)
    tails, heads = np.split(ends.astype(np.int32), 2)
    return replace(edges, nodes=[edges.nodes[node] for node in used.tolist()], tails=tails, heads=heads)


def _one_for_each_pair(edges: EdgeList, how: str) -> EdgeList:
    """Not a digit of it depends on the order of the rows."""
    pairs = edges.pairs()
    order = np.lexsort((edges.weights, pairs))  # A sum is rounded by the order of its terms.
    starts = np.flatnonzero(np.diff(pairs[order], prepend=-1))
    counts = np.diff(starts, append=len(order))
    for column in edges.copied:
        if not column.gather(order).equals(column.gather(np.repeat(order[starts], counts))):
            raise InputError(
                f"The column {column.name!r} differs between rows that --combine makes one relationship. Leave it out."
            )
    operation = {"min": np.minimum, "max": np.maximum}.get(how, np.add)  # A row that is counted weighs 1.
    with np.errstate(over="ignore", invalid="ignore"):  # The check of the weights says so.
        weights = operation.reduceat(edges.weights[order], starts)
    if how in ("sum", "mean"):  # 0.1 + 0.2 - 0.3 leaves only what rounding put there.
        rounding = np.add.reduceat(np.abs(edges.weights[order]) * np.finfo(np.float64).eps, starts) * counts
        weights[np.abs(weights) < rounding] = 0
    if how == "mean":
        weights /= counts
    tails = np.minimum.reduceat(edges.tails[order], starts)
    heads = np.maximum.reduceat(edges.heads[order], starts)
    return replace(edges.only(order[starts]), tails=tails, heads=heads, weights=weights)
