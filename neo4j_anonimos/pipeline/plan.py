"""What a job will take; and refusing, before the long work, one that cannot be done."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from neo4j_anonimos.answers.properties.registry import observer_of
from neo4j_anonimos.answers.secret.graph import WeightedGraph
from neo4j_anonimos.answers.solve.engine import choose_solver
from neo4j_anonimos.errors import InputError, LimitError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.pipeline.job import Job
from neo4j_anonimos.pipeline.observing import describe_model, observation_input, observe
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.pipeline.results import Summary
from neo4j_anonimos.release.figures import Estimate
from neo4j_anonimos.support.memory import usable_memory

# Fitted to the runs in docs/benchmarks.md.
BASE_BYTES, BYTES_PER_EDGE, BYTES_PER_EXPORTED_INEQUALITY, START_SECONDS = 250e6, 100, 250, 2
SECONDS_PER_VARIABLE = 6e-5
SECONDS_PER_EDGE = 3e-7
SECONDS_PER_VISIT = 3e-9
SECONDS_PER_AUDITED_EDGE, SECONDS_PER_SAMPLED_EDGE, MOST_SAMPLED_EDGES = 4e-6, 6e-5, 150_000
RELAXING = 0.5  # Of SECONDS_PER_VARIABLE, which allows for the other methods too.
# Counting inequalities means observing, which is about a quarter of a job. A dry run does that for jobs up to this
# long.
LONGEST_COUNTED_JOB = 80
MANY_EDGES = 10**8  # So many that nothing else counts.
MORE_OR_LESS = "Allow it more, or publish a part of the graph."
FEWEST_SOURCES_TO_TIME = 161  # With fewer, the trial would be a good part of the job.


class Effort(NamedTuple):
    """What a destination adds to a job."""

    writing: float = 0.3
    """How long writing takes, in times the read."""
    held_bytes: int = 0
    """For each edge, what the reader and the writer hold beyond what a file's do."""


class Footprint(NamedTuple):
    variables: int
    inequalities: int
    fact_bytes: float
    solver_bytes: float

    @property
    def bytes(self) -> float:
        return self.fact_bytes + self.solver_bytes


