"""The jobs of one file, which must know of each other.

An audit adds up the answers of all jobs on the same weights, and jobs that share a clone must not give each other away.
Their records would not do: a job may not have run yet, and no record says whose weights were withheld.
"""

import contextlib
import itertools
from collections.abc import Collection, Hashable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from neo4j_anonimos.ends.database.clone.draft import CloneDraft
from neo4j_anonimos.ends.database.clone.sharing import OtherJobs, own_record, refuse_leaks_beside, refuse_unlike
from neo4j_anonimos.ends.database.clone.target import records_in_target
from neo4j_anonimos.ends.database.reading.naming import Aliases
from neo4j_anonimos.ends.database.reading.query_options import choose
from neo4j_anonimos.ends.database.reading.selected_graph import SelectedGraph
from neo4j_anonimos.ends.database.reading.source_graph import Copies, SourceGraph
from neo4j_anonimos.ends.database.settings import Selection
from neo4j_anonimos.ends.database.setup import DatabaseJob
from neo4j_anonimos.errors import AnonimosError, InputError
from neo4j_anonimos.graph.names import choose_pairs, choose_sources
from neo4j_anonimos.pipeline.history import UNKNOWN
from neo4j_anonimos.pipeline.input_metadata import OtherRelease
from neo4j_anonimos.pipeline.named_nodes import NameResolver
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.pipeline.recorded_options import RecordedOptions
from neo4j_anonimos.pipeline.stand_ins import Hiding, edges_at, withheld_ends
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.monitor import Monitor


class Answers(NamedTuple):
    """What a job keeps. Nodes go by their element ids, which are the same to every job."""

    types: list[str]
    options: Options
    sources: list[str] | None
    pairs: list[tuple[str, str]]
    withheld_nodes: list[str]
    withheld_pairs: list[tuple[str, str]]

    @classmethod
    def of(cls, selected: SelectedGraph) -> "Answers":
        topology = selected.graph.topology
        resolver = NameResolver(topology)
        options = resolver.with_withheld(resolver.with_pairs(resolver.with_sources(selected.options)))

        def ids(nodes: Ints) -> list[str]:
            return selected.database.node_ids.texts(selected.nodes.stored.ids[nodes])

        def pairs_of(ends: Ints) -> list[tuple[str, str]]:
            return [*zip(ids(ends[:, 0]), ids(ends[:, 1]), strict=True)]

        sources = choose_sources(topology, options.sources, options.sample_sources)
        source_ids = ids(sources) if options.names_sources else None
        pairs = pairs_of(choose_pairs(topology, options.pairs, None))
        found = cls(selected.relationships.used_types, options, source_ids, pairs, [], [])
        if (withheld := Hiding.of(topology, options).withheld) is None:
            return found
        nodes, ends = withheld_ends(topology, withheld)
        return found._replace(withheld_nodes=ids(nodes), withheld_pairs=pairs_of(ends))

    def beside(self, selected: SelectedGraph) -> OtherRelease:
        """With the nodes named as in another job's graph."""
        topology, places = selected.graph.topology, selected.places_by_id()

        def name(element_id: str) -> str:
            return str(topology.nodes[places[element_id]]) if element_id in places else UNKNOWN

        sources = None if self.sources is None else tuple(map(name, self.sources))
        pairs = tuple((name(start), name(end)) for start, end in self.pairs)
        recorded = RecordedOptions.of(self.options, sources, pairs, tuple(map(str, self.options.among)))
        if not self.options.withholds:
            return OtherRelease(recorded)
        return OtherRelease(recorded, edges_at(topology, places, self.withheld_nodes, self.withheld_pairs))


