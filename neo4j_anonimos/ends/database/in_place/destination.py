"""Writing the release to a property beside the secret one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from neo4j_anonimos.ends.database.connection.cypher import EACH_RELATIONSHIP, IN_PLACE_LABELS, labelled, of_types
from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.database_job import DatabaseJob
from neo4j_anonimos.ends.database.in_place.stored import Stored, members, node_property, read_stored
from neo4j_anonimos.ends.database.in_place.update import InPlaceUpdate, nodes_still_the_same
from neo4j_anonimos.ends.database.place import Prepared
from neo4j_anonimos.ends.database.reading.chosen import Chosen, choose
from neo4j_anonimos.ends.database.reading.naming import Aliases
from neo4j_anonimos.ends.database.reading.selected_graph import SelectedGraph
from neo4j_anonimos.ends.database.reading.source_graph import SourceGraph
from neo4j_anonimos.ends.database.records.earlier import earlier_release
from neo4j_anonimos.ends.database.records.lock import release_lock
from neo4j_anonimos.ends.database.records.record import IN_PLACE, Record, draft_record
from neo4j_anonimos.ends.database.records.rehearsal import check_can_read_back, check_can_write
from neo4j_anonimos.ends.database.records.seal import seal, weight_entries
from neo4j_anonimos.ends.database.records.store import confirm, in_place_record
from neo4j_anonimos.ends.database.records.writing import Pace, describe_transactions, write_release
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.pipeline.data_sheet.access import Access
from neo4j_anonimos.pipeline.ends import Made
from neo4j_anonimos.pipeline.input_metadata import InputMetadata, Replaced
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.privacy.guard.leaks import Inspection
from neo4j_anonimos.release.contents import ListedValues, Release
from neo4j_anonimos.release.figures import Turnover, flow
from neo4j_anonimos.release.manifest import ListedProperty, Manifest, manifest_of, node_answers
from neo4j_anonimos.support.cypher_text import quoted
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.words import counted

FOR_A_CLONE = "Add --to-uri, --to-database or --to-files."
MOST_AT_ONCE = 10_000  # A larger write would hold its locks for too long.
PROBES = 50
TRIED_RELATIONSHIPS = 100  # The trial writes to the first of these that is still there.


class Before(NamedTuple):
    """What the database held before the solve."""

    record: Record | None
    stored: Stored
    last_commit: str | None


@dataclass(frozen=True)
class InPlaceDestination:
    job: DatabaseJob
    monitor: Monitor

    @property
    def name(self) -> str:
        return property_name(self.job)

    def check(self) -> list[Record]:
        name = self.name
        output = self.job.output
        if output.keep_node_properties or output.keep_relationship_properties or output.replace:
            raise InputError(f"--keep-…-property and --replace are for a clone. {FOR_A_CLONE}")
        if self.job.options.pseudonymize or output.context_query:
            raise InputError(f"--pseudonymize and --context-query are for a clone. {FOR_A_CLONE}")
        if output.coarsen:
            raise InputError(f"--coarsen is for a clone. {FOR_A_CLONE}")
        record = in_place_record(self.job.source, name)
        return [record] if record else []

    def prepare(self, source: SourceGraph, records: list[Record]) -> Prepared:
        database = self.job.source
        record = next(iter(records), None)
        check_stored(source)
        if self.name in (source.query.weight_inputs.properties or ()):
            raise InputError(f"The weight is computed from {self.name}, which is never changed. Choose another name.")
        chosen = choose(source, self.job.options, Aliases(), record.options if record else None)
        selected, options = chosen.selected, chosen.options
        self._check_ours(database, selected, options.node_outputs, record)
        if not options.dry_run:
            self._rehearse(selected, is_first=not record)
        last_commit = database.last_commit()
        stored = self._read_stored(database, chosen, record)
        beside = (
            f"{self.name} sits beside the secret weights, and hides nothing from someone who can read both. "
            "Give analysts a clone (--to-uri), or deny them the secret property."
        )
        outputs = stored.outputs_of(selected)
        earlier_outputs = {output: outputs[output] for output in record.node_outputs} if record else {}
        metadata = InputMetadata(
            access=access_in_place(selected, self.name, options),
            notes=[beside],
            manifest=manifest_in_place(selected, self.name, options),
            replaced=_replaced(record, selected, stored) if record else None,
            earlier=earlier_release(selected, record, stored.weights, stored.sealed(selected, record), earlier_outputs),
        )
        write = partial(self._write, chosen, Before(record, stored, last_commit))
        return Prepared(chosen, Inspection(weights_only(selected)), metadata, record, write)

    def _rehearse(self, selected: SelectedGraph, *, is_first: bool) -> None:
        database = self.job.source
        trials = [
            f"CREATE ({labelled(sorted(IN_PLACE_LABELS))} {{run: ''}})",
            f"{EACH_RELATIONSHIP} WITH r LIMIT 1 SET r.{quoted(self.name)} = 1",
        ]
        ids = database.relationship_ids.texts(selected.relationships.ids[:TRIED_RELATIONSHIPS])
        check_can_write(database, trials, {"ids": ids}, "WRITE")
        if is_first:
            check_can_read_back(database, IN_PLACE_LABELS)

    def _read_stored(self, database: Database, chosen: Chosen, record: Record | None) -> Stored:
        """Only on a type that our record lists can the property be ours. On others, `_check_ours` has found none."""
        types = {*record.types} if record else set()
        if self.job.options.overwrite:
            types |= {*chosen.selected.relationships.used_types}
        outputs = {*chosen.options.node_outputs, *(record.node_outputs if record else ())}
        return read_stored(database, chosen.selected, self.name, sorted(types), sorted(outputs), self.monitor)

    def _write(self, chosen: Chosen, before: Before, made: Made) -> dict[str, Any]:
        release = made.release
        selected = chosen.selected
        draft = draft_record(IN_PLACE, self.name, release, chosen.options, selected)
        mine = replace(
            draft.finished(made),
            probes=selected.database.relationship_ids.texts(
                selected.relationships.ids[:: len(selected.edges) // PROBES + 1]
            ),
            seal=seal(weight_entries(selected.name_hashes, release.relationships, release.relationship_weights())),
            members=members(selected, release, np.ones(len(release.relationships), dtype=np.bool_)),
        )
        with release_lock(self.job.source, mine.lock_name, before.last_commit) as (database, is_unchanged):
            self.job.check_no_new_erasure(mine.erasures)
            earlier = in_place_record(database, self.name)
            mine.check_not_overtaken(before.record, earlier)
            stored = before.stored
            if not (is_unchanged and earlier == before.record):
                self._check_ours(database, selected, mine.node_outputs, earlier)
                stored = self._read_stored(database, chosen, earlier)
            update = InPlaceUpdate(selected, release, mine, earlier, stored, np.ones(len(selected.nodes), np.bool_))
            if earlier and not update.size and mine.same_release(earlier):
                confirm(database, earlier)
                return self._describe(release, update, unchanged=True, atomic=True)
            same_nodes = nodes_still_the_same(database, selected, self.monitor)
            if not same_nodes.all():
                mine = replace(mine, members=members(selected, release, selected.relationships.joining(same_nodes)))
                update = InPlaceUpdate(selected, release, mine, earlier, stored, same_nodes)
            at_once = update.size <= MOST_AT_ONCE
            atomic = write_release(database, mine, update.apply, self.monitor, at_once=at_once, pace=Pace.of(database))
        return self._describe(release, update, unchanged=False, atomic=atomic)

    def _describe(self, release: Release, update: InPlaceUpdate, *, unchanged: bool, atomic: bool) -> dict[str, Any]:
        count = update.written
        total = len(release.relationships)
        stale = len(update.stale)
        gone = update.gone
        share = f"{count:,}" if count == total else f"{count:,} of {total:,}"
        message = f"r.{self.name} on {share} relationships, {describe_transactions(atomic)}."
        message += "".join(f" Nodes hold {node_property(self.name, name)}." for name in release.node_outputs)
        if gone:
            message += f" Skipped {counted(gone, 'relationships')} that had gone, or whose node had another key."
        if stale:
            message += f" Removed it from {stale:,} that the query no longer selects."
        return {
            "property": self.name,
            "clone": False,
            "unchanged": unchanged,
            "atomic": atomic,
            "weights_written": count,
            "gone": gone,
            "stale_removed": stale,
            "message": f"nothing: r.{self.name} is unchanged." if unchanged else message,
        }

    def _check_ours(
        self, database: Database, selected: SelectedGraph, outputs: Sequence[str], earlier: Record | None
    ) -> None:
        """We own a property on the types that our record lists. On any other, a value there is someone else's."""
        if self.job.options.overwrite:
            return
        places = {}
        if unclaimed := sorted({*selected.relationships.used_types} - {*(earlier.types if earlier else ())}):
            places["relationships", self.name] = f"{of_types(unclaimed)} WHERE r.{quoted(self.name)} IS NOT NULL"
        for output in {*outputs} - {*(earlier.node_outputs if earlier else ())}:
            name = node_property(self.name, output)
            places["nodes", name] = f"MATCH (n) WHERE n.{quoted(name)} IS NOT NULL"
        for (owners, name), match in places.items():
            if count := database.value(f"{match} RETURN count(*)"):
                raise InputError(
                    f"{count:,} {owners} already have a {name!r} that we did not write. "
                    "Choose another --write-property, or give --overwrite to replace it."
                )


