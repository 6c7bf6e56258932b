"""Other releases of the same weights, as jobs on today's graph. An attacker may hold them all."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.names import choose_sources
from neo4j_anonimos.job.job import Job
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.recorded_options import ANSWERS

RECAST = "Some other releases have another direction or meaning. They were judged as if they had this one's."
UNKNOWN = (
    "The sources of another release are not in this graph, or have another key's pseudonyms. The audit used other "
    "sources in their place."
)


def related_jobs(job: Job, recorded: Iterable[Mapping[str, Any]], key: Key, notes: list[str]) -> list[Job]:
    """Those that add something to `job`. Releases that differ only in their sources become one."""
    recorded, topology = [*recorded], job.topology
    if not recorded:
        return []
    names = {
        str(name): node for known in (topology.real_names or (), topology.nodes) for node, name in enumerate(known)
    }
    if not topology.real_names and any(each.get("pseudonymize") for each in recorded):
        names |= {key.pseudonym(name): node for node, name in enumerate(topology.nodes)}
    found = [*_as_jobs(job, recorded, names, notes)]
    on_costs = [
        each.options.meaning for each in (job, *found) if any(kept.reads_costs for kept in each.options.kept_properties)
    ]
    if len({*on_costs}) > 1 or any(bool(each.get("undirected")) != job.options.undirected for each in recorded):
        notes.append(RECAST)
    merged: dict[str, Job] = {}
    for each in found:
        kind = _kind(each)
        sources = np.union1d(each.sources, merged.get(kind, each).sources)
        if kind == _kind(job) and not each.options.sources_act_together:
            sources = np.setdiff1d(sources, job.sources)
        if len(sources) and (kind != _kind(job) or not each.options.sources_act_together):
            options = replace(each.options, meaning=next(iter(on_costs), job.options.meaning))
            merged[kind] = replace(each, options=options, sources=sources.astype(np.int32))
    return [*merged.values()]


def _as_jobs(job: Job, recorded: list[Mapping[str, Any]], names: Mapping[str, int], notes: list[str]) -> Iterator[Job]:
    nodes = job.topology.nodes
    for stored in recorded:
        answers = {name: stored[name] for name in (*ANSWERS, "meaning") if name in stored}
        named = [nodes[names[name]] for name in stored["sources"] or () if name in names]
        sample = len(stored["sources"]) if stored["sources"] and not named else None
        notes += [UNKNOWN] * bool(sample and UNKNOWN not in notes)
        pairs = [(nodes[names[a]], nodes[names[b]]) for a, b in stored.get("pairs") or () if a in names and b in names]
        notes += [UNKNOWN] * bool(stored.get("pairs") and not pairs and UNKNOWN not in notes)
        sample = sample or (1 if stored.get("pairs") and not (pairs or named) else None)
        options = Options(**answers, sources=(*named,), sample_sources=sample, pairs=(*pairs,))
        yield replace(job, options=options, sources=choose_sources(job.topology, named, None, sample))


def _kind(job: Job) -> str:
    options = job.options
    answers = {name: getattr(options, name) for name in ANSWERS} | {"preserve": options.properties}
    return json.dumps(
        [answers, job.sources.tolist() if options.sources_act_together else None, options.pairs], default=str
    )
