"""Writing the release to a property beside the secret one."""

from collections.abc import Mapping, Sequence
from typing import Any

import neo4j
import numpy as np

from neo4j_anonimos.database import lock, record
from neo4j_anonimos.database.access import Database
from neo4j_anonimos.database.cypher import EACH_NODE, EACH_RELATIONSHIP, of_types, quoted
from neo4j_anonimos.database.earlier import earlier_release, seal
from neo4j_anonimos.database.reading import Purpose, Snapshot
from neo4j_anonimos.database.record import IN_PLACE, Record, new_record, read_record
from neo4j_anonimos.database.returned import GraphChanged, places_of
from neo4j_anonimos.database.settings import Output, Selection
from neo4j_anonimos.database.writing import Writing, manner, rehearse, write_release
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.published import NO_VALUE
from neo4j_anonimos.job.background import Background
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.results import Release
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.watch import Watch

FOR_A_CLONE = "Add --to-uri, --to-database or --to-files."


class InPlace:
    """The source as a job's destination: its checks before the long work, and its write after."""

    def __init__(self, source: Database, selection: Selection, options: Options, output: Output, watch: Watch):
        self._source, self._output, self._watch = source, output, watch
        self.name = property_name(selection, output)
        if output.keep_node_properties or output.keep_relationship_properties or output.replace:
            raise InputError(f"--keep-…-property and --replace are for a clone. {FOR_A_CLONE}")
        if options.pseudonymize or output.context_query:
            raise InputError(f"--pseudonymize and --context-query are for a clone. {FOR_A_CLONE}")
        self.record = read_record(source, IN_PLACE, self.name)
        self.purpose = Purpose(published=self.name if self.record else None)

    def prepare(self, snapshot: Snapshot, options: Options) -> Background:
        check_stored(snapshot)
        if self.name in snapshot.ingredients:
            raise InputError(f"The weight is computed from {self.name}, which is never changed. Choose another name.")
        self._check_ours(snapshot, options.node_outputs, self.record)
        if not options.dry_run:
            trials = [
                f"CREATE (:{record.LABEL}:{lock.LABEL} {{run: ''}})",
                f"{EACH_RELATIONSHIP} SET r.{quoted(self.name)} = 1",
            ]
            rehearse(self._source, trials, {"ids": [snapshot.links.ids[0]]}, "WRITE")
        node_values = stored_node_values(snapshot, self.name, self.record.node_outputs if self.record else ())
        beside = (
            f"{self.name} sits beside the secret weights, and hides nothing from someone who can read both. "
            "Give analysts a clone (--to-uri), or deny them the secret property. Only a first release says this."
        )
        return Background(
            warnings=[] if self.record else [beside],
            earlier=earlier_release(snapshot, self.record, snapshot.published, node_values),
        )

    def write(self, snapshot: Snapshot, release: Release, options: Options) -> dict[str, Any]:
        assert release.weights is not None
        weights, types = release.weights[snapshot.edges], snapshot.links.type_names
        details = {"types": types, "seal": seal(snapshot, weights)}
        mine = new_record(IN_PLACE, self.name, release, options, snapshot.selection, **details)
        with lock.release_lock(self._source, f"{IN_PLACE}:{self.name}"):
            earlier = read_record(self._source, IN_PLACE, self.name)
            self._check_ours(snapshot, mine.node_outputs, earlier)
            # If another run has written since the read, the snapshot no longer tells what is stored.
            known = earlier == self.record
            update = _Update(snapshot, weights, release.node_values, mine, earlier, known, self._watch)
            unchanged, atomic = update.is_empty and mine.repeats(earlier), True
            if unchanged:
                update.check_graph()
            else:
                atomic = write_release(self._source, mine, update.apply, self._watch)
        count, stale = len(update.changed), len(update.stale)
        share = f"{count:,}" if count == len(weights) else f"{count:,} of {len(weights):,}"
        message = f"r.{self.name} on {share} relationships, {manner(atomic)}."
        message += "".join(f" Nodes hold {node_property(self.name, name)}." for name in release.node_values)
        if stale:
            message += f" Removed it from {stale:,} that the query no longer selects."
        return {
            "property": self.name,
            "clone": False,
            "unchanged": unchanged,
            "atomic": atomic,
            "weights_written": count,
            "stale_removed": stale,
            "message": f"nothing: r.{self.name} is unchanged." if unchanged else message,
        }

    def _check_ours(self, snapshot: Snapshot, outputs: Sequence[str], earlier: Record | None) -> None:
        """We own a property on the types that our record lists. On any other, a value there is someone else's."""
        unclaimed = [kind for kind in snapshot.links.type_names if not earlier or kind not in earlier.types]
        places = {("relationships", self.name): _holders(unclaimed, self.name)} if unclaimed else {}
        for output in {*outputs} - {*(earlier.node_outputs if earlier else ())}:
            name = node_property(self.name, output)
            places["nodes", name] = f"MATCH (n) WHERE n.{quoted(name)} IS NOT NULL"
        for (owners, name), match in () if self._output.overwrite else places.items():
            if count := self._source.value(f"{match} RETURN count(*)"):
                raise InputError(
                    f"{count:,} {owners} already have a {name!r} that we did not write. "
                    "Choose another --write-property, or give --overwrite to replace it."
                )


def property_name(selection: Selection, output: Output) -> str:
    if output.write_property == selection.property:
        raise InputError("--write-property names the secret property, which is never changed. Choose another name.")
    return output.write_property or f"{selection.property}_anon"


def node_property(name: str, output: str) -> str:
    return f"{name}_{output}"