class Siblings:
    """It reads each job's source once, however many others need that before the job's own turn."""

    def __init__(self, jobs: Iterable[DatabaseJob] = (), to_run: Collection[str] = (), *, only_checking: bool = False):
        """With `only_checking`, the turns will verify or audit, and so read fewer copied values."""
        self._jobs = {job.name: job for job in jobs}
        self._waiting = [*to_run]
        self._only_checking = only_checking
        self._read_ahead: dict[str, SourceGraph] = {}
        self._answers: dict[str, Answers] = {}
        self._places: dict[str, Hashable] = {}
        self._drafts: dict[str, CloneDraft] = {}
        self._tried: set[str] = set()

    def read(self, job: DatabaseJob, selection: Selection, copies: Copies | None, monitor: Monitor) -> SourceGraph:
        """In a job's own turn."""
        self._waiting = [name for name in self._waiting if name != job.name]
        ahead = self._read_ahead.pop(job.name, None)
        if ahead and (ahead.selection, ahead.copies) == (selection, copies):
            return ahead
        return job.read(selection, copies, monitor)

    def _source_of(self, job: DatabaseJob, monitor: Monitor) -> SourceGraph:
        if job.name in self._read_ahead:
            return self._read_ahead[job.name]
        copies = job.copies.to_compare() if job.copies and self._only_checking else job.copies
        with monitor.stage(f"Reading the job {job.name!r}"):
            source = job.read(job.selection, copies, monitor)
        if job.name in self._waiting:
            self._read_ahead[job.name] = source
        return source

    def _others(self, name: str) -> list[DatabaseJob]:
        return [job for job in self._jobs.values() if job.name != name]

    # For the audit.

    def note_answers(self, name: str, selected: SelectedGraph) -> None:
        """For the jobs that come later."""
        if self._waiting:
            with contextlib.suppress(InputError):  # The job's own turn reports that.
                self._answers[name] = Answers.of(selected)

    def others_answers(
        self, name: str, selected: SelectedGraph, monitor: Monitor
    ) -> tuple[list[OtherRelease], list[str]]:
        """Of the other jobs on the same weights. Also returns a note on each that cannot be read."""
        found, unread, notes = [], [], []
        for other in self._others(name):
            try:
                if _has_same_property(other, selected):
                    found.append(self._answers_of(other, monitor))
            except AnonimosError as error:
                monitor.check()
                unread.append(OtherRelease(_at_most(other.options)))
                notes.append(
                    f"The job {other.name!r} cannot be read, so the audit took it to keep all that it may. {error}"
                )
        types = {*selected.relationships.type_names}
        return [each.beside(selected) for each in found if types.intersection(each.types)] + unread, notes

    def _answers_of(self, job: DatabaseJob, monitor: Monitor) -> Answers:
        if job.name in self._answers:
            return self._answers[job.name]
        if job.name in self._drafts:
            selected = self._drafts[job.name].selected
        else:
            aliases = Aliases(job.key if job.options.pseudonymize else None, real_names=job.options.real_names)
            selected = choose(self._source_of(job, monitor), job.options, aliases)
        return self._answers.setdefault(job.name, Answers.of(selected))

    # For a shared clone.

    def refuse_clashes(self, monitor: Monitor) -> None:
        """Before any job runs."""
        for name, other in itertools.combinations(self._waiting, 2):
            place = self._place(name)
            if place is None or place != self._place(other):
                continue
            if isinstance(place, Path):
                raise InputError(f"The jobs {name!r} and {other!r} both write {place}. Give each its own folder.")
            if unnamed := [each for each in (name, other) if not self._jobs[each].output.job_name]:
                raise InputError(
                    f'Several jobs write to one clone, so each needs a name. Add name = "…" to {unnamed[0]}.'
                )
            if (mine := self._draft(name, monitor)) and (theirs := self._draft(other, monitor)):
                refuse_unlike(mine, theirs)
        for name in self._waiting:
            for theirs in self.others_in_clone(name, monitor).values():
                if theirs and name in self._drafts and not theirs.job.output.force:
                    refuse_leaks_beside(self._drafts[name], theirs)

    def others_in_clone(self, name: str, monitor: Monitor) -> OtherJobs:
        others = {}
        for other in self._sharing_with(name):
            mine, others[other] = self._draft(name, monitor), self._draft(other, monitor)
            try:
                if mine and (theirs := others[other]):
                    refuse_unlike(mine, theirs)
            except InputError:  # If its release is in the clone, this job will be refused there.
                others[other] = None
        return others

    def _sharing_with(self, name: str) -> list[str]:
        """A job whose place is unknown may write to any server."""

        def may_share(other: str) -> bool:
            places = {self._place(name), self._place(other)}
            return None in places or len(places) == 1

        on_servers = [job.name for job in self._jobs.values() if _may_write_to_server(job)]
        return [other for other in on_servers if name in on_servers and other != name and may_share(other)]

    def _place(self, name: str) -> Hashable:
        if name not in self._places:
            self._places[name] = _place_of(self._jobs[name])
        return self._places[name]

    def _draft(self, name: str, monitor: Monitor) -> CloneDraft | None:
        """None for a job that cannot be read. It says why in its own turn."""
        job = self._jobs[name]
        if name not in self._tried and self._place(name):
            self._tried.add(name)
            with contextlib.suppress(AnonimosError):
                job.check_reachable()
                records = records_in_target(job)
                source = self._source_of(job, monitor)
                earlier = own_record(records, job, source.selected.relationships.type_names, self._sharing_with(name))
                self._drafts[name] = CloneDraft(job, source, monitor, earlier, records)
        return self._drafts.get(name)


def _has_same_property(job: DatabaseJob, selected: SelectedGraph) -> bool:
    """Databases are compared by their id, since one may have several addresses and names."""
    has_same_name = job.given_selection.property == selected.selection.property
    return has_same_name and job.source.reached().identity == selected.database.identity


def _at_most(options: Options) -> RecordedOptions:
    """A job's answers, as far as its settings alone bound them."""
    sources = None
    if options.sample_sources or (options.sources and not options.sources_file):
        sources = (UNKNOWN,) * (options.sample_sources or len(options.sources))
    recorded = RecordedOptions.of(options, sources, among=tuple(map(str, options.among)))
    return replace(recorded, between_sources=options.between_sources and bool(sources))


def _may_write_to_server(job: DatabaseJob) -> bool:
    try:
        return not job.output.to_files and job.is_clone
    except InputError:  # Its variables cannot be read.
        return True


def _place_of(job: DatabaseJob) -> Hashable:
    """The same for jobs that write one folder or clone. None in place, or if that cannot be found out."""
    if job.output.to_files:
        return job.output.to_files.resolve()
    with contextlib.suppress(AnonimosError):
        if target := job.target:
            if target.reached().exists():
                return target.identity
            return target.system.identity, (target.name or "").lower()
    return None
