"""The jobs of one file, which must know of each other.

Jobs that share a clone must not give each other away, and an audit adds up the answers of all jobs on the same weights.
Each job's source is read once, however many others need it.
"""

import contextlib
import itertools
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from neo4j_anonimos.ends.database.clone.draft import CloneDraft
from neo4j_anonimos.ends.database.clone.server_destination import ServerDestination
from neo4j_anonimos.ends.database.clone.sharing import OtherJobs, refuse_clash, refuse_leaks_beside, refuse_other_names
from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.database_job import DatabaseJob
from neo4j_anonimos.ends.database.reading.chosen import choose
from neo4j_anonimos.ends.database.reading.naming import Aliases
from neo4j_anonimos.ends.database.reading.selected_graph import SelectedGraph
from neo4j_anonimos.ends.database.reading.source_graph import Copies, SourceGraph
from neo4j_anonimos.ends.database.settings import Selection
from neo4j_anonimos.errors import AnonimosError, InputError
from neo4j_anonimos.graph.names import choose_pairs, choose_sources
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.pipeline.history import UNKNOWN
from neo4j_anonimos.pipeline.input_metadata import OtherRelease
from neo4j_anonimos.pipeline.named_nodes import NameResolver
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.pipeline.recorded_options import RecordedOptions
from neo4j_anonimos.pipeline.stand_ins import Hiding, edges_at, withheld_ends
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.monitor import Monitor

CopiesOf = Callable[[DatabaseJob], Copies | None]


class Unopened(NamedTuple):
    """A job whose key, password or address cannot be used."""

    error: AnonimosError
    property: str
    options: Options


class Answers(NamedTuple):
    """What a job keeps. Nodes go by their element ids, which are the same to every job."""

    types: list[str]
    options: Options
    sources: list[str] | None
    pairs: list[tuple[str, str]]
    withheld_nodes: list[str]
    withheld_pairs: list[tuple[str, str]]

    @classmethod
    def of(cls, selected: SelectedGraph, options: Options) -> "Answers":
        topology = selected.graph.topology
        ids = selected.nodes.stored.ids
        texts = selected.database.node_ids.texts
        resolver = NameResolver(topology)
        options = resolver.with_withheld(resolver.with_pairs(resolver.with_sources(options)))

        def pairs_of(ends: Ints) -> list[tuple[str, str]]:
            return [*zip(texts(ids[ends[:, 0]]), texts(ids[ends[:, 1]]), strict=True)]

        sources = choose_sources(topology, options.sources, options.sample_sources)
        source_ids = texts(ids[sources]) if options.names_sources else None
        pairs = pairs_of(choose_pairs(topology, options.pairs, None))
        found = cls(selected.relationships.used_types, options, source_ids, pairs, [], [])
        if (withheld := Hiding.of(topology, options).withheld) is None:
            return found
        nodes, ends = withheld_ends(topology, withheld)
        return found._replace(withheld_nodes=texts(ids[nodes]), withheld_pairs=pairs_of(ends))

    def beside(self, topology: Topology, places: Mapping[str, int]) -> OtherRelease:
        """For the audit of another job. `places` are those of the element ids among its nodes."""

        def name(element_id: str) -> str:
            return str(topology.nodes[places[element_id]]) if element_id in places else ""

        sources = None if self.sources is None else tuple(map(name, self.sources))
        pairs = tuple((name(start), name(end)) for start, end in self.pairs)
        recorded = RecordedOptions.of(self.options, sources, pairs, tuple(map(str, self.options.among)))
        if not self.options.withholds:
            return OtherRelease(recorded)
        return OtherRelease(recorded, edges_at(topology, places, self.withheld_nodes, self.withheld_pairs))


