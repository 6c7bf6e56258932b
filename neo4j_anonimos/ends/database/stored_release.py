"""A stored release laid over its source as that is now. It tells one that was damaged from one that is out of date."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np

from neo4j_anonimos.ends.database.reading.selected_graph import SelectedGraph, select
from neo4j_anonimos.ends.database.reading.source_graph import SourceGraph
from neo4j_anonimos.errors import MismatchError, VerificationError
from neo4j_anonimos.graph.name_index import NameIndex
from neo4j_anonimos.graph.published import PublishedValues
from neo4j_anonimos.graph.topology import UNSELECTED
from neo4j_anonimos.pipeline.ends import Disclosure
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.release.figures import SinceReleaseFigures
from neo4j_anonimos.support.arrays import Ints, flagged
from neo4j_anonimos.support.pairing import differ, numbers_in
from neo4j_anonimos.support.words import counted


class SinceRelease(NamedTuple):
    """Only published values are compared. An edited secret weight leaves no trace, since we store nothing of it."""

    published_at: str
    intact: bool | None
    """Whether the published weights are as we wrote them. None if an old record cannot tell."""
    added: int
    removed: int
    """Relationships that the query selects and the release lacks; and the other way round."""

    @property
    def message(self) -> str:
        if self.intact is False:
            return (
                f"The release is damaged: someone has changed what was published at {self.published_at}. "
                "Publish again to repair it."
            )
        state = f"The published weights are intact: they are as they were written at {self.published_at}."
        if self.intact is None:
            state = f"The record of {self.published_at} is too old to tell whether someone changed the release."
        changes = "it has the same relationships, but their weights may have been edited"
        if self.added or self.removed:
            changes = f"the query now selects {counted(self.added, 'relationships')} more, and {self.removed:,} fewer"
        return (
            f"{state} The source may have changed since the release: {changes}. If it has not, check that the query "
            "and the options are those of the release. Publish again to bring it up to date."
        )

    def to_json(self) -> SinceReleaseFigures:
        return cast(SinceReleaseFigures, self._asdict() | {"message": self.message})

    def error(self, finding: str) -> MismatchError:
        return MismatchError(f"{finding} {self.message}", {"verified": False, "since_release": self.to_json()})


@dataclass(frozen=True, eq=False)
class StoredRelease:
    source: SourceGraph
    selected: SelectedGraph
    held: PublishedValues
    """For each selected relationship, with both halves of a pair."""
    partners: Ints
    """Where each is in the release."""
    since: SinceRelease | None
    disclose: Callable[[SelectedGraph, Ints], Disclosure]
    """Reads all else that analysts get with it, for these relationships and their partners."""
    mismatch: str | None = None
    """For a clone: how its graph differs from the source's."""

    @property
    def obstacle(self) -> str | None:
        """Why its answers cannot even be checked."""
        if self.since and self.since.removed and _with_present_nodes(self.selected) is not self.selected.options:
            return self.mismatch or "A source, or an end of a pair, is no longer on any selected relationship."
        return self.mismatch

    def check_matches(self) -> None:
        if self.since and self.obstacle:
            raise self.since.error(self.obstacle)

    def by_edge(self) -> PublishedValues:
        weights, edges, topology = self.held.weights, self.selected.edges, self.selected.graph.topology
        count = topology.edge_count
        if len(apart := np.flatnonzero(differ(weights[count:], weights[edges[count:]]))):
            first = topology.describe_edge(edges[count + apart[0]])
            finding = f"{len(apart):,} pairs lack one weight on both halves (first: {first})."
            raise self.since.error(finding) if self.since else VerificationError(f"{finding} Publish again.")
        return _part_of(self.held, slice(count), slice(None))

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
        part = select(source, whole.options, whole.aliases)
        options = _with_present_nodes(part)
        has_lost_all_sources = whole.options.names_sources and not options.names_sources
        has_lost_all_pairs = whole.options.names_pairs and not options.names_pairs
        if self.since and (has_lost_all_sources or has_lost_all_pairs):
            raise self.since.error("None of the release's sources or pairs is still in the selection.")
        places = np.argsort(whole.rows)[np.flatnonzero(stays)[part.rows]]
        held = _part_of(self.held, places, numbers_in(part.nodes.stored.ids, whole.nodes.stored.ids))
        part = replace(part, options=options)
        return replace(self, source=source, selected=part, held=held, partners=self.partners[places])


def _part_of(held: PublishedValues, relationships: Ints | slice, nodes: Ints | slice) -> PublishedValues:
    return PublishedValues(
        held.weights[relationships],
        {name: values[nodes] for name, values in held.node_values.items()},
        None if held.ours is None else held.ours[relationships],
    )


def _with_present_nodes(selected: SelectedGraph) -> Options:
    """Its own options, unless they name a source or a pair that it lacks."""
    options = selected.options
    index = NameIndex(selected.graph.topology)

    def is_present(name: Hashable) -> bool:
        return index.find(name) not in (None, UNSELECTED)

    pairs = [pair for pair in options.pairs if all(map(is_present, pair))]
    sources = [*filter(is_present, options.sources)]
    if (len(sources), len(pairs)) == (len(options.sources), len(options.pairs)):
        return options
    return replace(options, sources=tuple(sources), pairs=tuple(pairs))
