"""Writing the release to a property beside the secret one."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from neo4j_anonimos.database.connection.cypher import EACH_RELATIONSHIP, quoted
from neo4j_anonimos.database.connection.database import Database
from neo4j_anonimos.database.in_place.update import InPlaceUpdate, holders, node_holders, node_property
from neo4j_anonimos.database.reading.selected_graph import ReadOptions, SelectedGraph
from neo4j_anonimos.database.records import lock, record
from neo4j_anonimos.database.records.record import IN_PLACE, Record, new_record, read_record
from neo4j_anonimos.database.records.seal import earlier_release, seal
from neo4j_anonimos.database.records.writing import check_can_write, describe_transactions, write_release
from neo4j_anonimos.database.settings import Output, Selection
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.published import NO_VALUE
from neo4j_anonimos.job.input_metadata import InputMetadata
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.results import Release
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.monitor import Monitor

FOR_A_CLONE = "Add --to-uri, --to-database or --to-files."


class InPlaceDestination:
    """The source as a job's destination: its checks before the long work, and its write after."""

    def __init__(self, source: Database, selection: Selection, options: Options, output: Output, monitor: Monitor):
        self._source, self._output, self._monitor = source, output, monitor
        self.name = property_name(selection, output)
        if output.keep_node_properties or output.keep_relationship_properties or output.replace:
            raise InputError(f"--keep-…-property and --replace are for a clone. {FOR_A_CLONE}")
        if options.pseudonymize or output.context_query:
            raise InputError(f"--pseudonymize and --context-query are for a clone. {FOR_A_CLONE}")
        self.record = read_record(source, IN_PLACE, self.name)
        self.read_options = ReadOptions(published=self.name if self.record else None)

    def prepare(self, selected: SelectedGraph, options: Options) -> InputMetadata:
        check_stored(selected)
        if self.name in selected.weight_inputs:
            raise InputError(f"The weight is computed from {self.name}, which is never changed. Choose another name.")
        self._check_ours(selected, options.node_outputs, self.record)
        if not options.dry_run:
            trials = [
                f"CREATE (:{record.LABEL}:{lock.LABEL} {{run: ''}})",
                f"{EACH_RELATIONSHIP} SET r.{quoted(self.name)} = 1",
            ]
            check_can_write(self._source, trials, {"ids": [selected.relationships.ids[0]]}, "WRITE")
        node_values = stored_node_values(selected, self.name, self.record.node_outputs if self.record else ())
        beside = (
            f"{self.name} sits beside the secret weights, and hides nothing from someone who can read both. "
            "Give analysts a clone (--to-uri), or deny them the secret property. Only a first release says this."
        )
        return InputMetadata(
            warnings=[] if self.record else [beside],
            earlier=earlier_release(selected, self.record, selected.published, node_values),
        )

    def write(self, selected: SelectedGraph, release: Release, options: Options) -> dict[str, Any]:
        assert release.weights is not None
        weights, types = release.weights[selected.edges], selected.relationships.type_names
        details = {"types": types, "seal": seal(selected, weights)}
        mine = new_record(IN_PLACE, self.name, release, options, selected.selection, **details)
        with lock.release_lock(self._source, f"{IN_PLACE}:{self.name}"):
            earlier = read_record(self._source, IN_PLACE, self.name)
            self._check_ours(selected, mine.node_outputs, earlier)
            # If another run has written since the read, the selected graph no longer tells what is stored.
            known = earlier == self.record
            update = InPlaceUpdate(selected, weights, release.node_values, mine, earlier, known, self._monitor)
            unchanged, atomic = update.is_empty and mine.same_release(earlier), True
            if unchanged:
                update.check_graph()
            else:
                atomic = write_release(self._source, mine, update.apply, self._monitor)
        count, stale = len(update.changed), len(update.stale)
        share = f"{count:,}" if count == len(weights) else f"{count:,} of {len(weights):,}"
        message = f"r.{self.name} on {share} relationships, {describe_transactions(atomic)}."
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

    def _check_ours(self, selected: SelectedGraph, outputs: Sequence[str], earlier: Record | None) -> None:
        """We own a property on the types that our record lists. On any other, a value there is someone else's."""
        unclaimed = [kind for kind in selected.relationships.type_names if not earlier or kind not in earlier.types]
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


def check_stored(selected: SelectedGraph) -> None:
    if selected.query.derived:
        raise InputError(f"Derived relationships are not stored, so nothing in place can hold a weight. {FOR_A_CLONE}")


def stored_node_values(selected: SelectedGraph, name: str, outputs: Sequence[str]) -> dict[str, Ints]:
    held = {output: node_holders(selected.database, node_property(name, output)) for output in outputs}
    return {
        output: np.array([values.get(node.stored.id, NO_VALUE) for node in selected.nodes], dtype=np.int64)
        for output, values in held.items()
    }
