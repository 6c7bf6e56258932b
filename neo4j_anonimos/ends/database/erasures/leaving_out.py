"""Taking the erased nodes out of a graph as soon as it is read."""

from dataclasses import replace

import numpy as np

from neo4j_anonimos.ends.database.erasures.entries import Erasures
from neo4j_anonimos.ends.database.erasures.own_context import held_only_by
from neo4j_anonimos.ends.database.reading.source_graph import Erased, SourceGraph
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.support.arrays import flagged


def without_erased(source: SourceGraph, erasures: Erasures, key: Key) -> SourceGraph:
    """Nor their relationships, nor the context that only they hold."""
    nodes, ends = source.nodes, source.ends
    matches = [*erasures.matches(nodes, source.database.node_ids, key)]
    names = tuple(entry.name for entry in erasures.entries if entry.name is not None)
    ids = erasures.honoured(key)
    unmatched = ids - {each.entry.id for each in matches}
    erased = Erased(erasures.version, ids, names=names, unmatched=len(unmatched))
    if not matches:
        return replace(source, erased=erased)
    is_erased = flagged(np.array([each.place for each in matches]), len(nodes))
    selected, context = source.selected.among(nodes.ids), source.context.among(nodes.ids)
    is_end = np.isin(nodes.ids, ends.ids)
    is_person = is_end | nodes.with_any_label(ends.used_labels)
    own_context = held_only_by(is_erased, is_person, context.tails, context.heads)
    stays = ~is_erased & ~flagged(own_context, len(nodes))
    selected_stays, context_stays = selected.joining(stays), context.joining(stays)
    if not selected_stays.any():
        raise InputError(
            "Every selected relationship has an erased end, so there is nothing to publish. Check the query."
        )
    has_left = is_erased | (is_end & ~selected.only(selected_stays).ends(len(nodes)))
    erased = erased._replace(
        respelled=len({each.place for each in matches} - {each.place for each in matches if each.is_exact(key)}),
        names_by_id={each.entry.id: each.name for each in matches if each.name},
        nodes=int(is_erased.sum()),
        relationships=int((~selected_stays).sum() + (~context_stays).sum()),
        unselected=nodes.only(has_left),
        departed=int((has_left | ~stays).sum()),
    )
    return replace(
        source,
        selected=source.selected.only(selected_stays),
        context=source.context.only(context_stays),
        nodes=nodes.only(stays),
        node_values=source.node_values.only(stays),
        relationship_values=source.relationship_values.only(np.append(selected_stays, context_stays)),
        erased=erased,
    )
