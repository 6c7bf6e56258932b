"""A stored release laid over its source as that is now, to verify or audit it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace

import numpy as np

from neo4j_anonimos.ends.database.reading.query_options import with_queried_options
from neo4j_anonimos.ends.database.reading.selected_graph import SelectedGraph, select
from neo4j_anonimos.ends.database.reading.source_graph import SourceGraph
from neo4j_anonimos.ends.database.since_release import SinceRelease
from neo4j_anonimos.errors import VerificationError
from neo4j_anonimos.graph.name_index import NameIndex
from neo4j_anonimos.graph.published import PublishedValues
from neo4j_anonimos.graph.topology import UNSELECTED
from neo4j_anonimos.pipeline.data_sheet.access import Access
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.privacy.guard.leaks import Inspection
from neo4j_anonimos.release.contents import Release
from neo4j_anonimos.release.manifest import Manifest
from neo4j_anonimos.support.arrays import Ints, flagged
from neo4j_anonimos.support.pairing import numbers_in


@dataclass(frozen=True, eq=False, kw_only=True)
class StoredRelease:
    source: SourceGraph
    selected: SelectedGraph
    given_options: Options
    """With what they left unsaid taken from the record."""
    held: PublishedValues
    """For each selected relationship, with both halves of a pair."""
    partners: Ints
    """Where each is in the release."""
    since: SinceRelease | None
    mismatch: str | None = None
    """For a clone: how its graph differs from the source's."""
    access: Access
    inspect: Callable[[SelectedGraph, Ints], Inspection]
    """Reads all else that analysts get with it, for these relationships and their partners."""
    manifest: Callable[[Release], Manifest]
    """Lists what that reading found."""

    @property
    def obstacle(self) -> str | None:
        """Why its answers cannot even be checked."""
        if self.since and self.since.removed and self._with_present_nodes(self.selected) != self.given_options:
            return self.mismatch or "A source, or an end of a pair, is no longer on any selected relationship."
        return self.mismatch

    def check_matches(self) -> None:
        if self.since and self.obstacle:
            raise self.since.error(self.obstacle)

    def options(self) -> Options:
        return with_queried_options(self.source, self.selected, self.given_options).options

    def by_edge(self) -> PublishedValues:
        weights = self.held.weights
        edges = self.selected.edges
        topology = self.selected.graph.topology
        count = topology.edge_count
        halves = weights[count:]
        firsts = weights[edges[count:]]
        both_lack_one = np.isnan(halves) & np.isnan(firsts)
        apart = np.flatnonzero((halves != firsts) & ~both_lack_one)
        if len(apart):
            first = topology.describe_edge(edges[count + apart[0]])
            finding = f"{len(apart):,} pairs lack one weight on both halves (first: {first})."
            raise self.since.error(finding) if self.since else VerificationError(f"{finding} Publish again.")
        sealed = None if self.held.ours is None else self.held.ours[:count]
        return PublishedValues(weights[:count], self.held.node_values, sealed)

    @property
    def has_moved_on(self) -> bool:
        """Whether the source has other relationships than a release that is itself undamaged."""
        return bool(self.since and self.since.intact is not False and (self.since.added or self.since.removed))

    def matching_part(self) -> "StoredRelease":
        """Without the source's relationships that the release lacks."""
        whole, source = self.selected, self.source
        is_lacking = flagged(whole.edges[np.isnan(self.held.weights)], whole.graph.topology.edge_count)
        stays = flagged(whole.rows[~is_lacking[whole.edges]], len(whole.rows))
        if not stays.any():
            self.check_matches()
            raise VerificationError("The release has none of the selected relationships. Publish again.")
        source = source.with_only(stays, np.ones(len(source.context.relationships), dtype=np.bool_))
        part = select(source, self.given_options, whole.aliases)
        options = self._with_present_nodes(part)
        has_lost_all_sources = self.given_options.names_sources and not options.names_sources
        has_lost_all_pairs = self.given_options.names_pairs and not options.names_pairs
        if self.since and (has_lost_all_sources or has_lost_all_pairs):
            raise self.since.error("None of the release's sources or pairs is still in the selection.")
        places = np.argsort(whole.rows)[np.flatnonzero(stays)[part.rows]]
        nodes = numbers_in(part.nodes.stored.ids, whole.nodes.stored.ids)
        held = PublishedValues(
            self.held.weights[places],
            {name: values[nodes] for name, values in self.held.node_values.items()},
            None if self.held.ours is None else self.held.ours[places],
        )
        return replace(
            self, source=source, selected=part, given_options=options, held=held, partners=self.partners[places]
        )

    def _with_present_nodes(self, selected: SelectedGraph) -> Options:
        options = self.given_options
        if not (options.sources or options.pairs):
            return options
        index = NameIndex(selected.graph.topology)

        def is_present(name: Hashable) -> bool:
            return index.find(name) not in (None, UNSELECTED)

        pairs = [pair for pair in options.pairs if all(map(is_present, pair))]
        sources = [*filter(is_present, options.sources)]
        if (len(sources), len(pairs)) == (len(options.sources), len(options.pairs)):
            return options
        return replace(options, sources=tuple(sources), pairs=tuple(pairs))
