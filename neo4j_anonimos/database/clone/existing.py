"""What a clone holds of ours, among whatever analysts have added to it."""

import base64
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from neo4j_anonimos.database.clone.contents import CloneContents
from neo4j_anonimos.database.clone.target import DATA_NODES
from neo4j_anonimos.database.connection.cypher import of_types
from neo4j_anonimos.database.connection.database import Database
from neo4j_anonimos.database.reading.graph_query import GraphQuery
from neo4j_anonimos.database.reading.nodes import ID_PROPERTY, StoredNode, read_nodes
from neo4j_anonimos.database.reading.query_result import Relationships, positions_in
from neo4j_anonimos.database.reading.selected_graph import naming_of
from neo4j_anonimos.database.reading.user_query import UserQuery
from neo4j_anonimos.database.records.record import ANY_LABEL, Record
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.arrays import Floats
from neo4j_anonimos.support.hashing import text_hashes
from neo4j_anonimos.support.monitor import Monitor


@dataclass(frozen=True, eq=False, kw_only=True)
class ExistingClone:
    database: Database | None
    """None for import files."""
    record: Record
    nodes: list[StoredNode]
    names: Sequence[str | None]
    relationships: Relationships
    """Those of our types, between our nodes."""
    weights: Floats
    foreign_count: int = 0
    """How many relationships that we did not write would pass for ours."""


def roster(names: Sequence[object]) -> str:
    return base64.b64encode(np.sort(text_hashes(names)).tobytes()).decode()


def properties_to_read(record: Record) -> list[str]:
    return [*record.naming().key_properties, ID_PROPERTY, *record.node_outputs]


def names_in_clone(record: Record, nodes: Sequence[StoredNode]) -> list[str | None]:
    naming, pseudonymized = record.naming(), bool(record.option("pseudonymize"))
    return [naming.name_in_clone(node, pseudonymized=pseudonymized) for node in nodes]


def same_naming(record: Record, contents: CloneContents) -> bool:
    selected = contents.selected
    hidden = selected.read_options.pseudonyms is not None
    return (record.naming(), bool(record.option("pseudonymize"))) == (naming_of(selected.selection), hidden)


def read_existing_clone(
    target: Database, record: Record, monitor: Monitor, coming: CloneContents | None = None
) -> ExistingClone:
    """A node of the analysts' that has the name of one in the `coming` clone becomes that one."""
    monitor.step("Reading the clone")
    labels = sorted({*record.labels, *(coming.labels if coming else ())})
    wanted = "true" if ANY_LABEL in labels else "labels(n) = [] OR any(label IN labels(n) WHERE label IN $labels)"
    query = UserQuery(target, f"{DATA_NODES} AND ({wanted}) RETURN n", {"labels": labels}, "Our query")
    ids = GraphQuery(query, None).first.node_ids
    nodes = list(filter(None, read_nodes(target, ids, properties_to_read(record), monitor)))
    names = names_in_clone(record, nodes)
    if record.roster is None:
        ours = _ours_in_format_1(record, nodes, names)
    else:
        known = np.frombuffer(base64.b64decode(record.roster), dtype="<u8")
        if coming and same_naming(record, coming):
            known = np.append(known, text_hashes(node.name for node in coming.nodes))
        ours = np.isin(text_hashes(names), known) & np.array([name is not None for name in names], dtype=np.bool_)
    nodes, names = [nodes[each] for each in np.flatnonzero(ours)], [names[each] for each in np.flatnonzero(ours)]
    _check_distinct(names)
    claimed = [*record.types, *record.context_types]
    types = sorted({*claimed, *(coming.relationships.type_names if coming else ())})
    query = UserQuery(target, f"{of_types(types)} RETURN r", {}, "Our query")
    found = GraphQuery(query, record.property, names=record.roster is None).first
    relationships = found.relationships.between(positions_in(found.node_ids, (node.id for node in nodes)))
    ends = (relationships.tails >= 0).astype(np.int64) + (relationships.heads >= 0)
    weighted = relationships.types_among(coming.selected.relationships.type_names if coming else record.types) >= 0
    mine = (ends == 2) & (relationships.types_among(claimed) >= 0)
    surplus = mine.sum() - (record.size or record.relationships) if record.complete else 0
    foreign_count = int((~mine & ((ends == 2) | ((ends == 1) & weighted))).sum() + max(surplus, 0))
    if record.roster is None:  # Format 1 did not list its properties, and one that we no longer keep must go.
        on_nodes = {name for node in nodes for name in node.property_names} - {record.node_key}
        on_relationships = found.property_names - {record.property}
        record = replace(record, node_properties=sorted(on_nodes), relationship_properties=sorted(on_relationships))
    return ExistingClone(
        database=target,
        record=record,
        nodes=nodes,
        names=names,
        relationships=relationships.only(mine),
        weights=found.weights[mine],
        foreign_count=foreign_count,
    )


def listed_nodes(record: Record) -> list[str]:
    """Of a clone of format 1 with no node key."""
    return zlib.decompress(record.node_order).decode().split("\n") if record.node_order else []


def _ours_in_format_1(record: Record, nodes: list[StoredNode], names: list[str | None]) -> np.ndarray:
    if listed := {*listed_nodes(record)}:
        return np.array([node.id in listed for node in nodes], dtype=np.bool_)
    ours = [name is not None or not record.node_key for name in names]
    labelled = [not node.labels or bool({*node.labels} & {*record.labels}) for node in nodes]
    found = np.array(ours, dtype=np.bool_) & np.array(labelled, dtype=np.bool_)
    if found.sum() > record.nodes:
        raise InputError(
            "The target holds nodes that were added to our release under its own labels, and its old record cannot "
            "tell them from ours. Give them another label, or give an empty database."
        )
    return found


def _check_distinct(names: list[str | None]) -> None:
    named = [name for name in names if name is not None]
    if len({*named}) < len(named):
        twice = named[int(np.flatnonzero(positions_in(named, named) != np.arange(len(named)))[0])]
        raise InputError(f"Someone added a second node named {twice!r} to the clone. Give it another key, or label.")