class JobSet:
    def __init__(
        self,
        jobs: Mapping[str, DatabaseJob | Unopened],
        to_run: Collection[str],
        copies_of: CopiesOf = lambda job: job.copies,
    ):
        """`copies_of` says what a job's own turn will read."""
        self._jobs = jobs
        self._waiting = [*to_run]
        self._copies_of = copies_of
        self._sources: dict[str, SourceGraph] = {}
        """Those that were read ahead of their job's turn."""
        self._answers: dict[str, Answers] = {}
        self._drafts: dict[str, CloneDraft | None] = {}
        self._places: dict[str, Hashable] = {}

    def job(self, name: str) -> DatabaseJob:
        job = self._jobs[name]
        if isinstance(job, Unopened):
            raise job.error
        return job

    def take_source(
        self, name: str, job: DatabaseJob, selection: Selection, copies: Copies | None, monitor: Monitor
    ) -> SourceGraph:
        """For a job's own turn."""
        if name in self._waiting:
            self._waiting.remove(name)
        ahead = self._sources.pop(name, None)
        if ahead and (ahead.selection, ahead.copies) == (selection, copies):
            return ahead
        return job.read(selection, copies, monitor)

    def _read_ahead(self, name: str, monitor: Monitor) -> SourceGraph:
        if name in self._sources:
            return self._sources[name]
        job = self.job(name)
        job.source.check_reachable()
        with monitor.stage(f"Reading the job {name!r}"):
            source = job.read(job.selection, self._copies_of(job), monitor)
        if name in self._waiting:
            self._sources[name] = source
        return source

    def note_answers(self, name: str, selected: SelectedGraph, options: Options) -> None:
        """For the audits of the jobs that come later."""
        if self._waiting:
            with contextlib.suppress(InputError):  # The job's own turn reports that.
                self._answers[name] = Answers.of(selected, options)

    def others_answers(
        self, name: str, selected: SelectedGraph, monitor: Monitor
    ) -> tuple[list[OtherRelease], list[str]]:
        """Of the other jobs on the same weights, with their nodes named as in `selected`. Also returns notes."""
        found, unread, notes = [], [], []
        for other in self._jobs:
            try:
                if other != name and self._has_same_property(other, selected):
                    found.append(self._answers_of(other, monitor))
            except AnonimosError as error:
                monitor.check()
                unread.append(OtherRelease(self._at_most(other)))
                notes.append(f"The job {other!r} cannot be read, so the audit took it to keep all that it may. {error}")
        found = [each for each in found if not {*each.types}.isdisjoint(selected.relationships.type_names)]
        if not found:
            return unread, notes
        ids = selected.database.node_ids.texts(selected.nodes.stored.ids)
        places = {element_id: node for node, element_id in enumerate(ids)}
        return [each.beside(selected.graph.topology, places) for each in found] + unread, notes

    def _at_most(self, name: str) -> RecordedOptions:
        """A job's answers, as far as its settings alone bound them."""
        options = self._jobs[name].options
        sources = None
        if options.sample_sources or (options.sources and not options.sources_file):
            sources = (UNKNOWN,) * (options.sample_sources or len(options.sources))
        recorded = RecordedOptions.of(options, sources, among=tuple(map(str, options.among)))
        return replace(recorded, between_sources=options.between_sources and bool(sources))

    def _has_same_property(self, name: str, selected: SelectedGraph) -> bool:
        """Databases are compared by their id, since one may have several addresses and names."""
        job = self._jobs[name]
        weight = job.property if isinstance(job, Unopened) else job.given_selection.property
        if weight != selected.selection.property:
            return False
        source = self.job(name).source
        source.check_reachable()
        return source.identity == selected.database.identity

    def _answers_of(self, name: str, monitor: Monitor) -> Answers:
        if name not in self._answers:
            if draft := self._drafts.get(name):
                chosen = draft.chosen
            else:
                job = self.job(name)
                aliases = Aliases(job.key if job.options.pseudonymize else None, real_names=job.options.real_names)
                chosen = choose(self._read_ahead(name, monitor), job.options, aliases)
            self._answers[name] = Answers.of(chosen.selected, chosen.options)
        return self._answers[name]

    def others_in_clone(self, name: str, monitor: Monitor) -> OtherJobs:
        """Those that cannot be read, or whose destination cannot be reached, are None."""
        others = {}
        for other in self._sharing_with(name):
            mine, theirs = self._draft(name, monitor), self._draft(other, monitor)
            if mine and theirs:
                try:
                    _refuse_unlike(name, mine, other, theirs)
                except InputError:  # If its release is in the clone, this job will be refused there.
                    theirs = None
            others[other] = theirs
        return others

    def refuse_clashes(self, monitor: Monitor) -> None:
        """Before any job runs."""
        for name, other in itertools.combinations(self._waiting, 2):
            place = self._place(name)
            if place is None or place != self._place(other):
                continue
            if isinstance(place, Path):
                raise InputError(f"The jobs {name!r} and {other!r} both write {place}. Give each its own folder.")
            for each in (name, other):
                if not self.job(each).output.job_name:
                    raise InputError(
                        f'Several jobs write to one clone, so each needs a name. Add name = "…" to {each}.'
                    )
            mine, theirs = self._draft(name, monitor), self._draft(other, monitor)
            if mine and theirs:
                _refuse_unlike(name, mine, other, theirs)
        for name in self._waiting:
            for theirs in self.others_in_clone(name, monitor).values():
                mine = self._drafts[name]
                if mine and theirs and not theirs.job.output.force:
                    refuse_leaks_beside(mine, theirs)

    def _sharing_with(self, name: str) -> Iterator[str]:
        def writes_to_server(job: DatabaseJob | Unopened) -> bool:
            return isinstance(job, Unopened) or (job.is_clone and not job.output.to_files)

        for other, job in self._jobs.items():
            if other != name and writes_to_server(job) and writes_to_server(self._jobs[name]):
                places = {self._place(name), self._place(other)}
                if None in places or len(places) == 1:
                    yield other

    def _place(self, name: str) -> Hashable:
        """The same for jobs that write one folder or clone. None in place, or if that cannot be found out."""
        if name not in self._places:
            self._places[name] = None
            with contextlib.suppress(AnonimosError):
                self._places[name] = _place_of(self.job(name))
        return self._places[name]

    def _draft(self, name: str, monitor: Monitor) -> CloneDraft | None:
        """None for a job that cannot be read. It says why in its own turn."""
        if name not in self._drafts:
            self._drafts[name] = None
            with contextlib.suppress(AnonimosError):
                if self._place(name) and (target := self.job(name).target):
                    others = dict.fromkeys(self._sharing_with(name))
                    destination = ServerDestination(self.job(name), target, monitor, others)
                    destination.job.check_reachable()
                    records = destination.check()
                    self._drafts[name] = destination.draft(self._read_ahead(name, monitor), records)
        return self._drafts[name]


def _place_of(job: DatabaseJob) -> Hashable:
    if job.output.to_files:
        return job.output.to_files.resolve()
    if not (target := job.target):
        return None
    target.check_reachable()
    if target.answers():
        return target.identity
    return Database(target.driver, "system", is_target=True).identity, (target.name or "").lower()


def _refuse_unlike(name: str, mine: CloneDraft, other: str, theirs: CloneDraft) -> None:
    refuse_clash(mine.record, theirs.record)
    refuse_other_names(mine, theirs, f"The jobs {name!r} and {other!r}")
