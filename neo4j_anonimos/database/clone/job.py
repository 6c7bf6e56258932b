"""A clone as a job's destination: its checks before the long work, and its write after."""

from dataclasses import replace
from typing import Any

from neo4j_anonimos.database.access import Database
from neo4j_anonimos.database.clone.contents import Contents
from neo4j_anonimos.database.clone.target import (
    check_not_source,
    check_replaceable,
    create_target,
    target_exists,
)
from neo4j_anonimos.database.clone.to_files import ARGUMENTS, check_folder, write_import_files
from neo4j_anonimos.database.clone.to_server import ServerWriter
from neo4j_anonimos.database.reading import Snapshot
from neo4j_anonimos.database.record import CLONE, new_record
from neo4j_anonimos.database.settings import Output, Selection
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.results import Summary
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.watch import Watch


class Clone:
    def __init__(self, source: Database, target: Database | None, selection: Selection, output: Output, watch: Watch):
        """With no `target`, the clone goes to files."""
        self._target, self._output, self._watch = target, output, watch
        self.name = output.write_property or selection.property
        self.warnings: list[str] = []
        if not selection.node_key and not output.keep_node_properties:
            self.warnings.append(
                "The clone's nodes have no properties. Give --node-key so that analysts can name them."
            )
        if {selection.property, self.name} & {*output.keep_relationship_properties}:
            raise InputError(
                "--keep-relationship-property names the weight itself, which is never copied. Leave it out."
            )
        if output.overwrite:
            raise InputError("--overwrite is for a release in place. To replace an earlier clone, give --replace.")
        if output.to_files:
            check_folder(output.to_files, may_replace=output.replace)
        self._exists = target is None or target_exists(target)
        if target and self._exists:
            check_not_source(source, target)
            check_replaceable(target, replace=output.replace)

    def prepare(self, snapshot: Snapshot) -> None:
        self._contents = Contents(snapshot, self._output, self.name, self._watch)

    def write(self, snapshot: Snapshot, weights: Floats | Ints, summary: Summary, options: Options) -> dict[str, Any]:
        contents, output, node_key = self._contents, self._output, snapshot.selection.node_key
        contents.check_unchanged()
        if not node_key and summary.sources:  # They are named by the source's ids, which stay out of a clone.
            kept = tuple(phrase.replace(summary.sources[0], "one source") for phrase in summary.kept)
            summary = replace(summary, kept=kept, sources=None)
        details = {
            "types": snapshot.type_names,
            "labels": sorted(contents.labels),
            "digest": contents.digest(weights),
        }
        record = new_record(CLONE, self.name, summary, options, node_key=node_key, **details)
        if self._target:
            if not self._exists:
                create_target(self._target)
            writer = ServerWriter(self._target, contents, weights, record, self._watch)
            outcome = writer.write(options.meaning, may_replace=output.replace)
            message = (
                f"a clone of {record.nodes:,} nodes and {record.relationships:,} relationships, with r.{self.name}."
            )
        else:
            assert output.to_files is not None
            outcome = write_import_files(
                output.to_files, contents, weights, record, self._watch, may_replace=output.replace
            )
            message = (
                f"{output.to_files}. In that folder, run: neo4j-admin database import full @{ARGUMENTS} -- DATABASE"
            )
        if outcome["unchanged"]:
            message = "nothing: the clone is unchanged."
        left_out = contents.left_out | {"constraints_and_indexes": outcome.pop("schema_left_out", [])}
        for what, names in left_out.items():
            message += f"\nLeft out {what.replace('_', ' ')}: {', '.join(names)}." if names else ""
        return {"property": self.name, "clone": True, **outcome, "left_out": left_out, "message": message}
