"""A release as a new property beside the secret one."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial

import numpy as np

from neo4j_anonimos.ends.database.connection.cypher import EACH_RELATIONSHIP, IN_PLACE_LABELS, labelled, of_types
from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.destinations.base import DatabaseDestination
from neo4j_anonimos.ends.database.erasures.store import name_in_records
from neo4j_anonimos.ends.database.in_place.stored import StoredInPlace, is_intact, members, node_property, read_stored
from neo4j_anonimos.ends.database.in_place.update import InPlaceUpdate, nodes_still_the_same
from neo4j_anonimos.ends.database.reading.naming import Aliases, naming_of
from neo4j_anonimos.ends.database.reading.query_options import choose
from neo4j_anonimos.ends.database.reading.selected_graph import SelectedGraph, select
from neo4j_anonimos.ends.database.reading.source_graph import SourceGraph
from neo4j_anonimos.ends.database.records.earlier import earlier_release
from neo4j_anonimos.ends.database.records.lock import release_lock
from neo4j_anonimos.ends.database.records.record import IN_PLACE, Record, draft_record
from neo4j_anonimos.ends.database.records.rehearsal import check_can_read_back, check_can_write
from neo4j_anonimos.ends.database.records.store import confirm, read_outlines, read_records
from neo4j_anonimos.ends.database.records.writing import Pace, describe_transactions, write_release
from neo4j_anonimos.ends.database.stored_release import SinceRelease, StoredRelease
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.pipeline.ends import Disclosure, Draft, Made, Remarks, Replaced
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.privacy.guard.leaks import Inspection
from neo4j_anonimos.release.contents import Release
from neo4j_anonimos.release.figures import Turnover, Written, flow
from neo4j_anonimos.release.manifest import ListedProperty, manifest_of, node_answers
from neo4j_anonimos.support.cypher_text import quoted
from neo4j_anonimos.support.words import counted

FOR_A_CLONE = "Add --to-uri, --to-database or --to-files."
MOST_AT_ONCE = 10_000  # A larger write would hold its locks for too long.
PROBES = 50
TRIED_RELATIONSHIPS = 100  # The trial writes to the first of these that is still there.


class InPlaceDestination(DatabaseDestination):
    @property
    def name(self) -> str:
        return self.job.weight_name

    def describe(self) -> str:
        return f"r.{self.name} in {self.job.source.describe()}"

    def outlines(self) -> list[Record]:
        return read_outlines(self.job.source.reached(), IN_PLACE, self.name)

    def loss(self, record: Record) -> str | None:
        """The application deletes relationships daily, and a new one may get an old id. So most must have lost it."""
        source = self.job.source
        weight = f"r.{quoted(record.property)}"
        statement = f"{EACH_RELATIONSHIP} AND type(r) IN $types RETURN count(r), count({weight})"
        ((seen, weighted),) = source.rows(statement, {"ids": record.probes, "types": record.types})
        if 2 * seen > len(record.probes):
            is_lost = 2 * weighted < seen
        else:  # As after the database was loaded anew.
            is_lost = not source.value(f"{of_types(record.types)} WHERE {weight} IS NOT NULL RETURN true LIMIT 1")
        return f"Its relationships are gone, or have lost their {record.property}." if is_lost else None

    def name_erasures(self, ids: Collection[str]) -> None:
        name_in_records(self.job.source.reached(), ids, IN_PLACE, self.name)

    def read_records(self) -> list[Record]:
        return read_records(self.job.source, IN_PLACE, self.name)

    def checked_records(self) -> list[Record]:
        output = self.job.output
        if output.keep_node_properties or output.keep_relationship_properties or output.replace:
            raise InputError(f"--keep-…-property and --replace are for a clone. {FOR_A_CLONE}")
        if self.job.options.pseudonymize or output.context_query:
            raise InputError(f"--pseudonymize and --context-query are for a clone. {FOR_A_CLONE}")
        if output.coarsen:
            raise InputError(f"--coarsen is for a clone. {FOR_A_CLONE}")
        return self.read_records()

    def prepare(self, source: SourceGraph) -> tuple[SelectedGraph, Draft]:
        database = self.job.source
        self.own = record = next(iter(self.records), None)
        _check_stored(source)
        if self.name in (source.query.weight_inputs.properties or ()):
            raise InputError(f"The weight is computed from {self.name}, which is never changed. Choose another name.")
        selected = choose(source, self.job.options, Aliases(), record.options if record else None)
        self._check_ours(database, selected, record)
        if not selected.options.dry_run:
            self._rehearse(selected)
        last_commit = database.last_commit()
        stored = self._read_stored(database, selected, record)
        beside = (
            f"{self.name} sits beside the secret weights, and hides nothing from someone who can read both. "
            "Give analysts a clone (--to-uri), or deny them the secret property."
        )
        write = partial(self._write, selected, stored, last_commit)
        replaced = _replaced(record, selected, stored) if record else None
        disclosure = self._disclose(selected)
        return selected, Draft(selected.graph, selected.options, disclosure, write, Remarks(notes=[beside]), replaced)

    def lay_over(self, source: SourceGraph, options: Options) -> StoredRelease:
        record = self.own
        _check_stored(source)
        selected = select(source, options, Aliases())
        stored = read_stored(source.database, selected, self.name, record, self.monitor, on_selected_types=True)
        is_named_alike = record and record.naming == naming_of(source.selection)
        held = stored.published(selected, record if is_named_alike else None, stored.node_values)
        since = None
        if record and held.ours is not None:
            intact = is_intact(selected, record, stored, held, self.monitor)
            staying = int(held.ours.sum())
            since = SinceRelease(record.published_at, intact, len(held.ours) - staying, max(record.size - staying, 0))
        partners = np.arange(len(selected.relationships), dtype=np.int32)
        return StoredRelease(source, selected, held, partners, since, lambda part, _: self._disclose(part))

    def _disclose(self, selected: SelectedGraph) -> Disclosure:
        """There is nothing for the guard to find."""
        release = selected.weights_only()
        outputs = {output: node_property(self.name, output) for output in selected.options.node_outputs}
        listed = [ListedProperty(f":{each}", self.name, "new weights") for each in release.weighted_types]
        listed += node_answers([*outputs.values()])
        caveat = "Analysts can read all else in this database, the secret weights too, unless their role denies it."
        place = selected.database.describe()
        with_labels = replace(release, labels=selected.nodes.stored.labels)
        manifest = manifest_of(with_labels, place, f"{place}, in place", listed, job=self.name, caveat=caveat)
        return Disclosure(Inspection(release), selected.access(self.name, outputs), manifest)

    def _rehearse(self, selected: SelectedGraph) -> None:
        database = self.job.source
        trials = [
            f"CREATE ({labelled(sorted(IN_PLACE_LABELS))} {{run: ''}})",
            f"{EACH_RELATIONSHIP} WITH r LIMIT 1 SET r.{quoted(self.name)} = 1",
        ]
        ids = database.relationship_ids.texts(selected.relationships.ids[:TRIED_RELATIONSHIPS])
        check_can_write(database, trials, {"ids": ids}, "WRITE")
        if not self.records:
            check_can_read_back(database, IN_PLACE_LABELS)

    def _check_ours(self, database: Database, selected: SelectedGraph, earlier: Record | None) -> None:
        """We own a property on the types that our record lists. On any other, a value there is someone else's."""
        if self.job.options.overwrite:
            return
        places = {}
        if unclaimed := sorted({*selected.relationships.used_types} - {*(earlier.types if earlier else ())}):
            places["relationships", self.name] = f"{of_types(unclaimed)} WHERE r.{quoted(self.name)} IS NOT NULL"
        for output in {*selected.options.node_outputs} - {*(earlier.node_outputs if earlier else ())}:
            name = node_property(self.name, output)
            places["nodes", name] = f"MATCH (n) WHERE n.{quoted(name)} IS NOT NULL"
        for (owners, name), match in places.items():
            if count := database.value(f"{match} RETURN count(*)"):
                raise InputError(
                    f"{count:,} {owners} already have a {name!r} that we did not write. "
                    "Choose another --write-property, or give --overwrite to replace it."
                )

    def _read_stored(self, database: Database, selected: SelectedGraph, record: Record | None) -> StoredInPlace:
        """Unless it was told to overwrite, `_check_ours` has found nothing on types that the record lacks."""
        overwrites = self.job.options.overwrite
        return read_stored(database, selected, self.name, record, self.monitor, on_selected_types=overwrites)

    def _write(self, selected: SelectedGraph, stored: StoredInPlace, last_commit: str | None, made: Made) -> Written:
        """`stored` is what the database held before the solve, at that commit."""
        release = made.release
        ids = selected.relationships.ids
        mine = replace(
            draft_record(IN_PLACE, self.name, release, selected).finished(made, selected.name_hashes),
            probes=selected.database.relationship_ids.texts(ids[:: len(ids) // PROBES + 1]),
            members=members(selected, release, slice(None)),
        )
        with release_lock(self.job.source, mine.lock_name, last_commit) as (database, is_unchanged):
            earlier = next(iter(read_records(database, IN_PLACE, self.name)), None)
            self.check_not_overtaken(mine, earlier)
            if not (is_unchanged and earlier == self.own):
                self._check_ours(database, selected, earlier)
                stored = self._read_stored(database, selected, earlier)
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

    def _describe(self, release: Release, update: InPlaceUpdate, *, unchanged: bool, atomic: bool) -> Written:
        count, total = update.written, len(release.relationships)
        share = f"{count:,}" if count == total else f"{count:,} of {total:,}"
        message = f"r.{self.name} on {share} relationships, {describe_transactions(atomic)}."
        message += "".join(f" Nodes hold {node_property(self.name, name)}." for name in release.node_outputs)
        if update.gone:
            message += f" Skipped {counted(update.gone, 'relationships')} that had gone, or whose node had another key."
        if len(update.stale):
            message += f" Removed it from {len(update.stale):,} that the query no longer selects."
        return Written(
            property=self.name,
            clone=False,
            unchanged=unchanged,
            atomic=atomic,
            weights_written=count,
            gone=update.gone,
            stale_removed=len(update.stale),
            message=f"nothing: r.{self.name} is unchanged." if unchanged else message,
        )


def _replaced(record: Record, selected: SelectedGraph, stored: StoredInPlace) -> Replaced:
    """Only a weight that we would take off a relationship counts as removed. No node is."""
    staying = int((~np.isnan(stored.weights)).sum())
    turnover = Turnover(
        nodes=flow(len(selected.nodes), len(selected.nodes), len(selected.nodes)),
        relationships=flow(staying + len(stored.stale), staying, len(stored.weights)),
    )
    values = earlier_release(selected, record, stored.published(selected, record, record.node_outputs))
    return Replaced(record, erased=selected.erased.since(record.erasures), turnover=turnover, values=values)


def _check_stored(source: SourceGraph) -> None:
    if source.query.derived:
        raise InputError(f"Derived relationships are not stored, so nothing in place can hold a weight. {FOR_A_CLONE}")