def _replaced(record: Record, selected: SelectedGraph, stored: Stored) -> Replaced:
    """Only a weight that we would take off a relationship counts as removed. No node is."""
    staying = int((~np.isnan(stored.weights)).sum())
    turnover = Turnover(
        nodes=flow(len(selected.nodes), len(selected.nodes), len(selected.nodes)),
        relationships=flow(staying + len(stored.stale), staying, len(stored.weights)),
    )
    return Replaced(record, turnover=turnover, erased=selected.erased.since(record.erasures))


def property_name(job: DatabaseJob) -> str:
    secret = job.given_selection.property
    if job.output.write_property == secret:
        raise InputError("--write-property names the secret property, which is never changed. Choose another name.")
    return job.output.write_property or f"{secret}_anon"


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


def check_stored(source: SourceGraph) -> None:
    if source.query.derived:
        raise InputError(f"Derived relationships are not stored, so nothing in place can hold a weight. {FOR_A_CLONE}")


def access_in_place(selected: SelectedGraph, name: str, options: Options) -> Access:
    return selected.access(name, {output: node_property(name, output) for output in options.node_outputs})


def manifest_in_place(selected: SelectedGraph, name: str, options: Options) -> Manifest:
    release = replace(weights_only(selected), labels=selected.nodes.stored.labels)
    listed = [ListedProperty(f":{each}", name, "new weights") for each in release.weighted_types]
    listed += node_answers([node_property(name, output) for output in options.node_outputs])
    caveat = "Analysts can read all else in this database, the secret weights too, unless their role denies it."
    place = selected.database.describe()
    return manifest_of(release, place, f"{place}, in place", listed, job=name, caveat=caveat)
