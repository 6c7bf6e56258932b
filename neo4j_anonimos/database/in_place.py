"""Writing the release to a property beside the secret one."""

from dataclasses import replace
from typing import Any

import neo4j
import numpy as np

from neo4j_anonimos.database.access import Database, OutOfServerMemory
from neo4j_anonimos.database.batches import BATCH_ROWS, in_batches, past_deadlocks
from neo4j_anonimos.database.cypher import EACH_RELATIONSHIP, quoted
from neo4j_anonimos.database.lock import release_lock
from neo4j_anonimos.database.reading import Snapshot
from neo4j_anonimos.database.record import (
    IN_PLACE,
    Record,
    check_still_ours,
    new_record,
    read_record,
    save_record,
)
from neo4j_anonimos.database.settings import Output, Selection
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.results import Summary
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.watch import Watch


class InPlace:
    """The source as a job's destination: its checks before the long work, and its write after."""

    def __init__(self, source: Database, selection: Selection, output: Output, watch: Watch):
        self._output, self._watch = output, watch
        self.name = self.property_name(selection, output)
        self.warnings = [
            f"{self.name} sits beside {selection.property}, and hides nothing from someone who can read both. "
            "Give analysts a clone (--to-uri), or deny them the secret property."
        ]
        if output.keep_node_properties or output.keep_relationship_properties or output.replace:
            raise InputError(
                "--keep-…-property and --replace are for a clone. Add --to-uri, --to-database or --to-files."
            )
        self._seen = read_record(source, IN_PLACE, self.name)

    @staticmethod
    def property_name(selection: Selection, output: Output) -> str:
        if output.write_property == selection.property:
            raise InputError("--write-property names the secret property, which is never changed. Choose another name.")
        return output.write_property or f"{selection.property}_anon"

    def prepare(self, snapshot: Snapshot) -> None:
        if not self._output.overwrite:
            _check_property_is_ours(snapshot, self.name, read_record(snapshot.database, IN_PLACE, self.name))

    def write(self, snapshot: Snapshot, weights: Floats | Ints, summary: Summary, options: Options) -> dict[str, Any]:
        node_key = snapshot.selection.node_key
        record = new_record(IN_PLACE, self.name, summary, options, types=snapshot.type_names, node_key=node_key)
        outcome = _Writer(snapshot, weights, record, self._watch).write(self._seen, overwrite=self._output.overwrite)
        manner = "in one transaction" if outcome["atomic"] else "in parts, to fit the server's transaction memory"
        message = f"r.{self.name} on {len(weights):,} relationships, {manner}."
        if outcome["unchanged"]:
            message = f"nothing: r.{self.name} is unchanged."
        if outcome["stale_removed"]:
            message += f" Removed it from {outcome['stale_removed']:,} that the query no longer selects."
        return {"property": self.name, "clone": False, **outcome, "message": message}


def _check_property_is_ours(snapshot: Snapshot, name: str, earlier: Record | None) -> None:
    """We own a property on the types that our record lists. On any other, a value there is someone else's."""
    unclaimed = [kind for kind in snapshot.type_names if not earlier or kind not in earlier.types]
    if unclaimed and (count := snapshot.database.value(f"{_holders(unclaimed, name)} RETURN count(r)")):
        raise InputError(
            f"{count:,} relationships already have a {name!r} that we did not write. "
            "Choose another --write-property, or give --overwrite to replace it."
        )


def _holders(types: list[str], name: str) -> str:
    return f"MATCH ()-[r:{'|'.join(map(quoted, types))}]->() WHERE r.{quoted(name)} IS NOT NULL"


