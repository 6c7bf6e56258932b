"""Finding named nodes in the whole source, and not only in the selection."""

from collections.abc import Collection, Hashable, Iterable, Iterator
from typing import Any

from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.connection.reading import Reading, read_once
from neo4j_anonimos.ends.database.reading.graph_query import node_ids_of
from neo4j_anonimos.ends.database.reading.naming import NodeNaming, shows_real_name
from neo4j_anonimos.ends.database.reading.nodes import StoredNode, StoredNodes, read_nodes
from neo4j_anonimos.graph.spellings import all_spellings, tidied
from neo4j_anonimos.support.cypher_text import quoted
from neo4j_anonimos.support.monitor import Monitor

STAGE = "Looking for the named nodes"


def each_node(reading: Reading, naming: NodeNaming, match: str) -> Iterator[StoredNode]:
    """Those that `match` finds as n. It may use the properties of node keys, as $keys."""
    ids = node_ids_of(reading, match, {"keys": naming.key_properties}, STAGE)
    for batch in reading.batches(len(ids), STAGE):
        yield from read_nodes(reading, ids[batch], naming.key_properties, STAGE)


def keyed_nodes(reading: Reading, naming: NodeNaming, labels: Collection[str] = ()) -> Iterator[tuple[StoredNode, Any]]:
    """All the nodes that have a key, or those with one of the `labels`. Each comes with its name."""
    pattern = f"(n:{'|'.join(map(quoted, sorted(labels)))})" if labels else "(n)"
    for node in each_node(reading, naming, f"MATCH {pattern} WHERE any(key IN $keys WHERE n[key] IS NOT NULL)"):
        properties, name = naming.key_of(node)
        if properties:
            yield node, name


def nodes_named(reading: Reading, naming: NodeNaming, names: Iterable[Hashable], like: StoredNodes) -> dict[int, Any]:
    """By id, the nodes that these names may mean, among those that share a label with the ones they are `like`.

    The names stay here, since a list of people who opted out does not belong in the server's query log.
    """
    wanted = all_spellings(names, naming.label_keys)
    if not (wanted and naming.key_properties):
        return {}
    found = keyed_nodes(reading, naming, like.used_labels if like.whose_labels(bool).all() else ())
    return {node.id: name for node, name in found if str(name) in wanted or tidied(str(name)) in wanted}


def real_names_in(
    database: Database, naming: NodeNaming, monitor: Monitor, exempt: Collection[str] = ()
) -> dict[str, bool]:
    """Those of all its nodes, each with whether the `exempt` labels of --real-names let a release show it."""

    def read(reading: Reading) -> dict[str, bool]:
        return {str(name): shows_real_name(node, exempt) for node, name in keyed_nodes(reading, naming)}

    return read_once(database, monitor, read)
