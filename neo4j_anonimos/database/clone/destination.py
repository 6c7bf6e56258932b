"""A clone as a job's destination: its checks before the long work, and its write after."""

from typing import Any

import numpy as np

from neo4j_anonimos.database.clone.alignment import align_weights
from neo4j_anonimos.database.clone.contents import CloneContents
from neo4j_anonimos.database.clone.copied_values import CopiedValues
from neo4j_anonimos.database.clone.differences import loss_warnings, refuse_foreign_relationships
from neo4j_anonimos.database.clone.existing import ExistingClone, read_existing_clone, roster
from neo4j_anonimos.database.clone.import_cells import check_column_name, check_importable
from neo4j_anonimos.database.clone.import_reader import folder_record, read_folder
from neo4j_anonimos.database.clone.import_writer import ARGUMENTS, check_folder, write_import_files
from neo4j_anonimos.database.clone.schema import copied_schema, list_schema
from neo4j_anonimos.database.clone.server_writer import ServerWriter
from neo4j_anonimos.database.clone.target import check_not_source, check_replaceable, create_target, target_exists
from neo4j_anonimos.database.connection.cypher import labelled, quoted
from neo4j_anonimos.database.connection.database import Database
from neo4j_anonimos.database.reading.nodes import ID_PROPERTY
from neo4j_anonimos.database.reading.selected_graph import ReadOptions, SelectedGraph, naming_of
from neo4j_anonimos.database.records import lock, record
from neo4j_anonimos.database.records.record import ANY_LABEL, CLONE, Record, new_record
from neo4j_anonimos.database.records.seal import earlier_release, seal
from neo4j_anonimos.database.records.writing import check_can_write, describe_transactions
from neo4j_anonimos.database.settings import Output, Selection
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.job.input_metadata import InputMetadata
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.results import Release
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.words import counted


