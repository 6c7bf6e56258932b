"""Writing the release to a property beside the secret one."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from neo4j_anonimos.data_sheet.access import Access
from neo4j_anonimos.database.connection.cypher import EACH_RELATIONSHIP
from neo4j_anonimos.database.connection.database import Database
from neo4j_anonimos.database.in_place.update import InPlaceUpdate, holders, node_holders, node_property
from neo4j_anonimos.database.reading.selected_graph import ReadOptions, SelectedGraph, read_selection, run_query
from neo4j_anonimos.database.records import lock, record
from neo4j_anonimos.database.records.record import IN_PLACE, Record, draft_record, in_place_record
from neo4j_anonimos.database.records.seal import Seal, earlier_release, seal
from neo4j_anonimos.database.records.writing import check_can_write, describe_transactions, write_release
from neo4j_anonimos.database.settings import Output, Selection
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.published import NO_VALUE
from neo4j_anonimos.guard.inspection import Inspection
from neo4j_anonimos.job.disclosure import ONLY_ONCE
from neo4j_anonimos.job.input_metadata import InputMetadata, Replaced
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.results import Summary
from neo4j_anonimos.release import ListedValues, Release
from neo4j_anonimos.support.arrays import Flags, Ints
from neo4j_anonimos.support.cypher_text import quoted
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
        if output.max_removed is not None:
            raise InputError(f"--max-removed is for a clone. {FOR_A_CLONE}")
        self._selection, self.record = selection, in_place_record(source, self.name)

    def read(self, options: Options) -> tuple[SelectedGraph, Options]:
        query = run_query(self._source, self._selection, self._monitor, published=self.name if self.record else None)
        return read_selection(query, self._selection, options, ReadOptions(), self._monitor), options

    def prepare(self, selected: SelectedGraph, options: Options) -> tuple[Inspection, InputMetadata]:
        check_stored(selected)
        self._selected = selected
        if self.name in (selected.weight_inputs.properties or ()):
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
            f"Give analysts a clone (--to-uri), or deny them the secret property. {ONLY_ONCE}"
        )
        sealed = sealed_in_place(selected, self.record)
        return Inspection(weights_only(selected)), InputMetadata(
            read=selected.describe([]),
            access=access_in_place(selected, self.name, options),
            warnings=[] if self.record else [beside],
            is_first=not self.record,
            replaced=Replaced(self.record.options) if self.record else None,
            earlier=earlier_release(selected, self.record, selected.published, sealed, node_values),
        )

    def write(self, release: Release, options: Options, summary: Summary) -> dict[str, Any]:
        selected, weights = self._selected, release.weights[release.edges]
        draft = draft_record(IN_PLACE, self.name, release, options, selected.selection)
        mine = replace(
            draft.finished(options, summary), seal=seal(selected.name_hashes, release.relationships, weights)
        )
        with lock.release_lock(self._source, f"{IN_PLACE}:{self.name}"):
            earlier = in_place_record(self._source, self.name)
            self._check_ours(selected, mine.node_outputs, earlier)
            # If another run has written since the read, the selected graph no longer tells what is stored.
            known = earlier == self.record
            update = InPlaceUpdate(selected, weights, release.node_outputs, mine, earlier, known, self._monitor)
            unchanged, atomic = update.is_empty and mine.same_release(earlier), True
            if unchanged:
                update.check_graph()
            else:
                atomic = write_release(self._source, mine, update.apply, self._monitor)
        count, stale = len(update.changed), len(update.stale)
        share = f"{count:,}" if count == len(weights) else f"{count:,} of {len(weights):,}"
        message = f"r.{self.name} on {share} relationships, {describe_transactions(atomic)}."
        message += "".join(f" Nodes hold {node_property(self.name, name)}." for name in release.node_outputs)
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


def weights_only(selected: SelectedGraph) -> Release[ListedValues]:
    """Analysts can read the rest of the database already, so the release adds nothing else."""
    return Release(
        topology=selected.graph.topology,
        names=(),
        relationships=selected.relationships,
        edges=selected.edges,
        node_values=ListedValues(),
        relationship_values=ListedValues(),
    )


def sealed_in_place(selected: SelectedGraph, record: Record | None) -> Flags | None:
    if not (record and record.seal):
        return None
    hashes, relationships = selected.name_hashes, selected.relationships
    return Seal(record.seal).holds(hashes[relationships.tails], hashes[relationships.heads], selected.published)


def check_stored(selected: SelectedGraph) -> None:
    if selected.query.derived:
        raise InputError(f"Derived relationships are not stored, so nothing in place can hold a weight. {FOR_A_CLONE}")


def stored_node_values(selected: SelectedGraph, name: str, outputs: Sequence[str]) -> dict[str, Ints]:
    held = {output: node_holders(selected.database, node_property(name, output)) for output in outputs}
    return {
        output: np.array([values.get(node.stored.id, NO_VALUE) for node in selected.nodes], dtype=np.int64)
        for output, values in held.items()
    }


def access_in_place(selected: SelectedGraph, name: str, options: Options) -> Access:
    return selected.access(name, {output: node_property(name, output) for output in options.node_outputs})
