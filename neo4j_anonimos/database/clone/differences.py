"""What must change for the clone at the target to equal a fresh one."""

from collections.abc import Mapping

import numpy as np

from neo4j_anonimos.database.batches import in_batches
from neo4j_anonimos.database.clone.contents import Contents
from neo4j_anonimos.database.clone.held import Held, named_alike
from neo4j_anonimos.database.clone.matching import slots
from neo4j_anonimos.database.cypher import EACH_NODE
from neo4j_anonimos.database.nodes import OUR_KEY
from neo4j_anonimos.database.record import Record
from neo4j_anonimos.database.returned import places_of
from neo4j_anonimos.database.values import NODES, RELATIONSHIPS, hash_values
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.pairing import pair
from neo4j_anonimos.support.watch import Watch


class Differences:
    """New and stale ones are members of the contents. Ids are the target's, and None for what is new."""

    def __init__(self, contents: Contents):
        self._contents = contents
        self.node_ids, self.link_ids = (np.full(len(each), None) for each in (contents.nodes, contents.links))
        self.stale_nodes: Ints = np.empty(0, dtype=np.int64)
        self.stale_links = self.stale_nodes
        self.dead_nodes = self.dead_links = np.empty(0, dtype=object)

    @property
    def counts(self) -> dict[str, dict[str, int]]:
        kinds = {
            "nodes": (self.node_ids, self.stale_nodes, self.dead_nodes),
            "relationships": (self.link_ids, self.stale_links, self.dead_links),
        }
        return {
            kind: {"added": int((~ids.astype(bool)).sum()), "changed": len(stale), "removed": len(dead)}
            for kind, (ids, stale, dead) in kinds.items()
        }

    def compare(self, held: Held, mine: Record, weights: np.ndarray, outputs: Mapping[str, Ints], watch: Watch) -> None:
        assert held.database
        refuse_intruders(held)
        contents, both, places = self._contents, mine.covering(held.record), _places(held, self._contents)
        ids, staying = np.array([node.id for node in held.nodes], dtype=object), np.flatnonzero(places >= 0)
        self.node_ids[places[staying]], self.dead_nodes = ids[staying], ids[places < 0]
        hashes = hash_values(held.database, NODES, ids[staying], both.node_properties, watch)
        stale = hashes != contents.node_hashes[places[staying]]
        for row, (old, member) in enumerate(zip(staying.tolist(), places[staying].tolist(), strict=True)):
            stored, node = held.nodes[old], contents.nodes[member]
            answers = {name: column[member] for name, column in outputs.items() if member < len(column)}
            stale[row] |= (
                {*stored.labels}.intersection(both.labels) != {*node.seen.labels}
                or repr(stored.values.get(node.key)) != repr(node.value)
                or any(stored.values.get(name) != answers.get(name) for name in both.node_outputs)
            )
        self.stale_nodes = np.sort(places[staying[stale]])

        links, count, numbers = contents.links, len(contents.nodes), weights.astype(np.float64)
        hashes = hash_values(held.database, RELATIONSHIPS, held.links.ids, both.relationship_properties, watch)
        ours = [slots(links, links.type_names, count), contents.link_hashes, np.nan_to_num(numbers, nan=-1)]
        theirs = [
            slots(held.links.between(places), links.type_names, count),
            hashes,
            np.nan_to_num(held.weights, nan=-1),
        ]
        order = contents.link_order(weights)  # The graph's own would let secret weights choose among twins.
        partners = pair([column[order] for column in ours], theirs, required=1)
        members, partners = order[partners >= 0], partners[partners >= 0]
        self.link_ids[members], self.dead_links = held.links.ids[partners], np.delete(held.links.ids, partners)
        differs = (ours[1][members] != hashes[partners]) | (ours[2][members] != theirs[2][partners])
        self.stale_links = members[differs] if mine.writes_like(held.record) else members


def refuse_intruders(held: Held) -> None:
    if held.intruding:
        raise InputError(
            f"The target holds {held.intruding:,} relationships that were added to our release under its own types. "
            "They would change its answers, and --replace never removes them. Give them another type."
        )


def losses(held: Held, contents: Contents, outputs: tuple[str, ...], watch: Watch) -> list[str]:
    """Warnings about what a refresh would take from the analysts."""
    record, places, warnings = held.record, _places(held, contents), []
    ours = {*record.node_properties, *record.node_outputs, *record.naming().keys, OUR_KEY}
    dead = [node for node, place in zip(held.nodes, places.tolist(), strict=True) if place < 0]
    theirs = sorted({name for node in dead for name in node.property_names} - ours)
    theirs += sorted(f"the label :{label}" for label in {x for node in dead for x in node.labels} - {*record.labels})
    if hanging := _foreign_relationships(held, [node.id for node in dead], watch):
        theirs.append(f"{hanging:,} of their relationships")
    if theirs:
        warnings.append(f"{len(dead):,} nodes leave the clone, and take the analysts' work along: {', '.join(theirs)}.")
    written = {name for names in {node.property_names for node in held.nodes} for name in names} - ours
    if taken := sorted(written & {*contents.node_keys, *outputs}):
        warnings.append(f"The release now has {', '.join(taken)} on its nodes, in place of what analysts wrote there.")
    dropped = {*record.node_properties} - {*contents.node_keys}
    dropped |= {*record.relationship_properties} - {*contents.relationship_keys}
    if record.roster is None and dropped:
        warnings.append(f"The clone's old record does not say who wrote {', '.join(sorted(dropped))}, so they go.")
    if contents.snapshot.purpose.pseudonyms and record.naming().keys and not record.option("pseudonymize"):
        warnings.append("The target has held the real names, and its logs and store files keep them. Use a new one.")
    return warnings


def _places(held: Held, contents: Contents) -> Ints:
    """Where each held node is in the contents, or -1."""
    names = (str(node.name) for node in contents.nodes) if named_alike(held.record, contents) else ()
    return places_of(held.names, names)


def _foreign_relationships(held: Held, node_ids: list[str], watch: Watch) -> int:
    statement = f"{EACH_NODE} MATCH (n)-[r]-() WHERE NOT type(r) IN $types RETURN collect(elementId(r))"
    found: set[str] = set()

    def read(batch: Ints) -> None:
        assert held.database
        found.update(held.database.value(statement, {"ids": [node_ids[n] for n in batch], "types": held.record.types}))

    in_batches(np.arange(len(node_ids)), read, watch, "Reading the clone")
    return len(found.difference(held.links.ids)) if found else 0
