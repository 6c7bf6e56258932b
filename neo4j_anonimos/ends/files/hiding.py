"""What --pseudonymize does to a table: other names, and no rare values."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import polars as pl

from neo4j_anonimos.ends.files.edge_list import EdgeList, FrameValues
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.pseudonyms import pseudonyms
from neo4j_anonimos.pipeline.ends import Context
from neo4j_anonimos.privacy.guard.rare_values import RelationshipSharing, to_leave_out
from neo4j_anonimos.support.arrays import Flags, flagged
from neo4j_anonimos.support.hashing import text_hashes
from neo4j_anonimos.support.words import counted


def pseudonymized(edges: EdgeList, context: Context, held: Collection[str]) -> EdgeList:
    """`held` are the pseudonyms of the release that this one replaces."""
    labels = context.options.real_names
    is_shown = nodes_with_real_names(edges, labels)
    real = [*map(str, edges.nodes), *edges.lone_nodes]
    names = pseudonyms(context.key, real, text_hashes(held))
    for node in np.flatnonzero(is_shown).tolist():
        names[node] = real[node]
    order = pl.Series(names[: len(edges.nodes)]).arg_sort().to_numpy()
    places = np.argsort(order).astype(np.int32)
    read = [*edges.origin.read, "Names are replaced by pseudonyms. The structure alone can still identify people."]
    if labels:
        read.append(f"Real names stay on {counted(int(is_shown.sum()), 'nodes')} of {', '.join(labels)}.")
    return replace(
        _without_rare(edges, ~is_shown, context),
        origin=edges.origin._replace(read=read, node_type=pl.String()),
        nodes=[names[node] for node in order],
        tails=places[edges.tails],
        heads=places[edges.heads],
        listed_nodes=names[len(order) :],
        real_names=dict(zip(names, real, strict=True)),
    )


def _without_rare(edges: EdgeList, hidden: Flags, context: Context) -> EdgeList:
    relationships = edges.relationships
    sharing = RelationshipSharing(relationships, hidden, () if edges.has_directed_edges else relationships.type_names)
    left_out = to_leave_out(FrameValues(edges.copied, edges.noun), sharing, context.options.allow, context.monitor)
    rows = pl.Series(np.arange(len(relationships)))
    emptied = [edges.copied[name].gather(rows.set(pl.Series(is_rare), None)) for name, is_rare in left_out.items()]
    counts = {name: int(is_rare.sum()) for name, is_rare in left_out.items()}
    return replace(edges, copied=edges.copied.with_columns(emptied), rare_values=counts)


def nodes_with_real_names(edges: EdgeList, labels: Collection[str]) -> Flags:
    """A file has no labels. If it joins two kinds of node, each column stands for one."""
    count = len(edges.nodes)
    if not labels:
        return np.zeros(count, np.bool_)
    columns = dict(zip(edges.origin.end_names, (flagged(edges.tails, count), flagged(edges.heads, count)), strict=True))
    if unknown := [name for name in labels if name not in columns]:
        raise InputError(f"For a file, --real-names takes {' or '.join(columns)}, and not {unknown[0]!r}.")
    if (is_in_both := np.all([*columns.values()], axis=0)).any():
        raise InputError(
            f"--real-names needs two kinds of node, and {edges.nodes[is_in_both.argmax()]!r} is in both columns. Leave "
            "it out, or give --bipartite if those are two nodes with one id."
        )
    return np.any([columns[name] for name in labels], axis=0)
