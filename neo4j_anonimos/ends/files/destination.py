"""What every destination for a table of edges does. One of them adds only where the table and its record are kept."""

from abc import abstractmethod
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from neo4j_anonimos.answers.secret.graph import WeightedGraph
from neo4j_anonimos.answers.secret.reciprocal import refuse_split_halves
from neo4j_anonimos.answers.verification.structure import matched_weights
from neo4j_anonimos.ends.files.edge_list import EdgeList, FrameValues, Origin, as_text
from neo4j_anonimos.ends.files.hiding import pseudonymized
from neo4j_anonimos.ends.files.layout import Layout
from neo4j_anonimos.ends.files.reading import Tabular, read_rows
from neo4j_anonimos.ends.files.record import TableRecord
from neo4j_anonimos.ends.files.release.reading import held_groups, laid_over, read_back
from neo4j_anonimos.ends.files.release.writing import check_columns
from neo4j_anonimos.errors import InputError, VerificationError
from neo4j_anonimos.graph.groups import GROUP
from neo4j_anonimos.graph.pseudonyms import is_made_up, pseudonyms
from neo4j_anonimos.graph.published import PublishedValues
from neo4j_anonimos.pipeline.comparison import NAMES_RETURN, OTHER_KEY, more_real_names
from neo4j_anonimos.pipeline.data_sheet.access import FILE_FORM, Access
from neo4j_anonimos.pipeline.ends import Context, Destination, Disclosure, Draft, Made, Remarks, Replaced, Stored
from neo4j_anonimos.pipeline.named_nodes import NameResolver
from neo4j_anonimos.pipeline.options import Options, check_meaning_is_given
from neo4j_anonimos.privacy.guard.inspection import inspect_release
from neo4j_anonimos.privacy.guard.leaks import Inspection, Secrets, hidden_nodes
from neo4j_anonimos.privacy.guard.statistics import SURPRISE
from neo4j_anonimos.release.contents import Release
from neo4j_anonimos.release.figures import Written
from neo4j_anonimos.release.manifest import ListedProperty, copied_property, manifest_of, node_answers
from neo4j_anonimos.support.arrays import pair_codes
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.pairing import repeated

CHANGED = "The release was edited or saved again since it was published. It is judged as it is now."


