"""Turning the names in a job's flags and lists into nodes of its graph."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from pathlib import Path

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.name_index import NameIndex
from neo4j_anonimos.graph.topology import UNSELECTED, Topology
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.support.name_lists import Listed, all_cells, read_groups, read_names, read_pairs
from neo4j_anonimos.support.words import counted

NO_SOURCE_LEFT = "Erasures took every source out of the selection, so no answer is left to keep. Name another source."


def names_that_may_be_unselected(options: Options) -> set[Hashable]:
    """What to look for in the rest of a database, so as to tell a node with no selected relationship from a typo."""
    in_flags = {*options.withhold, *(name for pair in options.pairs for name in pair)}
    in_files = (all_cells(path) for path in (options.withhold_file, options.pairs_file) if path)
    return in_flags.union(*in_files)


def _is_missing(label: Hashable) -> bool:
    """A DataFrame has NaN for an empty cell."""
    return label in (None, "") or label != label


class NameResolver:
    """Each method gives options that call nodes as the release does, and need no file."""

    def __init__(self, topology: Topology):
        self._topology = topology
        self._index = NameIndex(topology)
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def with_all(self, options: Options) -> Options:
        for step in (self.with_sources, self.with_pairs, self.with_among, self.with_withheld, self.with_communities):
            options = step(options)
        return self.with_groups(options)

    def with_sources(self, options: Options) -> Options:
        if not (options.sources or options.sources_file):
            return options
        listed = self._names_in(options.sources_file)
        if not (names := [*options.sources, *listed.names]):
            raise InputError(f"{options.sources_file} names no source. Put one node's name on each line.")
        staying = [name for name in names if not self._index.is_erased(name)]
        if not staying:
            raise InputError(NO_SOURCE_LEFT)
        if dropped := len(names) - len(staying):
            self.notes.append(f"Dropped {counted(dropped, 'sources')} that an erasure took out of the selection.")
        nodes = self._index.find_selected(staying, "source", listed.advice)
        return replace(options, sources=self._published(nodes), sources_file=None)

    def with_pairs(self, options: Options) -> Options:
        if not (options.pairs or options.pairs_file):
            return options
        listed = self._names_in(options.pairs_file, read_pairs)
        if not (names := [*(name for pair in options.pairs for name in pair), *listed.names]):
            raise InputError(f"{options.pairs_file} names no pair. Put a line 'start,end' for each.")
        ends = self._index.find_known(names, "node", listed.advice)
        pairs = [*zip(ends[::2], ends[1::2], strict=True)]
        selected = [pair for pair in pairs if UNSELECTED not in pair]
        if not selected:
            raise InputError("Each of the pairs has an end that is on no selected relationship. Check the query.")
        if idle := len(pairs) - len(selected):
            self.notes.append(f"Left out {counted(idle, 'pairs')} with an end that is on no selected relationship.")
        in_order = selected if self._topology.directed else [(min(pair), max(pair)) for pair in selected]
        if not (distinct := sorted({(start, end) for start, end in in_order if start != end})):
            raise InputError("Each of the pairs starts and ends at one node. Name two different nodes.")
        nodes = self._topology.nodes
        return replace(options, pairs=tuple((nodes[start], nodes[end]) for start, end in distinct), pairs_file=None)

    def with_among(self, options: Options) -> Options:
        """A database has labels for this. A list for a file may name more nodes than the graph has."""
        if not (options.among or options.among_file):
            return options
        if self._topology.labels is not None:
            return self._with_labels(options, {label for labels in {*self._topology.labels} for label in labels})
        listed = self._names_in(options.among_file)
        nodes = self._index.find_selected(options.among, "node to rank")
        found = [*map(self._index.find, listed.names)]
        nodes += [node for node in found if node is not None]
        if not nodes:
            raise InputError(f"{options.among_file} names no node of the graph. Put one node's name on each line.")
        if absent := found.count(None):
            first = listed.names[found.index(None)].strip()
            self.warnings.append(
                f"{options.among_file} has {counted(absent, 'names')} that no node has (first: {first!r})."
            )
        return replace(options, among=self._published(nodes), among_file=None)

    def _with_labels(self, options: Options, labels: set[str]) -> Options:
        if options.among_file:
            raise InputError("--among-file is for a file. In a database, give the nodes' label: --among LABEL.")
        if unknown := [label for label in options.among if label not in labels]:
            raise InputError(
                f"No selected node has the label {unknown[0]!r}. Give --among one of: {', '.join(sorted(labels))}."
            )
        return replace(options, among=tuple(sorted({*map(str, options.among)})))

    def with_withheld(self, options: Options) -> Options:
        """A list of people who opted out may name some whom this graph does not have, unless that looks like a slip."""
        if not options.withholds:
            return options
        listed = self._names_in(options.withhold_file)
        if listed.is_blank:
            raise InputError(
                f"{options.withhold_file} is empty, so it would withhold nobody. If that is right, give it the header "
                "'node'."
            )
        found = {name: self._index.find(name) for name in listed.names}
        unknown = [name.strip() for name, node in found.items() if node is None]
        if unknown and len(unknown) == len(found):
            raise InputError(
                f"No node has any of the names in {options.withhold_file} (first: {unknown[0]!r}), so it would "
                f"withhold nobody. {self._index.suggestion(unknown[0])} {listed.advice}".strip()
            )
        nodes = self._index.find_known([*dict.fromkeys(options.withhold)], "node to withhold")
        nodes += [node for node in found.values() if node is not None]
        if near := self._index.first_near_miss(unknown, {*nodes}):
            raise InputError(
                f"{options.withhold_file} lists {near[0]!r}, which no node has, and not {near[1]!r}, which one does. "
                "Mend the name. If they are two people, take the first off the list."
            )
        if unknown:
            absent = counted(len(unknown), "names")
            self.notes.append(f"{options.withhold_file} has {absent} that no node has (first: {unknown[0]!r}).")
        if idle := nodes.count(UNSELECTED):
            self.notes.append(f"Of the nodes to withhold, {idle:,} had no selected relationship.")
        withhold = self._published([node for node in nodes if node != UNSELECTED])
        return replace(options, withhold=withhold, withhold_file=None, withheld_edges=options.withheld_edges or ())

    def with_communities(self, options: Options) -> Options:
        if options.communities is None and options.communities_file is None:
            return options
        communities = self._partition(options.communities, options.communities_file, "community")
        return replace(options, communities=communities, communities_file=None)

    def with_groups(self, options: Options) -> Options:
        if not options.reads("groups"):
            return options
        if options.groups is None and options.groups_file is None:
            how = "--groups-file, with a line 'node,group' for each node"
            if self._topology.labels is not None:
                how = "--group-property, the node property that holds them"
            raise InputError(f"--preserve totals needs groups, such as departments. Give {how}.")
        return replace(options, groups=self._partition(options.groups, options.groups_file, "group"), groups_file=None)

    def _partition(
        self, given: Mapping[Hashable, Hashable] | None, path: Path | None, noun: str
    ) -> dict[Hashable, Hashable]:
        """Names outside the graph are skipped."""
        topology = self._topology
        labels = {self._index.find(name): label for name, label in (given or {}).items()}
        listed = read_groups(path, self._index.knows) if path else []
        for line, (name, label) in listed:
            node = self._index.find(name)
            if labels.setdefault(node, label) != label and node != UNSELECTED:
                raise InputError(f"Line {line:,} of {path} gives {name!r} a second {noun}. Keep one of its lines.")
        if lacking := [node for node in range(topology.node_count) if _is_missing(labels.get(node))]:
            first = (topology.real_names or topology.nodes)[lacking[0]]
            raise InputError(
                f"The given partition leaves out {len(lacking):,} of the nodes (first: {first}). "
                f"Give each node a {noun}."
            )
        return {name: labels[node] for node, name in enumerate(topology.nodes)}

    def _names_in(self, path: Path | None, read: Callable[..., Listed] = read_names) -> Listed:
        if not path:
            return Listed([], "", "")
        listed = read(path, self._index.knows)
        self.notes.append(listed.description)
        return listed

    def _published(self, nodes: list[int]) -> tuple[Hashable, ...]:
        return tuple(self._topology.nodes[node] for node in sorted({*nodes}))