def check_stored(snapshot: Snapshot) -> None:
    if snapshot.query.derived:
        raise InputError(f"Derived relationships are not stored, so nothing in place can hold a weight. {FOR_A_CLONE}")


def stored_node_values(snapshot: Snapshot, name: str, outputs: Sequence[str]) -> dict[str, Ints]:
    held = {output: _node_holders(snapshot.database, node_property(name, output)) for output in outputs}
    return {
        output: np.array([values.get(node.seen.id, NO_VALUE) for node in snapshot.nodes], dtype=np.int64)
        for output, values in held.items()
    }


def _node_holders(database: Database, name: str) -> dict[str, int]:
    value = f"n.{quoted(name)}"
    number = f"CASE WHEN {value} IS :: INTEGER THEN {value} ELSE {NO_VALUE} END"
    return dict(database.rows(f"MATCH (n) WHERE {value} IS NOT NULL RETURN elementId(n), {number}"))


def _holders(types: list[str], name: str) -> str:
    return f"{of_types(types)} WHERE r.{quoted(name)} IS NOT NULL"


class _Update:
    """What differs between the stored release and the new one."""

    def __init__(
        self,
        snapshot: Snapshot,
        weights: Floats | Ints,
        node_values: Mapping[str, Ints],
        mine: Record,
        earlier: Record | None,
        known: bool,
        watch: Watch,
    ):
        self._snapshot, self._weights, self._name, self._watch = snapshot, weights, mine.property, watch
        self._both = mine.covering(earlier)
        trusted = known and mine.writes_like(earlier)
        self.changed = np.flatnonzero(snapshot.published != weights) if trusted else np.arange(len(weights))
        self.stale = self._stale_ids(known)
        self._nodes: dict[str, list[tuple[str, int | None]]] = {}
        for output in self._both.node_outputs:
            name, ids = node_property(self._name, output), (node.seen.id for node in snapshot.nodes)
            held = _node_holders(snapshot.database, name)
            wanted = dict(zip(ids, node_values[output].tolist(), strict=True)) if output in node_values else {}
            self._nodes[name] = [(n, wanted.get(n)) for n in held | wanted if held.get(n) != wanted.get(n)]

    @property
    def is_empty(self) -> bool:
        return not (len(self.changed) or len(self.stale) or any(self._nodes.values()))

    def _stale_ids(self, known: bool) -> np.ndarray:
        database, holders = self._snapshot.database, _holders(self._both.types, self._name)
        if known and database.value(f"{holders} RETURN count(r)") == np.isfinite(self._snapshot.published).sum():
            return np.empty(0, dtype=object)
        ids = np.array([row[0] for row in database.rows(f"{holders} RETURN elementId(r)")], dtype=object)
        return ids[places_of(ids, self._snapshot.links.ids) < 0]

    def check_graph(self) -> None:
        stored = self._snapshot.check_unchanged(self._watch, published=len(self.changed) < len(self._weights))
        if np.delete(stored != self._weights, self.changed).any():
            raise GraphChanged("a published weight was edited")

    def apply(self, writing: Writing) -> None:
        if not writing.atomic:
            self.check_graph()  # Better to find a change now, while the old release is still whole.
        writing.announce(self._both)
        stage = "Writing" if writing.atomic else "Writing in parts"
        writing.each(self.changed, self._set if writing.atomic else self._set_with_witness, stage)
        writing.each(np.arange(len(self.stale)), self._remove, "Removing stale weights")
        for name, rows in self._nodes.items():

            def set_nodes(transaction: neo4j.Transaction, batch: Ints, name: str = name, rows: Any = rows) -> None:
                ids, values = zip(*(rows[row] for row in batch), strict=True)
                transaction.run(f"{EACH_NODE} SET n.{quoted(name)} = $values[i]", ids=ids, values=values).consume()

            writing.each(np.arange(len(rows)), set_nodes, "Writing nodes")
        # In one transaction, SET has locked what it wrote: that cannot change between this check and the commit.
        self.check_graph()

    def _set(self, transaction: neo4j.Transaction, batch: Ints, returning: str = "count(*)") -> Any:
        parameters = {"ids": self._snapshot.links.ids[batch].tolist(), "weights": self._weights[batch].tolist()}
        (found,) = transaction.run(f"{set_statement(self._name)} RETURN {returning}", parameters).value()
        if (found if isinstance(found, int) else len(found)) != len(batch):
            raise GraphChanged("a relationship was deleted")
        return found

    def _set_with_witness(self, transaction: neo4j.Transaction, batch: Ints) -> None:
        """A part is committed before the last check, so it must itself notice an id that was reused."""
        links, nodes = self._snapshot.links.only(batch), self._snapshot.nodes
        columns = enumerate(zip(links.tails.tolist(), links.heads.tolist(), links.types.tolist(), strict=True))
        expected = [[i, nodes[a].seen.id, nodes[b].seen.id, links.type_names[kind]] for i, (a, b, kind) in columns]
        if sorted(self._set(transaction, batch, "collect([i, elementId(a), elementId(b), type(r)])")) != expected:
            raise GraphChanged("a relationship was replaced")

    def _remove(self, transaction: neo4j.Transaction, batch: Ints) -> None:
        statement = f"{EACH_RELATIONSHIP} AND type(r) IN $types REMOVE r.{quoted(self._name)}"
        transaction.run(statement, ids=self.stale[batch].tolist(), types=self._both.types).consume()


def set_statement(name: str) -> str:
    return f"{EACH_RELATIONSHIP} SET r.{quoted(name)} = $weights[i]"