class TableDestination(Destination[EdgeList]):
    name: str
    """For the report. A ledger tells destinations apart by it."""
    form = FILE_FORM
    file_name: str
    """These two are for the data sheet. The name's ending says which columns can be held."""
    contents: Tabular
    """Where `load` reads the release from."""
    earlier: TableRecord | None = None
    holds_earlier = True
    """Whether the contents are still what that record describes."""
    is_sealed = False
    """Whether the record proves it."""
    has_named_edges = False
    """Whether users know an edge by its ends, in their order, and by a key. Then a row cannot lose its direction."""

    @abstractmethod
    def write(self, release: Release[FrameValues], origin: Origin, record: TableRecord) -> Written | None: ...

    def load(self, layout: Layout, options: Options) -> EdgeList:
        return read_rows(self.contents, layout, options)

    def pseudonyms_held(self) -> Collection[str]:
        """Those in the release that is there. They protect it even if its record is lost."""
        return ()

    def label(self, group: object) -> object:
        """As the release holds it."""
        return str(group)

    def record(self, monitor: Monitor) -> TableRecord | None:
        return self.earlier

    def draft(self, read: EdgeList, context: Context) -> Draft:
        options = context.options
        read = self._named(read, context)
        origin = read.origin
        graph, release = read.in_order(options.meaning)
        options = NameResolver(graph.topology).with_groups(options)  # Now, so that the guard can read them.
        if options.groups:
            groups = {name: self.label(group) for name, group in options.groups.items()}
            release = replace(release, node_values=FrameValues.of_nodes(release.names, {GROUP: groups}))
        check_columns(release, options.node_outputs, self.file_name)
        if origin.layout.combine == "count":
            check_meaning_is_given(options, "--combine count")
        inspection = _inspect(read.real_names, graph, release, context).refuse_leaks(force=origin.layout.force)
        if not self.has_named_edges:
            _check_direction_may_go(graph, release, force=origin.layout.force)
        del read  # To make room for the earlier release.

        def write(made: Made) -> Written | None:
            context.monitor.step("Writing")
            return self.write(made.release, origin, TableRecord.of(made, origin.layout))

        replaced = self._replaced(self.earlier, release, options) if self.earlier else None
        disclosure = self._disclosure(origin, inspection, options)
        draft = Draft(graph, options, disclosure, write, Remarks(self._how_read(origin)), replaced)
        self.review(draft, origin, context)
        if not self.earlier and (held := {*self.pseudonyms_held()}):
            _keep_pseudonyms(draft, held, context)
        return draft

    def review(self, draft: Draft, origin: Origin, context: Context) -> None:
        """Add any objections and warnings of this kind of place."""

    def _replaced(self, record: TableRecord, release: Release[FrameValues], options: Options) -> Replaced:
        lacked = [f"the column {name}" for name in release.relationship_values.names if name not in record.columns]
        replaced = Replaced(record, lacked, names_need_key=options.pseudonymize and record.options.pseudonymize)
        if self.holds_earlier:
            directed = release.topology.directed
            before = self._read_back(record.columns, options, directed=directed, reciprocal=record.reciprocal)
            replaced.values, replaced.turnover = laid_over(
                before, record.columns, release, exactly=self.has_named_edges
            )
        return replaced

    def stored(self, read: EdgeList, context: Context, *, to_audit: bool) -> Stored:
        options = context.options
        edges = self._named(read, context)
        columns, directed = self._columns_held(edges), edges.has_directed_edges
        released, release = self._read_back(columns, options, directed=directed, reciprocal=edges.listed_both_ways)
        held = release.relationship_values.frame
        if whole := [
            name for name in edges.rare_values if name in held and held[name].count() == read.copied[name].count()
        ]:
            # A release may be older than the rule, and then its parallel edges are in the order of all their values.
            edges = self._named(read, context._replace(options=replace(options, allow=(*options.allow, *whole))))
        graph, _ = edges.in_order(options.meaning)
        topology = graph.topology
        if released.topology.directed != topology.directed:
            raise VerificationError("The release says that it is undirected. Give --undirected, as when it was made.")
        if {*topology.nodes}.isdisjoint(released.topology.nodes):
            raise VerificationError(
                "The release has none of the original's nodes. If it has pseudonyms, give --pseudonymize and its key."
            )
        ours = np.ones(topology.edge_count, dtype=np.bool_) if self.is_sealed else None
        values = PublishedValues(matched_weights(topology, released), release.node_outputs, ours)
        release = replace(release, rare_values=edges.rare_values)
        options = held_groups(release, topology, options)
        changed = [CHANGED] if self.earlier and not self.holds_earlier else []
        stored = Stored(graph, options, values, None, [*self._how_read(edges.origin), *changed])
        if to_audit:
            inspection = _inspect(edges.real_names, graph, release, context)
            stored.disclosure = self._disclosure(edges.origin, inspection, options)
        return stored

    def _named(self, edges: EdgeList, context: Context) -> EdgeList:
        return pseudonymized(edges, context, self.pseudonyms_held()) if context.options.pseudonymize else edges

    def _columns_held(self, edges: EdgeList) -> list[str]:
        """The copied ones that the job names, and then those that only the record does."""
        columns = edges.copied.columns
        lacking = (
            [name for name in self.earlier.columns if name not in columns] if self.earlier and self.is_sealed else []
        )
        if lacking and repeated(edges.pairs()).any():
            raise InputError(
                f"The release's column {lacking[0]!r} tells its parallel edges apart. Give the same --coarsen or "
                "--keep-column as when it was made."
            )
        return [*columns, *lacking]

    def _read_back(
        self, columns: Sequence[str], options: Options, *, directed: bool, reciprocal: bool
    ) -> tuple[WeightedGraph, Release[FrameValues]]:
        layout = Layout(keep_columns=tuple(columns), spaces="keep", reciprocal=reciprocal)
        edges = self.load(layout, replace(options, undirected=not directed))
        return read_back(edges, options)

    def _how_read(self, origin: Origin) -> list[str]:
        """What a file's release leaves out is listed where that is written."""
        if origin.left_out and not isinstance(origin.source, Path):
            return [*origin.read, f"Left out: {', '.join(origin.left_out)}."]
        return origin.read

    def _disclosure(self, origin: Origin, inspection: Inspection, options: Options) -> Disclosure:
        release = inspection.release
        listed = []
        for end in origin.end_names:
            is_hidden = options.pseudonymize and end not in options.real_names
            listed.append(ListedProperty("nodes", end, "pseudonymized" if is_hidden else "copied"))
        listed += [*node_answers(options.node_outputs), ListedProperty("relationships", origin.weight, "new weights")]
        for holder, values in (("nodes", release.node_values), ("relationships", release.relationship_values)):
            for name in values.names:
                expression = origin.layout.coarsen.get(name)
                listed.append(copied_property(holder, name, expression, is_allowed=name in options.allow))
        absent = [name for name in origin.left_out if name not in release.relationship_values.names]
        listed += [ListedProperty("relationships", name, "left out") for name in absent]
        access = Access(
            form=self.form,
            file_name=self.file_name,
            weight=origin.weight,
            pseudonyms=options.pseudonymize,
            real_names=options.real_names,
            combined=bool(origin.layout.combine),
        )
        source = origin.source.absolute() if isinstance(origin.source, Path) else origin.source
        return Disclosure(inspection, access, manifest_of(release, str(source), self.name, listed))


