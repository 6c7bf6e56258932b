"""A clone as a job's destination: its checks before the long work, and its write after."""

from typing import Any

import numpy as np

from neo4j_anonimos.database import lock, record
from neo4j_anonimos.database.access import Database
from neo4j_anonimos.database.clone.cells import check_column_name, check_importable
from neo4j_anonimos.database.clone.contents import Contents
from neo4j_anonimos.database.clone.differences import losses, refuse_intruders
from neo4j_anonimos.database.clone.from_files import folder_record, read_folder
from neo4j_anonimos.database.clone.held import Held, read_held, roster
from neo4j_anonimos.database.clone.matching import laid_over
from neo4j_anonimos.database.clone.schema import kept_schema, list_schema
from neo4j_anonimos.database.clone.survey import Survey
from neo4j_anonimos.database.clone.target import check_not_source, check_replaceable, create_target, target_exists
from neo4j_anonimos.database.clone.to_files import ARGUMENTS, check_folder, write_import_files
from neo4j_anonimos.database.clone.to_server import ServerWriter
from neo4j_anonimos.database.cypher import labelled, quoted
from neo4j_anonimos.database.earlier import earlier_release, seal
from neo4j_anonimos.database.nodes import OUR_KEY
from neo4j_anonimos.database.reading import Purpose, Snapshot, naming_of
from neo4j_anonimos.database.record import ANY_LABEL, CLONE, Record, new_record
from neo4j_anonimos.database.settings import Output, Selection
from neo4j_anonimos.database.writing import manner, rehearse
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.job.background import Background
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.results import Release
from neo4j_anonimos.support.watch import Watch
from neo4j_anonimos.support.words import counted


def clone_purpose(selection: Selection, options: Options, kept: tuple[str, ...], key: Key) -> Purpose:
    if options.pseudonymize and not key.fixed:
        raise InputError("Pseudonyms are made from the key, and there is none. Give --key-file, or set ANONIMOS_KEY.")
    if options.pseudonymize and not naming_of(selection).keys:
        raise InputError("--pseudonymize replaces node keys, and there are none. Give --node-key or --label-key.")
    return Purpose(cloned=True, kept=sorted(set(kept)), pseudonyms=key if options.pseudonymize else None)


class Clone:
    def __init__(
        self,
        source: Database,
        target: Database | None,
        selection: Selection,
        options: Options,
        output: Output,
        key: Key,
        watch: Watch,
    ):
        """With no `target`, the clone goes to files."""
        self._target, self._output, self._watch = target, output, watch
        self.name = output.write_property or selection.property
        self.purpose = clone_purpose(selection, options, output.keep_relationship_properties, key)
        self._check_settings(selection, options)
        self.record: Record | None = None
        if output.to_files:
            check_folder(output.to_files, may_replace=output.replace)
            for name in (self.name, *naming_of(selection).keys):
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
        if clash := {*options.node_outputs, OUR_KEY} & {*output.keep_node_properties, *naming_of(selection).keys}:
            raise InputError(f"The clone needs the node property {min(clash)!r} for itself. Do not copy the source's.")

    def prepare(self, snapshot: Snapshot, options: Options) -> Background:
        output, watch = self._output, self._watch
        if snapshot.query.derived and output.keep_relationship_properties and not output.context_query:
            raise InputError("Derived relationships have no stored properties. Leave out --keep-relationship-property.")
        self._contents = contents = Contents(snapshot, output, watch)
        self._schema, self._schema_left_out = kept_schema(contents)
        watch.step("Looking at the kept properties")
        survey = Survey(contents, guarded=not output.force, carry=check_importable if output.to_files else None)
        survey.check_all_present()
        if self._target and self._exists and not options.dry_run:
            self._rehearse(self._target, options)
        warnings, earlier = [] if self.record else self._first_warnings(snapshot), None
        if held := self._held():
            weights, outputs = laid_over(snapshot, held, np.arange(len(snapshot.links)), watch)
            earlier = earlier_release(snapshot, self.record, weights, outputs)
            if self._target:
                refuse_intruders(held)
                warnings += losses(held, contents, options.node_outputs, watch)
        return Background(
            read=contents.describe(),
            warnings=warnings,
            earlier=earlier,
            edge_clues=survey.edge_clues,
            node_clues=survey.node_clues,
        )

    @property
    def node_ids(self) -> list[str]:
        return [node.seen.id for node in self._contents.nodes]

    def _held(self) -> Held | None:
        if self.record and self._target:
            return read_held(self._target, self.record, self._watch, self._contents)
        return read_folder(self._output.to_files, self.record) if self.record and self._output.to_files else None

    def _first_warnings(self, snapshot: Snapshot) -> list[str]:
        """About choices that stand, so that --strict can pass from the second night on."""
        warnings = {
            f"The clone names its nodes only by a made-up {OUR_KEY}. Give --node-key so that analysts can find them.": (
                not naming_of(snapshot.selection).keys and not self._output.keep_node_properties
            ),
            "The clone is on the source's server, where the built-in reader role reads every database. Give analysts "
            "a role with access to the clone alone.": self._is_beside,
        }
        return [f"{text} Only a first release says this." for text, applies in warnings.items() if applies]

    def _rehearse(self, target: Database, options: Options) -> None:
        contents = self._contents
        keys = {*contents.node_keys, *options.node_outputs, *(node.key for node in contents.nodes)}
        on_nodes, on_links = (
            ", ".join(f"{quoted(key)}: 0" for key in sorted(each))
            for each in (keys, {self.name, *contents.relationship_keys})
        )
        node = f"(n{labelled(sorted({record.LABEL, lock.LABEL, *contents.labels}))} {{{on_nodes}}})"
        links = "".join(f", (n)-[:{quoted(name)} {{{on_links}}}]->(n)" for name in contents.links.type_names)
        rehearse(target, [f"CREATE {node}{links}"], {}, "WRITE, CREATE NEW TYPE")

    def write(self, snapshot: Snapshot, release: Release, options: Options) -> dict[str, Any]:
        assert release.weights is not None
        contents, output = self._contents, self._output
        contents.check_unchanged()
        weights, mine = contents.link_weights(release.weights), self._new_record(release, options)
        if self._target:
            if not self._exists:
                create_target(self._target)
            writer = ServerWriter(self._target, contents, weights, release.node_values, self._watch)
            outcome = writer.write(mine, self._schema, may_replace=output.replace)
            message = (
                f"a clone of {len(contents.nodes):,} nodes and {len(weights):,} relationships, with r.{self.name}."
            )
            if outcome["applied"]:
                message += f"\nRefreshed {manner(outcome['atomic'])}: {_describe(outcome['applied'])}."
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
                self._watch,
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
        contents, snapshot = self._contents, self._contents.snapshot
        return new_record(
            CLONE,
            self.name,
            release,
            options,
            snapshot.selection,
            types=snapshot.links.type_names,
            seal=seal(snapshot, release.weights[snapshot.edges]),
            labels=sorted(contents.labels | {ANY_LABEL for node in contents.nodes if not node.seen.labels}),
            context_types=contents.context_types,
            node_properties=contents.node_keys,
            relationship_properties=contents.relationship_keys,
            roster=roster([node.name for node in contents.nodes]),
            size=len(contents.links),
        )


def _describe(applied: dict[str, dict[str, int]]) -> str:
    parts = [
        f"{counted(count, kind)} {what}" for kind, counts in applied.items() for what, count in counts.items() if count
    ]
    return ", ".join(parts) or "only its record changed"
