"""A clone as a job's destination: its checks before the long work, and its write after."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from neo4j_anonimos.database.clone.alignment import align_weights
from neo4j_anonimos.database.clone.contents import CloneContents, CloneRelease
from neo4j_anonimos.database.clone.differences import refuse_foreign_relationships, turnover
from neo4j_anonimos.database.clone.existing import ExistingClone, properties_to_read, read_existing_clone
from neo4j_anonimos.database.clone.import_cells import check_column_name, check_importable
from neo4j_anonimos.database.clone.import_reader import folder_record, read_folder
from neo4j_anonimos.database.clone.import_writer import ARGUMENTS, check_folder, write_import_files
from neo4j_anonimos.database.clone.refresh_checks import brake, loss_warnings, newly_shown
from neo4j_anonimos.database.clone.schema import copied_schema, list_schema
from neo4j_anonimos.database.clone.server_writer import ServerWriter
from neo4j_anonimos.database.clone.sharing import (
    Companion,
    inspect_beside,
    own_record,
    refuse_clash,
    refuse_leaks_beside,
    stored_release,
)
from neo4j_anonimos.database.clone.target import (
    check_not_source,
    check_replaceable,
    clone_records,
    create_target,
    target_exists,
)
from neo4j_anonimos.database.connection.cypher import labelled
from neo4j_anonimos.database.connection.database import Database
from neo4j_anonimos.database.reading.nodes import ID_PROPERTY, unkeyed_id
from neo4j_anonimos.database.reading.property_values import PropertyScopes
from neo4j_anonimos.database.reading.selected_graph import (
    ReadOptions,
    SelectedGraph,
    naming_of,
    read_selection,
    run_query,
)
from neo4j_anonimos.database.records import lock
from neo4j_anonimos.database.records.record import (
    ANY_LABEL,
    CLONE,
    KEYED_IDS,
    LABEL,
    NO_IDS,
    UNKEYED_IDS,
    Record,
    draft_record,
    roster,
)
from neo4j_anonimos.database.records.seal import earlier_release, seal
from neo4j_anonimos.database.records.writing import check_can_write, describe_transactions
from neo4j_anonimos.database.settings import Output, Selection
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.guard.inspection import Inspection, inspect_release
from neo4j_anonimos.job.disclosure import ONLY_ONCE, refuse_dropped_pseudonyms
from neo4j_anonimos.job.input_metadata import InputMetadata, Replaced
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.results import Summary
from neo4j_anonimos.support.cypher_text import quoted
from neo4j_anonimos.support.hashing import text_hashes
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.words import counted

FRESH_SECONDS = 30  # After a longer solve, the clone is read again even if there seems to be nothing to write.


def clone_read_options(
    selection: Selection, options: Options, copied: PropertyScopes, key: Key, records: Sequence[Record]
) -> ReadOptions:
    if options.pseudonymize and not key.fixed:
        raise InputError("Pseudonyms are made from the key, and there is none. Give --key-file, or set ANONIMOS_KEY.")
    if options.pseudonymize and not naming_of(selection).key_properties:
        raise InputError("--pseudonymize replaces node keys, and there are none. Give --node-key or --label-key.")
    # A clone keeps the ids that it has, or its nodes would all be replaced.
    keyed = key.fixed and all(each.made_up_ids != UNKEYED_IDS for each in records)
    pseudonyms, make_id = key if options.pseudonymize else None, key.made_up_id if keyed else unkeyed_id
    return ReadOptions(cloned=True, copied=copied, pseudonyms=pseudonyms, make_id=make_id)


class CloneDestination:
    def __init__(
        self,
        source: Database,
        target: Database | None,
        selection: Selection,
        options: Options,
        output: Output,
        key: Key,
        monitor: Monitor,
        companions: Mapping[str, Companion | None],
    ):
        """With no `target`, the clone goes to files. `companions` are the other jobs that write to it, by name."""
        self._source, self._target, self._selection, self._output = source, target, selection, output
        self._key, self._monitor, self._companions = key, monitor, companions
        self.name = output.write_property or selection.property
        self._copied = PropertyScopes.as_typed(output.keep_relationship_properties, source)
        self._check_settings(options)
        self._records, self._just_read, self._read_at = list[Record](), list[ExistingClone](), 0.0
        if output.to_files:
            check_folder(output.to_files, may_replace=output.replace)
            for name in (self.name, *naming_of(selection).key_properties):
                check_column_name(name)
            self._records = [*filter(None, [folder_record(output.to_files)])]
        self._exists = target is None or target_exists(target)
        if target and self._exists:
            check_not_source(source, target)
            self._records = clone_records(target)
            for each in self._records if not output.job_name else ():
                check_replaceable(each, replace=output.replace)
            list_schema(target)

    def _check_settings(self, options: Options) -> None:
        output, selection = self._output, self._selection
        clone_read_options(selection, options, self._copied, self._key, ())
        if {selection.property, self.name} & self._copied.owners.keys():
            raise InputError(
                "--keep-relationship-property names the weight itself, which is never copied. Leave it out."
            )
        if output.overwrite:
            raise InputError("--overwrite is for a release in place. To replace an earlier clone, give --replace.")
        copied = PropertyScopes.as_typed(output.keep_node_properties, self._source).owners
        if clash := {*options.node_outputs, ID_PROPERTY} & {*copied, *naming_of(selection).key_properties}:
            raise InputError(f"The clone needs the node property {min(clash)!r} for itself. Do not copy the source's.")

    def read(self, options: Options) -> tuple[SelectedGraph, Options]:
        query = run_query(self._source, self._selection, self._monitor, cloned=True)
        self._types = query.first.relationships.type_names
        self.record, self._others = self._choose(self._records)
        if self.record:
            refuse_dropped_pseudonyms(options, self.record.options, force=self._output.force)
            if self.record.made_up_ids == KEYED_IDS and not (self._key.fixed or self._output.force):
                raise InputError(
                    f"The clone's {ID_PROPERTY} values are made from a key, and this job has none. Give that key with "
                    "--key-file, or --force to replace those nodes by ones whose ids can be guessed."
                )
            if (
                options.undirected and self.record.options.shows_stored_direction
            ):  # Turning them now would hide nothing.
                options = replace(options, keep_direction=True)
        read_options = clone_read_options(self._selection, options, self._copied, self._key, self._records)
        return read_selection(query, self._selection, options, read_options, self._monitor), options

    def _choose(self, records: list[Record]) -> tuple[Record | None, list[Record]]:
        if not self._target:
            return next(iter(records), None), []
        mine = own_record(records, self._output.job_name, self._types, self._companions)
        return mine, [each for each in records if each is not mine]

    def draft(self, selected: SelectedGraph, options: Options) -> tuple[CloneContents, Companion]:
        """The release before it has weights, and without the guard's word on it."""
        output = self._output
        if selected.query.derived and output.keep_relationship_properties and not output.context_query:
            raise InputError("Derived relationships have no stored properties. Leave out --keep-relationship-property.")
        contents = CloneContents(selected, output, self._monitor)
        contents.check_all_present()
        release, ids = contents.release, UNKEYED_IDS if selected.read_options.make_id is unkeyed_id else KEYED_IDS
        record = replace(
            draft_record(CLONE, self.name, release, options, selected.selection),
            job=output.job_name if self._target else None,
            labels=sorted(release.all_labels | {ANY_LABEL for labels in release.labels if not labels}),
            context_types=release.context_types,
            made_up_ids=ids if any(ID_PROPERTY in each for each in release.node_keys) else NO_IDS,
            roster=roster(text_hashes(release.names)),
            size=len(release.relationships),
        ).with_copied(contents.copied("node"), contents.copied("relationship"))
        return contents, Companion(record, release, contents.secrets())

    def prepare(self, selected: SelectedGraph, options: Options) -> tuple[Inspection, InputMetadata]:
        output, monitor = self._output, self._monitor
        self._contents, mine = self.draft(selected, options)
        self._draft, release = mine.record, self._contents.release
        self._check_records(self._records)
        self._schema, self._schema_left_out = copied_schema(self._source, release, self._draft)
        monitor.step("Checking the copied values for secrets")
        inspection = inspect_release(release, mine.secrets).refuse_leaks(force=output.force)
        warnings = [*self._standing_warnings(), *self._guard_beside_others(mine, inspection)]
        if output.to_files:
            check_importable(release)
        if self._target and self._exists and not options.dry_run:
            self._check_can_write(self._target)
        read = [*self._contents.describe(), *self._describe_direction(options)]
        metadata = InputMetadata(
            read=read, access=selected.access(self.name, {}), warnings=warnings, is_first=not self.record
        )
        return inspection, self._with_existing(metadata, self.record) if self.record else metadata

    def _check_records(self, records: list[Record]) -> tuple[Record | None, list[Record]]:
        mine, others = self._choose(records)
        if self._target and not (mine and mine.run == self._draft.run):  # An interrupted attempt may have finished.
            check_replaceable(mine, replace=self._output.replace)
        for other in others:
            refuse_clash(self._draft, other)
        return mine, others

    def _guard_beside_others(self, mine: Companion, inspection: Inspection) -> Iterator[str]:
        """Analysts get every release in the clone. Yields warnings about those that cannot be tested."""
        for companion in filter(None, self._companions.values()):
            if not self._output.force:
                refuse_leaks_beside(companion, mine)
        for other in self._others:
            assert self._target
            stored = stored_release(read_existing_clone(self._target, other, self._monitor), mine.release.topology)
            found = inspect_beside(mine.release, mine.secrets, stored)
            inspection.add(found)
            if self._companions.get(other.job or ""):  # Its own job answers for it, with its own --force.
                continue
            if found.leaks and not self._output.force:
                raise InputError(
                    f"The clone holds {other.describe()}, which would give this release away. {found.leaks[0].finding} "
                    "Take that out of the clone, or give --force."
                )
            untested = f"The clone also holds {other.describe()}, and this release was not tested against its weights"
            is_new = any(newly_shown(self.record or self._draft.emptied(), self._draft, self._contents))
            if other.job in self._companions:
                if is_new and not self._output.force:
                    raise InputError(f"{untested}, since that job cannot be read. Mend it before this one copies more.")
                yield f"{untested}, since that job cannot be read."
            elif is_new or not self.record or (other.job and self._draft.job):
                yield (
                    f"{untested}. Run both from one job file. Or, if it is no longer wanted, remove it with: "
                    f"neo4j-anonimos forget --release-of {shlex.quote(other.types[0])}"
                )

    def _with_existing(self, metadata: InputMetadata, record: Record) -> InputMetadata:
        contents, draft, warnings = self._contents, self._draft, [*metadata.warnings]
        if record.job and record.job != draft.job:
            warnings.append(f"This job takes the place of {record.describe()} in the clone.")
        if gone := sorted({*record.types} - {*draft.types}):
            warnings.append(
                f"The release that this job replaces has :{', :'.join(gone)}, which will be removed. To have both in "
                "the clone, run them as named jobs of one job file."
            )
        replaced = Replaced(record.options, [*newly_shown(record, draft, contents)])
        if self._target:
            existing = read_existing_clone(self._target, record, self._monitor, self._others, draft)
            refuse_foreign_relationships(existing)
            self._just_read, self._read_at = [existing], self._monitor.elapsed
            warnings += loss_warnings(existing, draft, self._others, self._monitor)
        elif not (self._output.to_files and (found := read_folder(self._output.to_files, record, draft))):
            return replace(metadata, warnings=warnings, replaced=replaced)
        else:
            existing = found
        selected, counts = contents.selected, turnover(existing, contents.release)
        _, weights, sealed, outputs = align_weights(selected, existing, np.arange(len(selected.edges)), self._monitor)
        return replace(
            metadata,
            warnings=[*brake(counts, self._output.max_removed), *warnings],
            replaced=replaced,
            earlier=earlier_release(selected, record, weights, sealed, outputs),
            turnover=counts,
        )

    def _standing_warnings(self) -> Iterator[str]:
        """About choices that stand. Each is given once, so that --strict can pass from the second night on."""
        copied = [*self.record.node_properties, *self.record.relationship_properties] if self.record else []
        yield from (warning for name, warning in self._contents.wide_copies() if name not in copied)
        if self.record:
            return
        if not naming_of(self._selection).key_properties and not self._output.keep_node_properties:
            yield (
                f"The clone names its nodes only by a made-up {ID_PROPERTY}. Give --node-key so that analysts can "
                f"find them. {ONLY_ONCE}"
            )
        if self._draft.made_up_ids == UNKEYED_IDS and not self._key.fixed:
            yield (
                f"With no key, {ID_PROPERTY} can reveal the order in which nodes were created. Give --key-file to "
                f"prevent that. {ONLY_ONCE}"
            )
        if self._target and self._target.driver is self._source.driver:
            yield (
                "The clone is on the source's server, where the built-in reader role reads every database. Give "
                f"analysts a role with access to the clone alone. {ONLY_ONCE}"
            )

    def _describe_direction(self, options: Options) -> list[str]:
        if not options.undirected or self._selection.reciprocal:
            return []
        if options.keep_direction:
            return ["The clone shows which way each relationship is stored."]
        return ["The clone's arrows follow the nodes' names and labels. --keep-direction copies the stored ones."]

    def _check_can_write(self, target: Database) -> None:
        draft = self._draft
        on_nodes, on_relationships = (
            ", ".join(f"{quoted(name)}: 0" for name in sorted(each))
            for each in (
                {*draft.node_properties, *properties_to_read(draft)},
                {self.name, *draft.relationship_properties},
            )
        )
        node = f"(n{labelled(sorted({LABEL, lock.LABEL, *self._contents.release.all_labels}))} {{{on_nodes}}})"
        types = (*draft.types, *draft.context_types)
        relationships = "".join(f", (n)-[:{quoted(name)} {{{on_relationships}}}]->(n)" for name in types)
        check_can_write(target, [f"CREATE {node}{relationships}"], {}, "WRITE, CREATE NEW TYPE")

    def write(self, release: CloneRelease, options: Options, summary: Summary) -> dict[str, Any]:
        sealed = seal(text_hashes(release.names), release.relationships, release.relationship_weights())
        record, folder = replace(self._draft.finished(options, summary), seal=sealed), self._output.to_files
        if self._monitor.elapsed - self._read_at > FRESH_SECONDS or not record.same_release(self.record):
            self._just_read.clear()
        self._contents.check_unchanged()
        if self._target:
            if not self._exists:
                create_target(self._target)
            outcome = ServerWriter(self._target, release, self._monitor, self._just_read).write(
                record, self._schema, self._check_records
            )
            sizes = f"{len(release.names):,} nodes and {len(release.relationships):,} relationships"
            message = f"a clone of {sizes}, with r.{self.name}."
            if outcome["applied"]:
                message += f"\nRefreshed {describe_transactions(outcome['atomic'])}: {_describe(outcome['applied'])}."
            if self._others:
                message += f"\nIt shares the clone with {', '.join(each.describe() for each in self._others)}."
        else:
            assert folder is not None
            outcome = write_import_files(
                folder, release, record, self._schema, self._monitor, may_replace=self._output.replace
            )
            message = f"{folder}. In that folder, run: neo4j-admin database import full @{ARGUMENTS} -- DATABASE"
        if outcome["unchanged"]:
            message = "nothing: the clone is unchanged."
        schema = sorted([*self._schema_left_out, *outcome.pop("schema_left_out", [])])
        left_out = self._contents.left_out() | {"constraints_and_indexes": schema}
        for what, names in left_out.items():
            message += f"\nLeft out {what.replace('_', ' ')}: {', '.join(names)}." if names else ""
        return {"property": self.name, "clone": True, **outcome, "left_out": left_out, "message": message}


def _describe(applied: dict[str, dict[str, int]]) -> str:
    parts = [
        f"{counted(count, kind)} {what}" for kind, counts in applied.items() for what, count in counts.items() if count
    ]
    return ", ".join(parts) or "only its record changed"
