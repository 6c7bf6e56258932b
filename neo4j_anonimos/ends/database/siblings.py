"""The jobs of one file, which must know of each other.

An audit adds up the answers of all jobs on the same weights, and jobs that share a clone must not give each other away.
Their records would not do: a job may not have run yet, and no record says whose weights were withheld.
"""

import contextlib
import itertools
from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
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
from neo4j_anonimos.pipeline.named_nodes import NameResolver
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.pipeline.record import RecordedOptions
from neo4j_anonimos.pipeline.related import OtherRelease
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


@dataclass(eq=False)
class _Sibling:
    """A job, and what has been found out about it."""

    job: DatabaseJob
    awaits_turn: bool
    only_checking: bool
    read_ahead: SourceGraph | None = None
    answers: Answers | None = None
    draft: CloneDraft | None = None
    """Only if it shares a clone, and can be read."""
    is_drafted: bool = False

    def source(self, monitor: Monitor) -> SourceGraph:
        """It is kept for the job's own turn."""
        if self.read_ahead:
            return self.read_ahead
        job = self.job
        copies = job.copies.to_compare() if job.copies and self.only_checking else job.copies
        with monitor.stage(f"Reading the job {job.name!r}"):
            source = job.read(job.selection, copies, monitor)
        self.read_ahead = source if self.awaits_turn else None
        return source

    def answers_on(self, selected: SelectedGraph, monitor: Monitor) -> Answers | None:
        """None if it has other weights. Databases are compared by their id, since one may have several names."""
        job = self.job
        has_same_property = job.given_selection.property == selected.selection.property
        if not (has_same_property and job.source.reached().identity == selected.database.identity):
            return None
        if not self.answers:
            aliases = Aliases(job.key if job.options.pseudonymize else None, real_names=job.options.real_names)
            own = self.draft.selected if self.draft else choose(self.source(monitor), job.options, aliases)
            self.answers = Answers.of(own)
        return self.answers if {*self.answers.types} & {*selected.relationships.type_names} else None

    @cached_property
    def place(self) -> Hashable:
        """The same for jobs that write one folder or clone. None in place, or if that cannot be found out."""
        if self.job.path:
            return self.job.path.resolve()
        with contextlib.suppress(AnonimosError):
            if target := self.job.target:
                is_there = target.reached().exists()
                return target.identity if is_there else (target.system.identity, (target.name or "").lower())
        return None

    @property
    def may_write_to_server(self) -> bool:
        try:
            return not self.job.path and self.job.is_clone
        except InputError:  # Its variables cannot be read.
            return True

    def may_share_with(self, other: "_Sibling") -> bool:
        """A job whose place is unknown may write to any server."""
        if other is self or not (self.may_write_to_server and other.may_write_to_server):
            return False
        return self.place == other.place or None in (self.place, other.place)


class Siblings:
    """It reads each job's source once, however many others need that before the job's own turn."""

    def __init__(self, jobs: Iterable[DatabaseJob] = (), to_run: Collection[str] = (), *, only_checking: bool = False):
        """With `only_checking`, the turns will verify or audit, and so read fewer copied values."""
        self._all = {job.name: _Sibling(job, job.name in to_run, only_checking) for job in jobs}

    def read(self, job: DatabaseJob, selection: Selection, copies: Copies | None, monitor: Monitor) -> SourceGraph:
        """In a job's own turn."""
        if own := self._all.get(job.name):
            ahead, own.read_ahead, own.awaits_turn = own.read_ahead, None, False
            if ahead and (ahead.selection, ahead.copies) == (selection, copies):
                return ahead
        return job.read(selection, copies, monitor)

    def note_answers(self, name: str, selected: SelectedGraph) -> None:
        """For the audits of the jobs that come later."""
        if any(each.awaits_turn for each in self._all.values()):
            with contextlib.suppress(InputError):  # The job's own turn reports that.
                self._all[name].answers = Answers.of(selected)

    def others_answers(
        self, name: str, selected: SelectedGraph, monitor: Monitor
    ) -> tuple[list[OtherRelease], list[str]]:
        """Of the other jobs on the same weights. Also returns a note on each that cannot be read."""
        found, unread, notes = [], [], []
        for other, sibling in self._all.items():
            try:
                if other != name and (answers := sibling.answers_on(selected, monitor)):
                    found.append(answers.beside(selected))
            except AnonimosError as error:
                monitor.check()
                unread.append(OtherRelease(_at_most(sibling.job.options)))
                notes.append(f"The job {other!r} cannot be read, so the audit took it to keep all that it may. {error}")
        return found + unread, notes

    def refuse_clashes(self, monitor: Monitor) -> None:
        """Before any job runs."""
        waiting = [each for each in self._all.values() if each.awaits_turn]
        for one, other in itertools.combinations(waiting, 2):
            if one.place is None or one.place != other.place:
                continue
            if isinstance(one.place, Path):
                raise InputError(
                    f"The jobs {one.job.name!r} and {other.job.name!r} both write {one.place}. Give each its own "
                    "folder."
                )
            if unnamed := [each.job.name for each in (one, other) if not each.job.output.job_name]:
                raise InputError(
                    f'Several jobs write to one clone, so each needs a name. Add name = "…" to {unnamed[0]}.'
                )
            if (mine := self._draft(one, monitor)) and (theirs := self._draft(other, monitor)):
                refuse_unlike(mine, theirs)
        for one in waiting:
            for theirs in self.others_in_clone(one.job.name, monitor).values():
                if one.draft and theirs and not theirs.job.output.force:
                    refuse_leaks_beside(one.draft, theirs)

    def others_in_clone(self, name: str, monitor: Monitor) -> OtherJobs:
        others = {}
        for other in self._sharing_with(name):
            mine, theirs = self._draft(self._all[name], monitor), self._draft(self._all[other], monitor)
            try:
                if mine and theirs:
                    refuse_unlike(mine, theirs)
            except InputError:  # If its release is in the clone, this job will be refused there.
                theirs = None
            others[other] = theirs
        return others

    def _sharing_with(self, name: str) -> list[str]:
        own = self._all.get(name)
        return [other for other, sibling in self._all.items() if own and own.may_share_with(sibling)]

    def _draft(self, sibling: _Sibling, monitor: Monitor) -> CloneDraft | None:
        """None for a job that cannot be read. It says why in its own turn."""
        job = sibling.job
        if sibling.place and not sibling.is_drafted:
            sibling.is_drafted = True
            with contextlib.suppress(AnonimosError):
                job.check_reachable()
                records = records_in_target(job)
                source = sibling.source(monitor)
                types = source.selected.relationships.type_names
                earlier = own_record(records, job, types, self._sharing_with(job.name))
                sibling.draft = CloneDraft(job, source, monitor, earlier, records)
        return sibling.draft


def _at_most(options: Options) -> RecordedOptions:
    """A job's answers, as far as its settings alone bound them."""
    sources = None
    if options.sample_sources or (options.sources and not options.sources_file):
        sources = (UNKNOWN,) * (options.sample_sources or len(options.sources))
    recorded = RecordedOptions.of(options, sources, among=tuple(map(str, options.among)))
    return replace(recorded, between_sources=options.between_sources and bool(sources))
