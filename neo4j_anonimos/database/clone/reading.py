"""Reading a clone back, to verify or audit it against the source."""

import zlib

import numpy as np

from neo4j_anonimos.database.access import Database
from neo4j_anonimos.database.reading import Relationships, Snapshot, as_numbers, read_keys
from neo4j_anonimos.database.record import Record
from neo4j_anonimos.database.user_query import UserQuery
from neo4j_anonimos.errors import VerificationError
from neo4j_anonimos.secret.graph import build_graph
from neo4j_anonimos.support.arrays import Floats
from neo4j_anonimos.support.watch import Watch
from neo4j_anonimos.verification.structure import matched_weights


def packed_ids(node_ids: np.ndarray) -> bytes:
    return zlib.compress("\n".join(node_ids).encode())


def clone_weights(target: Database, record: Record, snapshot: Snapshot, meaning: str, watch: Watch) -> Floats:
    """The clone's weights in the source's edge order.

    A clone holds no id of the source's, so parallel relationships of one type are paired cheapest first.
    """
    topology = snapshot.graph.topology
    read = Relationships(target, UserQuery(target, "MATCH ()-[r]->() RETURN r", {}), [record.property], watch)
    if record.node_key:
        known = {name: node for node, name in enumerate(topology.nodes)}
        places = [known.get(key, -1) for key in read_keys(target, list(read.nodes), record.node_key, watch)]
    else:
        known = {name: node for node, name in enumerate(zlib.decompress(record.node_order or b"").decode().split("\n"))}
        places = [known.get(node, -1) if len(known) == topology.node_count else -1 for node in read.nodes]
    type_names, types = read.sorted_types()
    if -1 in places or type_names != snapshot.type_names:
        raise VerificationError(
            "The clone has other nodes or relationship types than the query selects. Publish again."
        )
    ends = np.array(places)[read.tails], np.array(places)[read.heads]
    directed, original = topology.directed, snapshot.graph.weights
    clone, clone_order = build_graph(
        topology.nodes, *ends, as_numbers(read.values[0]), directed=directed, meaning=meaning, identity=types
    )
    source, order = build_graph(
        topology.nodes,
        topology.tails,
        topology.heads,
        original,
        directed=directed,
        meaning=meaning,
        identity=snapshot.types,
    )
    weights = np.empty(len(original))
    weights[order] = matched_weights(source.topology, clone)
    if not np.array_equal(types[clone_order], snapshot.types[order]):
        raise VerificationError(
            "Some of the clone's relationships have another type than in the source. Publish again."
        )
    return weights
