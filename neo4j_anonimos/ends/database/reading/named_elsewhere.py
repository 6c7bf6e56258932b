"""Finding named nodes in the whole source, and not only in the selection."""

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator
from itertools import compress
from typing import Any

import numpy as np

from neo4j_anonimos.ends.database.connection.reading import Reading
from neo4j_anonimos.ends.database.reading.graph_query import GraphQuery
from neo4j_anonimos.ends.database.reading.naming import NodeNaming
from neo4j_anonimos.ends.database.reading.nodes import StoredNode, StoredNodes, read_nodes
from neo4j_anonimos.ends.database.reading.user_query import UserQuery
from neo4j_anonimos.graph.spellings import all_spellings, tidied
from neo4j_anonimos.support.cypher_text import quoted

STAGE = "Looking for the named nodes"


def keyed_nodes(reading: Reading, naming: NodeNaming, labels: Collection[str] = ()) -> Iterator[tuple[StoredNode, Any]]:
    """All the nodes that have a key, or those with one of the `labels`. Each comes with its name."""
    pattern = f"(n:{'|'.join(map(quoted, sorted(labels)))})" if labels else "(n)"
    statement = f"MATCH {pattern} WHERE any(key IN $keys WHERE n[key] IS NOT NULL) RETURN n"
    query = UserQuery(reading, statement, {"keys": naming.key_properties}, "Our query", STAGE)
    ids = GraphQuery(query, None).run().node_ids
    for batch in reading.batches(len(ids), STAGE):
        for node in read_nodes(reading, ids[batch], naming.key_properties, STAGE):
            properties, name = naming.key_of(node)
            if properties:
                yield node, name


def unkeyed_nodes(reading: Reading, naming: NodeNaming, is_wanted: Callable[[str], bool]) -> list[StoredNode]:
    """Those with no key whose element id is wanted."""
    query = UserQuery(reading, "MATCH (n) RETURN n", {}, "Our query", STAGE)
    ids = GraphQuery(query, None).run().node_ids
    wanted: list[int] = []
    for batch in reading.batches(len(ids), STAGE):
        texts = reading.database.node_ids.texts(ids[batch])
        wanted += compress(ids[batch].tolist(), map(is_wanted, texts))
    nodes = read_nodes(reading, np.array(wanted, np.int64), naming.key_properties, STAGE)
    return [node for node in nodes if not naming.key_of(node)[0]]


def nodes_named(reading: Reading, naming: NodeNaming, names: Iterable[Hashable], like: StoredNodes) -> dict[int, Any]:
    """By id, the nodes that these names may mean, among those that share a label with the ones they are `like`.

    The names stay here, since a list of people who opted out does not belong in the server's query log.
    """
    wanted = all_spellings(names, naming.label_keys)
    if not (wanted and naming.key_properties):
        return {}
    kinds = like.used_kinds
    labels = {label for kind in kinds for label in kind.labels} if all(kind.labels for kind in kinds) else set()
    found = keyed_nodes(reading, naming, labels)
    return {node.id: name for node, name in found if str(name) in wanted or tidied(str(name)) in wanted}
