"""Other releases of the same weights, as jobs on today's graph. An attacker may hold them all."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.names import choose_sources
from neo4j_anonimos.graph.spellings import number_spellings
from neo4j_anonimos.job.job import Job
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.recorded_options import ANSWERS, RecordedOptions

RECAST = "Some other releases have another direction or meaning. They were judged as if they had this one's."
UNKNOWN = (
    "The sources of another release are not in this graph, or have another key's pseudonyms. The audit used other "
    "sources in their place."
)


def related_jobs(job: Job, recorded: Iterable[RecordedOptions], key: Key, notes: list[str]) -> list[Job]:
    """Those that add something to `job`. Releases that differ only in their sources become one."""
    recorded, topology = [*recorded], job.topology
    if not recorded:
        return []
    names = {
        str(name): node for known in (topology.real_names or (), topology.nodes) for node, name in enumerate(known)
    }
    if not topology.real_names and any(each.pseudonymize for each in recorded):
        alike = ((text, node) for node, name in enumerate(topology.nodes) for text in number_spellings(str(name)))
        names |= {key.pseudonym(text): node for text, node in alike}
        names |= {key.pseudonym(name): node for node, name in enumerate(topology.nodes)}
    found = [*_as_jobs(job, recorded, names, notes)]
    on_costs = [
        each.options.meaning for each in (job, *found) if any(kept.reads_costs for kept in each.options.kept_properties)
    ]
    if len({*on_costs}) > 1 or any(each.undirected != job.options.undirected for each in recorded):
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


def _as_jobs(job: Job, recorded: list[RecordedOptions], names: Mapping[str, int], notes: list[str]) -> Iterator[Job]:
    nodes = job.topology.nodes
    for stored in recorded:
        named = [nodes[names[name]] for name in stored.sources or () if name in names]
        pairs = [(nodes[names[a]], nodes[names[b]]) for a, b in stored.pairs if a in names and b in names]
        lost_sources = stored.sources and not named
        lost_pairs = stored.pairs and not pairs
        if (lost_sources or lost_pairs) and UNKNOWN not in notes:
            notes.append(UNKNOWN)
        sample = None
        if lost_sources:
            sample = len(stored.sources or ())
        elif lost_pairs and not named:
            sample = 1
        settings = stored.answers | {"meaning": stored.meaning}
        options = Options(**settings, sources=(*named,), sample_sources=sample, pairs=(*pairs,))
        yield replace(job, options=options, sources=choose_sources(job.topology, named, sample))


def _kind(job: Job) -> str:
    options = job.options
    answers = {name: getattr(options, name) for name in ANSWERS} | {"preserve": options.properties}
    return json.dumps(
        [answers, job.sources.tolist() if options.sources_act_together else None, options.pairs], default=str
    )