class _Writer:
    def __init__(self, snapshot: Snapshot, weights: Floats | Ints, record: Record, watch: Watch):
        self._snapshot, self._weights, self._record, self._watch = snapshot, weights, record, watch
        self._database, self._name = snapshot.database, record.property

    def write(self, seen: Record | None, *, overwrite: bool) -> dict[str, Any]:
        """`seen` is the record from before the read, to tell whether another run has written since."""
        with release_lock(self._database, f"{IN_PLACE}:{self._name}"):
            earlier = read_record(self._database, IN_PLACE, self._name)
            if not overwrite:
                _check_property_is_ours(self._snapshot, self._name, earlier)
            types = sorted({*self._record.types, *(earlier.types if earlier else ())})
            stale = self._stale_ids(types, trust_snapshot=earlier == seen)
            if earlier and earlier == seen and not stale and self._repeats(earlier):
                self._snapshot.check_unchanged(self._watch)
                return {"unchanged": True, "atomic": True, "stale_removed": 0}
            self._snapshot.check_selection()
            atomic = True
            try:
                past_deadlocks(lambda: self._write_at_once(stale))
            except OutOfServerMemory:
                atomic = False
                self._write_in_parts(stale, types)
            return {"unchanged": False, "atomic": atomic, "stale_removed": len(stale)}

    def _repeats(self, earlier: Record) -> bool:
        published, weights = self._snapshot.published.tolist(), self._weights.tolist()
        return earlier.complete and earlier.describes_same_answers(self._record) and published == weights

    def _stale_ids(self, types: list[str], *, trust_snapshot: bool) -> list[str]:
        holders = _holders(types, self._name)
        selected = sum(value is not None for value in self._snapshot.published)
        if trust_snapshot and self._database.value(f"{holders} RETURN count(r)") == selected:
            return []
        with self._database.transaction() as transaction:
            ids = {row[0] for row in transaction.run(f"{holders} RETURN elementId(r)")}
        return sorted(ids.difference(self._snapshot.ids))

    def _write_at_once(self, stale: list[str]) -> None:
        count = len(self._weights)
        with self._database.transaction(write=True) as transaction:
            for first in range(0, count, BATCH_ROWS):
                self._watch.step(f"Writing: {first / count:.0%}" if count > BATCH_ROWS else "Writing")
                self._set(transaction, np.arange(first, min(first + BATCH_ROWS, count)))
            for first in range(0, len(stale), BATCH_ROWS):
                self._remove(transaction, stale[first : first + BATCH_ROWS])
            save_record(transaction, replace(self._record, complete=True))

    def _write_in_parts(self, stale: list[str], types: list[str]) -> None:
        # Better to find a change now, while the old release is still whole.
        self._snapshot.check_unchanged(self._watch)
        with self._database.transaction(write=True) as transaction:
            save_record(transaction, replace(self._record, types=types))

        def write(edges: Ints) -> None:
            with self._database.transaction(write=True) as transaction:
                check_still_ours(transaction, self._record)
                self._set(transaction, edges)

        def remove(places: Ints) -> None:
            with self._database.transaction(write=True) as transaction:
                check_still_ours(transaction, self._record)
                self._remove(transaction, [stale[place] for place in places])

        in_batches(np.arange(len(self._weights)), write, self._watch, "Writing in parts")
        in_batches(np.arange(len(stale)), remove, self._watch, "Removing stale weights")
        self._snapshot.check_unchanged(self._watch)
        with self._database.transaction(write=True) as transaction:
            check_still_ours(transaction, self._record)
            save_record(transaction, replace(self._record, complete=True))

    def _set(self, transaction: neo4j.Transaction, edges: Ints) -> None:
        parameters = {"ids": self._snapshot.ids[edges].tolist(), "weights": self._weights[edges].tolist()}
        (witnesses,) = transaction.run(set_statement(self._name, self._snapshot.witness), parameters).value()
        self._snapshot.check_witnesses(edges, witnesses)

    def _remove(self, transaction: neo4j.Transaction, ids: list[str]) -> None:
        transaction.run(f"{EACH_RELATIONSHIP} REMOVE r.{quoted(self._name)}", ids=ids).consume()


def set_statement(name: str, witness: str) -> str:
    """SET takes the lock, so the witness cannot change before the commit; a wrong one rolls it all back."""
    return f"{EACH_RELATIONSHIP} SET r.{quoted(name)} = $weights[i] RETURN collect({witness})"
