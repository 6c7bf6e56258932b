"""What one job asks of one topology. It is all public."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass

from neo4j_anonimos.graph.names import choose_sources, edges_named
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.solve.settings import Means, Shape
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.watch import Watch
from neo4j_anonimos.support.workers import Workers


@dataclass(frozen=True, eq=False)
class Question:
    topology: Topology
    options: Options
    sources: Ints
    workers: Workers

    @property
    def watch(self) -> Watch:
        return self.workers.watch

    @property
    def kept(self) -> tuple[str, ...]:
        return tuple(
            phrase for each in self.options.kept_properties for phrase in each.kept(self.topology, self.sources)
        )

    @property
    def shape(self) -> Shape:
        options = self.options
        return Shape(
            reciprocal=options.meaning == "strength" and any(each.reads_costs for each in options.kept_properties),
            strength=options.meaning == "strength",
            minimum=options.minimum,
            maximum=options.maximum,
            integers=options.integers,
            k_anonymity=options.k_anonymity,
            mu=options.mu,
            fixes_scale=options.fixes_scale,
        )

    @property
    def means(self) -> Means:
        options = self.options
        return Means(
            solver=options.solver,
            objective=options.objective,
            coefficients=edges_named(self.topology, options.coefficients),
            prefers_program=bool(options.model or options.objective or options.coefficients),
            solution=options.solution,
        )


@contextlib.contextmanager
def asking(topology: Topology, options: Options, watch: Watch) -> Iterator[Question]:
    sources = choose_sources(topology, options.sources, options.sources_file, options.sample_sources)
    for each in options.kept_properties:
        each.check_sources(sources)
    with _open_workers(options.scheduler, watch) as workers:
        yield Question(topology, options, sources, workers)


def _open_workers(scheduler: str | None, watch: Watch) -> Workers:
    if scheduler is None:
        return Workers(watch)
    from neo4j_anonimos.support.cluster import ClusterWorkers

    return ClusterWorkers(scheduler, watch)
