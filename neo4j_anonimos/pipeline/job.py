"""What one job asks of one topology. It is all public."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from neo4j_anonimos.answers.solve.engine import Engine
from neo4j_anonimos.answers.solve.options import SolverOptions, WeightLimits
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.names import choose_sources, edges_named
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.pipeline.named_nodes import NameResolver
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.pipeline.stand_ins import Hiding
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.workers import Workers

APPROXIMATE = "all of these only approximately: they are exact for a graph in which some weights were replaced"


@dataclass(frozen=True, eq=False)
class Job:
    topology: Topology
    options: Options
    """They call nodes as the release does, and need no list from a file."""
    sources: Ints
    workers: Workers
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    """Both are about the names that the steward gave."""

    @property
    def monitor(self) -> Monitor:
        return self.workers.monitor

    @cached_property
    def hiding(self) -> Hiding:
        return Hiding.of(self.topology, self.options)

    @property
    def kept(self) -> tuple[str, ...]:
        phrases = (phrase for each in self.options.kept_properties for phrase in each.kept(self.topology, self.sources))
        return (*phrases, APPROXIMATE) if self.options.approximates else tuple(phrases)

    @property
    def limits(self) -> WeightLimits:
        options = self.options
        return WeightLimits(
            inverted=options.meaning == "strength" and options.reads_costs,
            strength=options.meaning == "strength",
            minimum=options.minimum,
            maximum=options.maximum,
            integers=options.integers,
            k_anonymity=options.k_anonymity,
            mu=options.mu,
            fixes_scale=options.fixes_scale,
        )

    @property
    def solver_options(self) -> SolverOptions:
        options = self.options
        return SolverOptions(
            solver=options.solver,
            objective=options.objective,
            coefficients=edges_named(self.topology, options.coefficients),
            prefers_program=bool(options.model or options.objective or options.coefficients),
            solution=options.solution,
        )

    def engine(self, key: Key, *, is_rehearsal: bool = False) -> Engine:
        return Engine(self.limits, self.solver_options, key, self.monitor, is_rehearsal=is_rehearsal)


@contextlib.contextmanager
def open_job(topology: Topology, options: Options, monitor: Monitor) -> Iterator[Job]:
    resolver = NameResolver(topology)
    options = resolver.with_all(options)
    notes, warnings = resolver.notes, resolver.warnings
    del resolver  # Its index is as large as the graph's names.
    sources = choose_sources(topology, options.sources, options.sample_sources)
    for each in options.kept_properties:
        each.check_sources(sources)
    with _open_workers(options.scheduler, monitor) as workers:
        yield Job(topology, options, sources, workers, notes, warnings)


def _open_workers(scheduler: str | None, monitor: Monitor) -> Workers:
    if scheduler is None:
        return Workers(monitor)
    from neo4j_anonimos.support.cluster import ClusterWorkers

    return ClusterWorkers(scheduler, monitor)
