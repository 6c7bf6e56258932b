"""Writing the release to a property beside the secret one."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from neo4j_anonimos.database import lock, record
from neo4j_anonimos.database.access import Database
from neo4j_anonimos.database.cypher import EACH_RELATIONSHIP, quoted
from neo4j_anonimos.database.earlier import earlier_release, seal
from neo4j_anonimos.database.in_place_update import Update, holders, node_holders, node_property
from neo4j_anonimos.database.reading import Purpose, Snapshot
from neo4j_anonimos.database.record import IN_PLACE, Record, new_record, read_record
from neo4j_anonimos.database.settings import Output, Selection
from neo4j_anonimos.database.writing import manner, rehearse, write_release
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.published import NO_VALUE
from neo4j_anonimos.job.background import Background
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.results import Release
from neo4j_anonimos.support.arrays import Ints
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
            update = Update(snapshot, weights, release.node_values, mine, earlier, known, self._watch)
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
        places = {("relationships", self.name): holders(unclaimed, self.name)} if unclaimed else {}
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


def check_stored(snapshot: Snapshot) -> None:
    if snapshot.query.derived:
        raise InputError(f"Derived relationships are not stored, so nothing in place can hold a weight. {FOR_A_CLONE}")


def stored_node_values(snapshot: Snapshot, name: str, outputs: Sequence[str]) -> dict[str, Ints]:
    held = {output: node_holders(snapshot.database, node_property(name, output)) for output in outputs}
    return {
        output: np.array([values.get(node.seen.id, NO_VALUE) for node in snapshot.nodes], dtype=np.int64)
        for output, values in held.items()
    }
