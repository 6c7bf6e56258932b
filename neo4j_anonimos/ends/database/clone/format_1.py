"""Clones whose record has format 1. It lists neither their nodes nor their properties, so we look.

With no node key, such a clone has no names at all. Its nodes then go by their ids in the clone, and `node_order` lists
those in the order of the source's nodes. That is empty if the clone was imported from files.
"""

import zlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from neo4j_anonimos.ends.database.clone.existing import (
    STAGE,
    UNNAMED,
    ExistingClone,
    has_label_of,
    hashed_names,
    nodes_where,
    properties_to_read,
)
from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.connection.reading import Reading
from neo4j_anonimos.ends.database.reading.graph_query import relationships_of_types
from neo4j_anonimos.ends.database.reading.property_values import ANY_OWNER, PropertyScopes
from neo4j_anonimos.ends.database.records.record import OWNERS, Record, roster
from neo4j_anonimos.errors import InputError, VerificationError
from neo4j_anonimos.release.figures import Flow, Turnover
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.pairing import numbers_in


def lists_its_contents(record: Record) -> bool:
    return record.roster is not None


def migrated(reading: Reading, record: Record) -> Record:
    """With a roster. It claims all the properties that are there, since one that we no longer copy must go."""
    if lists_its_contents(record):
        return record
    nodes = nodes_where(reading, has_label_of(record.labels), properties_to_read(record))
    if record.node_order:
        nodes = nodes.only(np.isin(nodes.ids, _listed_ids(reading.database, record)))
    else:
        nodes = nodes.only(hashed_names(record, nodes) != UNNAMED)
    if len(nodes) > record.nodes:
        raise InputError(
            "The target holds nodes that were added to our release under its own labels, and its old record cannot "
            "tell them from ours. Give them another label, or give an empty database."
        )
    on_types = relationships_of_types(reading, record.types, None, STAGE, names=True).property_names
    on_nodes = PropertyScopes.of((ANY_OWNER, name) for kind in nodes.used_kinds for name in kind.property_names)
    on_relationships = PropertyScopes.of((ANY_OWNER, name) for names in on_types.values() for name in names)
    return replace(
        record,
        roster=roster(hashed_names(record, nodes)),
        copied={
            "node": on_nodes.without(record.naming.key_properties),
            "relationship": on_relationships.without([record.property]),
        },
    )


def _listed_ids(target: Database, record: Record) -> Ints:
    return target.node_ids.numbers(zlib.decompress(record.node_order or b"").decode().split("\n"))


def with_source_names(existing: ExistingClone, name_hashes: np.ndarray) -> ExistingClone:
    """To verify a clone with no names, its nodes get those of the source's, in order."""
    if existing.record.node_order is None:
        return existing
    if not (existing.record.node_order and existing.database):
        raise VerificationError(
            "This clone was imported from files of format 1 with no node key, so nothing matches its nodes to "
            "the source's. Publish again."
        )
    listed = _listed_ids(existing.database, existing.record)[: len(name_hashes)]
    names = np.append(name_hashes, np.uint64(UNNAMED))[numbers_in(existing.nodes.ids, listed)]
    return replace(existing, coming_names=names)


def turnover(earlier: Record, found: Turnover) -> Turnover:
    """Nodes with no names are all replaced, so only their number can be compared."""

    def net(counts: Flow) -> Flow:
        growth = counts["added"] - counts["removed"]
        return Flow(before=counts["before"], added=max(growth, 0), removed=max(-growth, 0))

    if earlier.node_order is None:
        return found
    return Turnover(nodes=net(found["nodes"]), relationships=net(found["relationships"]))


def losses(earlier: Record, existing: ExistingClone, coming: Record) -> Iterator[str]:
    claimed = existing.record.copied
    dropped = {name for owner in OWNERS for name in claimed[owner].without(coming.copied[owner].owners).owners}
    if dropped and not lists_its_contents(earlier):
        yield (
            f"The clone's old record does not say who wrote {', '.join(sorted(dropped))}, so they would be removed. "
            "Save what analysts added."
        )
