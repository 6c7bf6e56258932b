"""What every destination for a table of edges does. One of them adds only where the table and its record are kept."""

from abc import abstractmethod
from collections.abc import Collection
from dataclasses import replace

from neo4j_anonimos.answers.secret.reciprocal import refuse_split_halves
from neo4j_anonimos.ends.files.edge_list import (
    EdgeList,
    FrameValues,
    as_release,
    column_about_one_end,
    pseudonymized,
    with_halves_paired,
    without_rare,
)
from neo4j_anonimos.ends.files.reading import Tabular, describe_source
from neo4j_anonimos.ends.files.release.reading import read_earlier, read_release
from neo4j_anonimos.ends.files.release.record import TableRecord
from neo4j_anonimos.ends.files.release.writing import check_columns
from neo4j_anonimos.ends.files.source import ReadTable
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.groups import GROUP
from neo4j_anonimos.pipeline.data_sheet.access import FILE_FORM, Access
from neo4j_anonimos.pipeline.ends import Context, Destination, Draft, Made, Stored
from neo4j_anonimos.pipeline.input_metadata import InputMetadata, Replaced
from neo4j_anonimos.pipeline.options import Options, check_meaning_is_given
from neo4j_anonimos.pipeline.published_groups import with_groups_to_publish, with_published_groups
from neo4j_anonimos.privacy.guard.inspection import inspect_release
from neo4j_anonimos.privacy.guard.leaks import Inspection, Secrets, hidden_nodes
from neo4j_anonimos.release.contents import Release
from neo4j_anonimos.release.figures import Written
from neo4j_anonimos.release.manifest import ListedProperty, manifest_of, unlabelled_properties
from neo4j_anonimos.support.monitor import Monitor


class TableDestination(Destination[ReadTable]):
    file_name: str
    """For the data sheet. Its ending says which columns can be held."""
    contents: Tabular
    """Where the release is read from."""
    earlier: TableRecord | None = None
    holds_earlier = True
    """Whether the contents are still what that record describes."""

    @abstractmethod
    def write(self, release: Release[FrameValues], edges: EdgeList, record: TableRecord) -> Written | None: ...

    @property
    def name(self) -> str:
        """For the report. A ledger tells destinations apart by it."""
        return describe_source(self.contents)

    def pseudonyms_held(self) -> Collection[str]:
        return ()

    def record(self, monitor: Monitor) -> TableRecord | None:
        return self.earlier

    def draft(self, read: ReadTable, context: Context) -> Draft:
        options = context.options
        read = read._replace(edges=self._named(read.edges, context))
        options = with_groups_to_publish(options, read.edges.graph.topology)
        if options.groups:
            groups = {str(name): str(label) for name, label in options.groups.items()}
            read = read._replace(edges=replace(read.edges, node_attributes={GROUP: groups}))
        edges = read.edges
        check_columns(edges, [*options.node_outputs, *edges.node_attributes], self.file_name)
        inspection = _guarded(read, context)
        metadata = replace(self._metadata(read, inspection.release, options), read=edges.read)
        if record := self.earlier:
            lacked = [f"the column {name}" for name in edges.copied.columns if name not in record.columns]
            stored, turnover = (
                read_earlier(self.contents, record, edges, options) if self.holds_earlier else (None, None)
            )
            names_need_key = options.pseudonymize and record.options.pseudonymize
            replaced = Replaced(record, lacked, turnover, names_need_key=names_need_key)
            metadata = replace(metadata, earlier=stored, replaced=replaced)

        def write(made: Made) -> Written | None:
            context.monitor.step("Writing")
            return self.write(made.release, edges, TableRecord.of(made.record, edges, read.layout))

        return Draft(edges.graph, options, inspection, metadata, write)

    def stored(self, read: ReadTable, context: Context, *, in_part: bool) -> Stored:
        options = context.options
        edges = self._named(read.edges, context)
        values, release = read_release(self.contents, edges, options, self.earlier)
        if whole := _with_all_values(release, read.edges, edges.rare_values):
            # A release may be older than the rule, and then its parallel edges are in the order of all their values.
            edges = self._named(read.edges, context._replace(options=replace(options, allow=(*options.allow, *whole))))
            values, release = read_release(self.contents, edges, options, self.earlier)
        read = read._replace(edges=edges)
        release = replace(release, rare_values=edges.rare_values)
        held = release.node_values.frame.get_column(GROUP, default=None)
        groups = {} if held is None else dict(zip(release.names, held, strict=True))
        options = with_published_groups(options, read.edges.graph.topology, groups)

        def inspect() -> tuple[Inspection, InputMetadata]:
            secrets = _secrets(read.edges, release, options)
            inspection = inspect_release(release, secrets, context.monitor, allow=options.allow)
            return inspection, self._metadata(read, release, options)

        return Stored(read.edges.graph, options, values, inspect, read.edges.read)

    def _named(self, edges: EdgeList, context: Context) -> EdgeList:
        options = context.options
        if options.pseudonymize:
            edges = without_rare(edges, options, context.monitor)
            edges = pseudonymized(edges, context.key, options, self.pseudonyms_held())
        return with_halves_paired(edges, options) if edges.listed_both_ways else edges

    def _metadata(self, read: ReadTable, release: Release[FrameValues], options: Options) -> InputMetadata:
        listed = []
        for end in read.edges.end_names:
            is_hidden = options.pseudonymize and end not in options.real_names
            listed.append(ListedProperty("nodes", end, "pseudonymized" if is_hidden else "copied"))
        listed += unlabelled_properties(release, "weight", options.allow, options.node_outputs, read.layout.coarsen)
        absent = [name for name in read.edges.dropped if name not in release.relationship_values.names]
        listed += [ListedProperty("relationships", name, "left out") for name in absent]
        access = Access(
            form=FILE_FORM,
            file_name=self.file_name,
            pseudonyms=options.pseudonymize,
            real_names=options.real_names,
            combined=bool(read.layout.combine),
        )
        manifest = manifest_of(release, describe_source(read.table), self.name, listed)
        return InputMetadata(access=access, manifest=manifest)


def _with_all_values(release: Release[FrameValues], original: EdgeList, names: Collection[str]) -> list[str]:
    """Those of these columns from which the release left nothing out."""
    held = release.relationship_values.frame
    return [name for name in names if name in held and held[name].count() == original.copied[name].count()]


def _guarded(read: ReadTable, context: Context) -> Inspection[FrameValues]:
    _, layout, edges = read
    options = context.options
    refuse_split_halves(edges.graph, "give --combine max")
    if layout.combine == "count":
        check_meaning_is_given(options, "--combine count")
    draft = as_release(edges)
    inspection = inspect_release(draft, _secrets(edges, draft, options), context.monitor, allow=options.allow)
    inspection.refuse_leaks(force=layout.force)
    if not layout.force and (name := column_about_one_end(edges)):
        raise InputError(
            f"The column {name!r} describes one end of each edge. An undirected release puts the ends in order of "
            "their names, so the column would then describe the wrong one. Leave it out, or give --keep-direction."
        )
    return inspection


def _secrets(edges: EdgeList, release: Release[FrameValues], options: Options) -> Secrets:
    if not options.pseudonymize:
        return Secrets(edges.graph)
    real_names = dict(zip([*edges.graph.topology.nodes, *edges.lone_nodes], edges.real_names, strict=True))
    return Secrets(edges.graph, [[*map(real_names.get, release.names)]], hidden=hidden_nodes(release))
