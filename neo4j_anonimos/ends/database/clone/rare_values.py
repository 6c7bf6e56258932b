"""Taking rare values out of what was read, before anything is put in order by its copied values."""

from collections import Counter
from dataclasses import replace

import numpy as np

from neo4j_anonimos.ends.database.reading.naming import is_exempt
from neo4j_anonimos.ends.database.reading.source_graph import SourceGraph
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.privacy.guard.holders import Holders
from neo4j_anonimos.privacy.guard.rare_values import NodeSharing, RelationshipSharing, to_leave_out
from neo4j_anonimos.support.monitor import Monitor


def without_rare(source: SourceGraph, options: Options, monitor: Monitor) -> tuple[SourceGraph, dict[str, int]]:
    """Also returns how many values each property lost."""
    if not (options.pseudonymize and (source.node_values.names or source.relationship_values.names)):
        return source, {}
    nodes = source.nodes
    holders = Holders.of_labels(nodes.labels)
    hidden = np.array([not is_exempt(labels, options.real_names) for labels in holders.names])[holders.kinds]
    # Someone whose relationships all led to erased people was read, but is not published, and so shares nothing.
    hidden &= np.isin(nodes.ids, np.append(source.ends.ids, source.context.node_ids))
    on_nodes = to_leave_out(source.node_values, NodeSharing(holders, hidden), options.allow, monitor)
    selected = source.selected.among(nodes.ids)
    relationships = selected.followed_by(source.context.among(nodes.ids))
    sharing = RelationshipSharing(relationships, hidden, selected.used_types if options.undirected else ())
    on_relationships = to_leave_out(source.relationship_values, sharing, options.allow, monitor)
    counts = Counter[str]()
    for name, is_rare in (*on_nodes.items(), *on_relationships.items()):
        counts[name] += int(is_rare.sum())
    return replace(
        source,
        node_values=source.node_values.without(on_nodes),
        relationship_values=source.relationship_values.without(on_relationships),
    ), dict(counts)
