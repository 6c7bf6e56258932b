"""Keeping a sample of sources while the graph changes."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

from neo4j_anonimos.graph.names import choose_sources
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.job.options import Options


def with_earlier_sample(options: Options, topology: Topology, before: Sequence[str] | None) -> Options:
    """A new source would show new answers, so one is drawn only for each that has left."""
    if not (options.sample_sources and before):
        return options
    allowed = [topology.nodes[node] for node in choose_sources(topology, options.sources, options.sources_file, None)]
    earlier = {*before}
    chosen: list[Hashable] = []
    for was_one in (True, False):
        names = [name for name in allowed if (str(name) in earlier) == was_one]
        if names and (wanted := options.sample_sources - len(chosen)):
            chosen += [topology.nodes[node] for node in choose_sources(topology, names, None, wanted)]
    return replace(options, sources=tuple(chosen), sources_file=None, sample_sources=None)
