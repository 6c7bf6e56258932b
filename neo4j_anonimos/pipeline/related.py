"""Other releases of the same weights, as jobs on today's graph. An attacker may hold them all."""

import json
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from neo4j_anonimos.answers.properties.answer_options import Meaning
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.names import choose_sources
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.pipeline.history import nodes_named_in
from neo4j_anonimos.pipeline.job import Job
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.pipeline.record import RecordedOptions
from neo4j_anonimos.pipeline.stand_ins import Hiding
from neo4j_anonimos.support.arrays import Flags

RECAST = "Some other releases have another direction or meaning. They were judged as if they had this one's."
UNKNOWN = (
    "The sources of another release are not in this graph, or have another key's pseudonyms. The audit used other "
    "sources in their place."
)
NO_GROUPS = "Another release kept totals. Its record does not hold the groups, so the attackers did not get those."
SAME_WITHHELD = "An older ledger does not say whose weights a release withheld. The audit took them to be tonight's."


class Weights(NamedTuple):
    """Which of a database's weights a job reads. None means that it may be any."""

    properties: list[str] | None = None
    types: list[str] | None = None

    def may_be(self, other: "Weights") -> bool:
        return all(
            mine is None or theirs is None or {*mine} & {*theirs} for mine, theirs in zip(self, other, strict=True)
        )


class OtherRelease(NamedTuple):
    """Another release of the same weights, which an attacker may hold too."""

    options: RecordedOptions
    withheld: Flags | None = None
    """Which of today's edges it withheld. None if it withheld none, or nothing says which."""


class Related(NamedTuple):
    beside: list[Job]
    """Those whose answers add something to the job's own."""
    less_hidden: list[tuple[Hiding, list[Job]]]
    """Those that gave a say to weights that the job hides. An attacker would turn to them, so each group is audited."""


def related_jobs(job: Job, others: Sequence[OtherRelease], key: Key, notes: list[str]) -> Related:
    if not others:
        return Related([], [])
    recorded = [each.options for each in others]
    names = nodes_named_in(recorded, job.topology, key)
    found = [*_as_jobs(job, recorded, names, notes)]
    on_costs = [each.options.meaning or "cost" for each in (job, *found) if each.options.reads_costs]
    if len({*on_costs}) > 1 or any(each.undirected != job.options.undirected for each in recorded):
        notes.append(RECAST)
    meaning = next(iter(on_costs), job.options.meaning)
    groups: list[tuple[Hiding, list[Job]]] = []
    for other, each in zip(others, found, strict=True):
        hiding = _hiding_of(other, each, job, notes)
        if hiding.covers(job.hiding):
            continue
        same = next((jobs for known, jobs in groups if known.covers(hiding) and hiding.covers(known)), None)
        if same is None:
            groups.append((hiding, [each]))
        else:
            same.append(each)
    notes[:] = dict.fromkeys(notes)
    less_hidden = [(hiding, _merged(jobs, meaning, None)) for hiding, jobs in groups]
    return Related(_merged(found, meaning, job), less_hidden)


def _hiding_of(other: OtherRelease, as_job: Job, job: Job, notes: list[str]) -> Hiding:
    withheld = other.withheld
    if withheld is None and other.options.withheld and _kind(as_job) == _kind(job) and job.options.withholds:
        withheld = job.hiding.withheld
        notes.append(SAME_WITHHELD)
    return Hiding(withheld, other.options.hide_strongest, as_job.options.large_is_strong, job.hiding.strength)


def _merged(jobs: Sequence[Job], meaning: Meaning | None, own: Job | None) -> list[Job]:
    """Jobs that differ only in their sources become one. What the `own` one keeps is left out."""
    merged: dict[str, Job] = {}
    for each in jobs:
        kind = _kind(each)
        sources = np.union1d(each.sources, merged.get(kind, each).sources)
        if own and kind == _kind(own):
            sources = sources[:0] if each.options.sources_act_together else np.setdiff1d(sources, own.sources)
        if len(sources):
            options = replace(each.options, meaning=meaning)
            merged[kind] = replace(each, options=options, sources=sources.astype(np.int32))
    return [*merged.values()]


def _as_jobs(job: Job, recorded: list[RecordedOptions], names: Mapping[str, int], notes: list[str]) -> Iterator[Job]:
    nodes = job.topology.nodes
    for stored in recorded:
        named = [nodes[names[name]] for name in stored.sources or () if name in names]
        pairs = [(nodes[names[a]], nodes[names[b]]) for a, b in stored.pairs if a in names and b in names]
        lost_sources = stored.sources and not named
        lost_pairs = stored.pairs and not pairs
        if lost_sources or lost_pairs:
            notes.append(UNKNOWN)
        sample = len(stored.sources or ()) if lost_sources else None
        options = Options(
            **stored.answers,
            meaning=stored.meaning,
            among=_ranked(stored, job.topology, names),
            sources=(*named,),
            sample_sources=sample or (1 if lost_pairs and not named else None),
            pairs=(*pairs,),
            groups=job.options.groups if "totals" in stored.preserve else None,
        )
        if options.reads("groups") and not options.groups:
            notes.append(NO_GROUPS)
        yield replace(job, options=options, sources=choose_sources(job.topology, named, options.sample_sources))


def _ranked(stored: RecordedOptions, topology: Topology, names: Mapping[str, int]) -> tuple[Hashable, ...]:
    """If none of its labels or nodes is in this graph, it counts as a ranking of all."""
    if topology.labels is None:
        return tuple(topology.nodes[node] for node in sorted({names[name] for name in stored.among if name in names}))
    present = {label for labels in {*topology.labels} for label in labels} if stored.among else set()
    return tuple(label for label in stored.among if label in present)


def _kind(job: Job) -> str:
    options = job.options
    answers = options.answers | {"preserve": options.properties}
    return json.dumps(
        [answers, job.sources.tolist() if options.sources_act_together else None, options.pairs, options.among],
        default=str,
    )