@dataclass(frozen=True, eq=False)
class Plan:
    graph: WeightedGraph
    job: Job
    effort: Effort = field(default_factory=Effort)

    def footprint(self, source_count: int | None = None) -> Footprint:
        count = source_count or len(self.job.sources)
        return _footprint(self.job.topology, self.job.options, count, self.effort.held_bytes)

    def nominal_seconds(self, variables: int) -> tuple[float, float]:
        """To observe, and to solve, on the machine of the benchmarks."""
        topology = self.job.topology
        count = len(self.job.sources)
        sizes = [each.size(topology, count) for each in self.job.options.kept_properties]
        needs_solver = self.footprint().variables > 0
        inequalities = SECONDS_PER_VARIABLE * variables if needs_solver else 0
        observing = SECONDS_PER_VISIT * sum(size.visits for size in sizes) + SECONDS_PER_EDGE * topology.edge_count
        return observing, inequalities + SECONDS_PER_VISIT * sum(size.solver_visits for size in sizes)

    @cached_property
    def seconds(self) -> float:
        """For the fast engine on this machine. An observer may add its own, from a small trial."""
        inputs = observation_input(self.graph, self.job, Key())
        total = START_SECONDS + SECONDS_PER_EDGE * inputs.topology.edge_count
        total += RELAXING * SECONDS_PER_VARIABLE * self.footprint().variables
        for each in self.job.options.kept_properties:
            if timed := observer_of(each).estimate_seconds:
                total += timed(each, inputs)
            else:
                size = each.size(inputs.topology, len(inputs.sources))
                total += SECONDS_PER_VISIT * (size.visits + size.solver_visits)
        return total

    @property
    def _audit_seconds(self) -> float:
        """It repeats the job on other weights, and then samples, unless the graph is too large for that."""
        if self.job.options.audit is False:
            return 0
        edges = self.job.topology.edge_count
        sampling = SECONDS_PER_SAMPLED_EDGE * edges if edges <= MOST_SAMPLED_EDGES else 0
        return self.seconds + sampling + SECONDS_PER_AUDITED_EDGE * edges

    def describe(self, summary: Summary, key: Key) -> None:
        """For a dry run that solves nothing."""
        seconds = self.job.monitor.elapsed * (1 + self.effort.writing) + self.seconds + self._audit_seconds
        need = self.footprint()
        summary.model = {"rows": need.inequalities, "variables": need.variables}
        is_counted = bool(self.job.options.model) or self.seconds < LONGEST_COUNTED_JOB
        if is_counted:
            model = observe(self.graph, self.job, key)
            summary.solver = choose_solver(model, self.job.solver_options)
            summary.model = describe_model(model, self.job.options)
        summary.estimate = self.estimate(seconds, rows_counted=is_counted)

    def estimate(self, seconds: float, *, rows_counted: bool = True) -> Estimate:
        memory = round(self.footprint().bytes / 1e6)
        return Estimate(memory_mb=memory, seconds=round(seconds, 1), rows_counted=rows_counted)

    def refuse_if_impossible(self, key: Key) -> None:
        options = self.job.options
        self._refuse_linear_solvers()
        if (options.export_model or options.solution) and not key.is_lasting:
            raise InputError(
                "--export-model and --solution need the same key, because it breaks ties. "
                "Give --key-file, or set ANONIMOS_KEY."
            )
        if options.solver not in ("auto", "fast"):
            from neo4j_anonimos.answers.solve.engines.linear_program import open_solver

            open_solver(options.solver)
        self.refuse_if_too_large()

    def _refuse_linear_solvers(self) -> None:
        options = self.job.options
        if options.solver in ("auto", "fast") and not (options.export_model or options.solution):
            return
        remedy = "Leave out --solver, --export-model and --solution: the built-in solver can keep it."
        for each in options.kept_properties:
            if not each.linear:
                raise InputError(
                    f"A linear solver cannot keep {each.names[0]} here: its inequalities are not linear. {remedy}"
                )
            if not each.reads_costs and self.job.limits.inverted:
                raise InputError(
                    f"A linear solver cannot keep both {each.names[0]}, which adds up strengths, and answers that add "
                    f"up 1 / strength. {remedy}"
                )

    def refuse_if_too_large(self) -> None:
        count = len(self.job.sources)
        monitor = self.job.monitor
        here = usable_memory()
        elsewhere = self.job.workers.remote_memory()

        def fits(source_count: int) -> bool:
            need = self.footprint(source_count)
            if elsewhere is None:
                return need.bytes <= here
            return need.fact_bytes <= elsewhere and need.solver_bytes <= here

        if not fits(count):
            problem = f"about {self.footprint().bytes / 1e9:,.1f} GB of memory, with {here / 1e9:,.1f} GB free"
            with_room_to_spare = (fewer for fewer in _round_numbers(count) if fits(2 * fewer))
            raise self._refusal(problem, next(with_room_to_spare, 1 if fits(1) else 0))
        remaining = monitor.remaining
        timed = elsewhere is None and count >= FEWEST_SOURCES_TO_TIME
        # The estimate is rough, so a near miss gets its chance.
        if remaining is not None and timed and self.seconds > 5 * remaining + 5:
            problem = f"about {self.seconds:,.0f} s, and --time-limit is {monitor.time_limit:g}"
            in_half_the_time = int(count * max(remaining, 0) / self.seconds / 2)
            raise self._refusal(problem, next(_round_numbers(in_half_the_time + 2)))

    def _refusal(self, problem: str, source_count: int) -> LimitError:
        options = self.job.options
        if not (options.keeps_routes and source_count):
            return LimitError(f"This job needs {problem}. {MORE_OR_LESS}")
        nearest = "" if options.k else ", or --preserve nearest --k 10"
        return LimitError(f"This job needs {problem}. What would fit: --sample-sources {source_count}{nearest}.")


class Room(NamedTuple):
    """For a reader that knows only how many edges are coming. It assumes as few nodes and sources as can be."""

    usable_bytes: float
    bytes_per_edge: float

    @classmethod
    def for_job(cls, options: Options, held_bytes: int) -> "Room":
        ends = np.broadcast_to(np.int32(0), MANY_EDGES)
        twins = np.broadcast_to(False, MANY_EDGES)
        least = _footprint(Topology(range(2), ends, ends, not options.undirected, twins), options, 1, held_bytes)
        return cls(usable_memory(), (least.bytes - BASE_BYTES) / MANY_EDGES)

    @property
    def most_edges(self) -> int:
        return int(max(self.usable_bytes - BASE_BYTES, 0) / self.bytes_per_edge)

    def refusal(self, edge_count: int) -> LimitError:
        need = BASE_BYTES + self.bytes_per_edge * edge_count
        return LimitError(
            f"A job on {edge_count:,} relationships needs about {need / 1e9:,.1f} GB of memory, with "
            f"{self.usable_bytes / 1e9:,.1f} GB free. {MORE_OR_LESS}"
        )


def _footprint(topology: Topology, options: Options, source_count: int, held_bytes: int) -> Footprint:
    sizes = [each.size(topology, source_count) for each in options.kept_properties]
    widest = max(sizes, key=lambda size: size.variables)
    variables = 0 if len(sizes) == 1 and widest.direct else widest.variables
    inequalities = sum(size.inequalities for size in sizes)
    solver_bytes = BASE_BYTES + (BYTES_PER_EDGE + held_bytes) * topology.edge_count
    solver_bytes += widest.bytes_per_variable * variables
    if options.export_model:
        solver_bytes += BYTES_PER_EXPORTED_INEQUALITY * inequalities
    return Footprint(variables, inequalities, sum(size.fact_bytes for size in sizes), solver_bytes)


def _round_numbers(under: int) -> Iterator[int]:
    return (step * 10**power for power in range(9, -1, -1) for step in (5, 2, 1) if step * 10**power < under)
