"""The steps of a job on an edge list, whether that is a file or a DataFrame."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from neo4j_anonimos.auditing.findings import Audit
from neo4j_anonimos.data_sheet.access import FILE_FORM, Access
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.files.edge_list import (
    EdgeList,
    FrameValues,
    as_release,
    column_about_one_end,
    pseudonymized,
    with_halves_paired,
)
from neo4j_anonimos.files.layout import Layout
from neo4j_anonimos.files.reading import Source, describe_source, read_edge_list
from neo4j_anonimos.files.release.reading import read_earlier, read_release
from neo4j_anonimos.files.release.record import TableRecord
from neo4j_anonimos.graph.published import PublishedValues
from neo4j_anonimos.guard.inspection import inspect_release
from neo4j_anonimos.guard.leaks import Inspection, Secrets, hidden_nodes
from neo4j_anonimos.job.advising import advise_on
from neo4j_anonimos.job.input_metadata import InputMetadata, Replaced
from neo4j_anonimos.job.opening import Opened
from neo4j_anonimos.job.options import Options, check_meaning_is_given
from neo4j_anonimos.job.pipeline import audit_release, make_release, verify_release
from neo4j_anonimos.job.recorded_options import check_withheld_are_named, with_earlier_sample
from neo4j_anonimos.job.results import Advice, Summary, Verification
from neo4j_anonimos.manifest import ListedProperty, Manifest, manifest_of, unlabelled_properties
from neo4j_anonimos.release import Release
from neo4j_anonimos.secret.graph import check_weights
from neo4j_anonimos.secret.reciprocal import refuse_split_halves

FRAME_FILE = "release.parquet"  # What a data sheet takes a DataFrame to be saved as.


class Made(NamedTuple):
    release: Release[FrameValues] | None
    """None after a dry run or an export."""
    summary: Summary
    record: TableRecord


class TableJob:
    """It reads the original as it is made."""

    def __init__(self, original: Source, layout: Layout, opened: Opened, held: Collection[str] = ()):
        """`held` are the pseudonyms of the release that is replaced, or checked."""
        self._original = original
        self._layout = layout
        self._options, self._key, self._monitor = opened
        self.edges = self._read(held)

    def make(self, destination: Source, earlier: TableRecord | None, metadata: InputMetadata) -> Made:
        """`earlier` is the `destination`'s record. `metadata` has what only the caller knows."""
        edges = self.edges
        inspection = self._guard()
        options = with_earlier_sample(self._options, edges.graph.topology, earlier.options if earlier else None)
        metadata = replace(
            metadata,
            read=edges.read,
            manifest=self._manifest(inspection.release, destination, options),
        )
        if earlier:
            lacked = [f"the column {name}" for name in edges.copied.columns if name not in earlier.columns]
            is_there = earlier.entry or not isinstance(destination, Path)
            stored, turnover = read_earlier(destination, earlier, edges, options) if is_there else (None, None)
            names_need_key = options.pseudonymize and earlier.options.pseudonymize
            replaced = Replaced(earlier, lacked, turnover, names_need_key=names_need_key)
            metadata = replace(metadata, earlier=stored, replaced=replaced)
        release, summary, record = make_release(edges.graph, inspection, options, self._key, self._monitor, metadata)
        return Made(release, summary, TableRecord.of(record, edges, self._layout))

    def verify(self, release: Source, record: TableRecord | None) -> Verification:
        published, _, options = self._read_release(release, record)
        result = verify_release(self.edges.graph, published, options, self._monitor)
        return replace(result, read=tuple(self.edges.read))

    def audit(self, release: Source, record: TableRecord | None) -> Audit:
        published, stored, options = self._read_release(release, record)
        inspection = inspect_release(stored, self._secrets(stored), self._monitor, allow=options.allow)
        metadata = InputMetadata(access=self.access_to(release), manifest=self._manifest(stored, release, options))
        graph = self.edges.graph
        audit = audit_release(graph, published, inspection, options, self._monitor, metadata, self._key, record)
        return replace(audit, read=tuple(self.edges.read))

    def advise(self) -> Advice:
        metadata = InputMetadata()
        return advise_on(self.edges.graph, self._guard(), self._options, self._key, self._monitor, metadata)

    def _read(self, held: Collection[str]) -> EdgeList:
        options = self._options
        if options.pseudonymize and not self._key.is_named:
            raise InputError("--pseudonymize needs a key that you keep. Give --key-file, or set ANONIMOS_KEY.")
        self._monitor.step("Reading")
        edges = read_edge_list(self._original, self._layout, options)
        remedy = "Keep only the rows with a weight {condition}, as --skip-unusable does."
        check_weights(edges.graph, options.weight_rule, name="a weight", remedy=remedy)
        if options.pseudonymize:
            edges = pseudonymized(edges, self._key, options, held)
        return with_halves_paired(edges, options) if edges.listed_both_ways else edges

    def _read_release(
        self, release: Source, record: TableRecord | None
    ) -> tuple[PublishedValues, Release[FrameValues], Options]:
        options = self._options
        if record:
            check_withheld_are_named(record.options, options)
            options = with_earlier_sample(options, self.edges.graph.topology, record.options)
        return *read_release(release, self.edges, options, record), options

    def _secrets(self, release: Release[FrameValues]) -> Secrets:
        edges = self.edges
        if not self._options.pseudonymize:
            return Secrets(edges.graph)
        real_names = dict(zip([*edges.graph.topology.nodes, *edges.lone_nodes], edges.real_names, strict=True))
        return Secrets(edges.graph, [[*map(real_names.get, release.names)]], hidden=hidden_nodes(release))

    def _guard(self) -> Inspection[FrameValues]:
        edges = self.edges
        refuse_split_halves(edges.graph, "give --combine max")
        force = self._layout.force
        if self._layout.combine == "count":
            check_meaning_is_given(self._options, "--combine count")
        draft = as_release(edges)
        secrets = self._secrets(draft)
        inspection = inspect_release(draft, secrets, self._monitor, allow=self._options.allow).refuse_leaks(force=force)
        if not force and (name := column_about_one_end(edges)):
            raise InputError(
                f"The column {name!r} describes one end of each edge. An undirected release puts the ends in order of "
                "their names, so the column would then describe the wrong one. Leave it out, or give --keep-direction."
            )
        return inspection

    def _manifest(self, release: Release[FrameValues], destination: Source, options: Options) -> Manifest:
        listed = []
        for end in self.edges.end_names:
            is_hidden = options.pseudonymize and end not in options.real_names
            listed.append(ListedProperty("nodes", end, "pseudonymized" if is_hidden else "copied"))
        listed += unlabelled_properties(release, "weight", options.allow, options.node_outputs, self._layout.coarsen)
        absent = [name for name in self.edges.dropped if name not in release.relationship_values.names]
        listed += [ListedProperty("relationships", name, "left out") for name in absent]
        return manifest_of(release, describe_source(self._original), describe_source(destination), listed)

    def access_to(self, release: Source) -> Access:
        return Access(
            form=FILE_FORM,
            file_name=release.name if isinstance(release, Path) else FRAME_FILE,
            pseudonyms=self._options.pseudonymize,
            real_names=self._options.real_names,
            combined=bool(self._layout.combine),
        )