def clone_read_options(selection: Selection, options: Options, copied: tuple[str, ...], key: Key) -> ReadOptions:
    if options.pseudonymize and not key.fixed:
        raise InputError("Pseudonyms are made from the key, and there is none. Give --key-file, or set ANONIMOS_KEY.")
    if options.pseudonymize and not naming_of(selection).key_properties:
        raise InputError("--pseudonymize replaces node keys, and there are none. Give --node-key or --label-key.")
    return ReadOptions(cloned=True, copied=sorted(set(copied)), pseudonyms=key if options.pseudonymize else None)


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
    ):
        """With no `target`, the clone goes to files."""
        self._target, self._output, self._monitor = target, output, monitor
        self.name = output.write_property or selection.property
        self.read_options = clone_read_options(selection, options, output.keep_relationship_properties, key)
        self._check_settings(selection, options)
        self.record: Record | None = None
        if output.to_files:
            check_folder(output.to_files, may_replace=output.replace)
            for name in (self.name, *naming_of(selection).key_properties):
                check_column_name(name)
            self.record = folder_record(output.to_files)
        self._exists = target is None or target_exists(target)
        if target and self._exists:
            check_not_source(source, target)
            self.record = check_replaceable(target, replace=output.replace)
            list_schema(target)
        self._is_beside = target is not None and target.driver is source.driver

    def _check_settings(self, selection: Selection, options: Options) -> None:
        output = self._output
        if {selection.property, self.name} & {*output.keep_relationship_properties}:
            raise InputError(
                "--keep-relationship-property names the weight itself, which is never copied. Leave it out."
            )
        if output.overwrite:
            raise InputError("--overwrite is for a release in place. To replace an earlier clone, give --replace.")
        if clash := {*options.node_outputs, ID_PROPERTY} & {
            *output.keep_node_properties,
            *naming_of(selection).key_properties,
        }:
            raise InputError(f"The clone needs the node property {min(clash)!r} for itself. Do not copy the source's.")

    def prepare(self, selected: SelectedGraph, options: Options) -> InputMetadata:
        output, monitor = self._output, self._monitor
        if selected.query.derived and output.keep_relationship_properties and not output.context_query:
            raise InputError("Derived relationships have no stored properties. Leave out --keep-relationship-property.")
        self._contents = contents = CloneContents(selected, output, monitor)
        self._schema, self._schema_left_out = copied_schema(contents)
        monitor.step("Looking at the copied properties")
        survey = CopiedValues(contents, guarded=not output.force, carry=check_importable if output.to_files else None)
        survey.check_all_present()
        if self._target and self._exists and not options.dry_run:
            self._check_can_write(self._target, options)
        warnings, earlier = [] if self.record else self._first_warnings(selected), None
        if existing := self._existing():
            weights, outputs = align_weights(selected, existing, np.arange(len(selected.relationships)), monitor)
            earlier = earlier_release(selected, self.record, weights, outputs)
            if self._target:
                refuse_foreign_relationships(existing)
                warnings += loss_warnings(existing, contents, options.node_outputs, monitor)
        return InputMetadata(
            read=contents.describe(),
            warnings=warnings,
            earlier=earlier,
            edge_clues=survey.edge_clues,
            node_clues=survey.node_clues,
        )

    @property
    def node_ids(self) -> list[str]:
        return [node.stored.id for node in self._contents.nodes]

    def _existing(self) -> ExistingClone | None:
        if self.record and self._target:
            return read_existing_clone(self._target, self.record, self._monitor, self._contents)
        return read_folder(self._output.to_files, self.record) if self.record and self._output.to_files else None

    def _first_warnings(self, selected: SelectedGraph) -> list[str]:
        """About choices that stand, so that --strict can pass from the second night on."""
        warnings = []
        if not naming_of(selected.selection).key_properties and not self._output.keep_node_properties:
            warnings.append(
                f"The clone names its nodes only by a made-up {ID_PROPERTY}. Give --node-key so that analysts can "
                "find them."
            )
        if self._is_beside:
            warnings.append(
                "The clone is on the source's server, where the built-in reader role reads every database. Give "
                "analysts a role with access to the clone alone."
            )
        return [f"{text} Only a first release says this." for text in warnings]

    def _check_can_write(self, target: Database, options: Options) -> None:
        contents = self._contents
        keys = {*contents.node_properties, *options.node_outputs, *(node.key_property for node in contents.nodes)}
        on_nodes, on_relationships = (
            ", ".join(f"{quoted(key)}: 0" for key in sorted(each))
            for each in (keys, {self.name, *contents.relationship_properties})
        )
        node = f"(n{labelled(sorted({record.LABEL, lock.LABEL, *contents.labels}))} {{{on_nodes}}})"
        relationships = "".join(
            f", (n)-[:{quoted(name)} {{{on_relationships}}}]->(n)" for name in contents.relationships.type_names
        )
        check_can_write(target, [f"CREATE {node}{relationships}"], {}, "WRITE, CREATE NEW TYPE")

    def write(self, selected: SelectedGraph, release: Release, options: Options) -> dict[str, Any]:
        assert release.weights is not None
        contents, output = self._contents, self._output
        contents.check_unchanged()
        weights, mine = contents.relationship_weights(release.weights), self._new_record(release, options)
        if self._target:
            if not self._exists:
                create_target(self._target)
            writer = ServerWriter(self._target, contents, weights, release.node_values, self._monitor)
            outcome = writer.write(mine, self._schema, may_replace=output.replace)
            message = (
                f"a clone of {len(contents.nodes):,} nodes and {len(weights):,} relationships, with r.{self.name}."
            )
            if outcome["applied"]:
                message += f"\nRefreshed {describe_transactions(outcome['atomic'])}: {_describe(outcome['applied'])}."
        else:
            folder = output.to_files
            assert folder is not None
            outcome = write_import_files(
                folder,
                contents,
                weights,
                release.node_values,
                mine,
                self._schema,
                self._monitor,
                may_replace=output.replace,
            )
            message = f"{folder}. In that folder, run: neo4j-admin database import full @{ARGUMENTS} -- DATABASE"
        if outcome["unchanged"]:
            message = "nothing: the clone is unchanged."
        schema = sorted([*self._schema_left_out, *outcome.pop("schema_left_out", [])])
        left_out = contents.left_out() | {"constraints_and_indexes": schema}
        for what, names in left_out.items():
            message += f"\nLeft out {what.replace('_', ' ')}: {', '.join(names)}." if names else ""
        return {"property": self.name, "clone": True, **outcome, "left_out": left_out, "message": message}

    def _new_record(self, release: Release, options: Options) -> Record:
        assert release.weights is not None
        contents, selected = self._contents, self._contents.selected
        return new_record(
            CLONE,
            self.name,
            release,
            options,
            selected.selection,
            types=selected.relationships.type_names,
            seal=seal(selected, release.weights[selected.edges]),
            labels=sorted(contents.labels | {ANY_LABEL for node in contents.nodes if not node.stored.labels}),
            context_types=contents.context_types,
            node_properties=contents.node_properties,
            relationship_properties=contents.relationship_properties,
            roster=roster([node.name for node in contents.nodes]),
            size=len(contents.relationships),
        )


def _describe(applied: dict[str, dict[str, int]]) -> str:
    parts = [
        f"{counted(count, kind)} {what}" for kind, counts in applied.items() for what, count in counts.items() if count
    ]
    return ", ".join(parts) or "only its record changed"