def _keep_pseudonyms(draft: Draft, held: set[str], context: Context) -> None:
    """With no record, the release itself must say what it protects. The original's own names may be pseudonyms."""
    nodes, objections = draft.graph.topology.nodes, draft.remarks.objections
    draft.continues_pseudonyms = not held.isdisjoint(nodes)
    if not draft.continues_pseudonyms:
        objections.append(OTHER_KEY if context.options.pseudonymize else NAMES_RETURN)
    elif not held.isdisjoint(pseudonyms(context.key, [name for name in nodes if not is_made_up(name)])):
        objections.append(more_real_names(context.options.real_names))


def _inspect(
    real_names: Mapping[Hashable, str], graph: WeightedGraph, release: Release[FrameValues], context: Context
) -> Inspection:
    secrets = Secrets(graph)
    if context.options.pseudonymize:
        hidden = {name: real for name, real in real_names.items() if name != real}
        secrets = Secrets(graph, [[*map(hidden.get, release.names)]], hidden=hidden_nodes(release))
    return inspect_release(release, secrets, context.monitor, allow=context.options.allow)


def _check_direction_may_go(graph: WeightedGraph, release: Release[FrameValues], *, force: bool) -> None:
    refuse_split_halves(graph, "give --combine max")
    if not force and (name := _column_about_one_end(graph, release)):
        raise InputError(
            f"The column {name!r} describes one end of each edge. An undirected release puts the ends in order of "
            "their names, so the column would then describe the wrong one. Leave it out, or give --keep-direction."
        )


def _column_about_one_end(graph: WeightedGraph, release: Release[FrameValues]) -> str | None:
    """A copied column that has one value for each first end, or each second one, as source_city would."""
    if graph.turned is None or not release.relationship_values.names:
        return None
    stored = graph.as_stored().topology
    for column in release.relationship_values.frame:
        values = as_text(column.to_frame()).rank("dense").to_numpy().astype(np.int64)
        luck = np.log(np.bincount(values).max() / len(values))  # That an edge has the same value as another.
        for ends in (stored.tails, stored.heads):
            nodes = len(np.unique(ends))
            has_one_value_each = len(np.unique(pair_codes(ends, values))) == nodes
            is_beyond_luck = (nodes - len(ends)) * luck > SURPRISE
            if has_one_value_each and is_beyond_luck:
                # If it is about the second ends too, it may be about the pair, as a component's number is.
                both = pair_codes(np.append(stored.tails, stored.heads), np.tile(values, 2))
                if len(np.unique(both)) > stored.node_count:
                    return column.name
    return None
