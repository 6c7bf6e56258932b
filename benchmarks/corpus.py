"""Several hundred seeded jobs that the solver should finish: which do, by what method, and how soon."""

import itertools
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks import graphs
from benchmarks.measure import heading, row
from neo4j_anonimos import AnonimosError, Options, anonymize_file
from neo4j_anonimos.answers.secret.graph import build_graph
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.pipeline.job import open_job
from neo4j_anonimos.pipeline.observing import observe
from neo4j_anonimos.support.monitor import Monitor

TIME_LIMIT = 300  # It is there to catch a job that would never end.
ANSWERS: dict[str, dict[str, Any]] = {
    "routes": {"preserve": ("paths",)},
    "nearest": {"preserve": ("nearest",), "k": 5},
    "tree": {"preserve": ("spanning-tree",)},
    "pagerank": {"preserve": ("pagerank",)},
    "personalized": {"preserve": ("personalized-pagerank",), "top": 3, "sample_sources": 4},
    "degree": {"preserve": ("degree",)},
    "communities": {"preserve": ("communities",)},
    "cascade": {"preserve": ("spread",), "threshold": 0.31, "sample_sources": 2},
    "seeds": {"preserve": ("spread",), "threshold": 0.37, "top": 2},
    "pairs": {"between_sources": True, "sample_sources": 4},
    "routes+pagerank": {"preserve": ("paths", "pagerank"), "top": 20},
    "routes+tree+degree": {"preserve": ("paths", "spanning-tree", "degree"), "top": 3},
    "pagerank+communities": {"preserve": ("pagerank", "communities"), "top": 20},
}
ROUTES_ONLY: dict[str, dict[str, Any]] = {
    "rankings": {"model": "optimized"},
    "costs": {"keep_costs": 0.5, "sample_sources": 20},
    "k-anonymity": {"k_anonymity": 3, "mu": 1, "minimum": 1, "maximum": 1000, "sample_sources": 4},
}
LARGE = ("uci_messages", "bitcoin_otc", "astro_ph", "us_airports", "brain", "congress")
# Of 100,000 nodes or more. A spanning tree needs the one with no direction.
VAST = {"payments": partial(graphs.payments, 2_100_000), "friends": partial(graphs.friends, 120_000, 400_000)}
RATINGS, OWN_RANGE, INTEGERS, STABLE = "Ratings 1 to 5", "The original's range", "Whole numbers", "Stable"
VAST_ALONE, VAST_STABLE = "100,000 nodes", "100,000 nodes, stable"


class Case(NamedTuple):
    family: str
    graph: str
    """A real network, a vast one, or `nodes/seed` for a random one."""
    answers: str


class Result(NamedTuple):
    case: Case
    outcome: str
    """The method that made the release, or why there is none."""
    solved: bool
    possible: bool
    """False if the limits are the original's own, and ties keep the original itself from being a release."""
    seconds: float


def cases() -> Iterator[Case]:
    for turn, (graph, answers) in enumerate(itertools.product(graphs.REAL, [*ANSWERS, *ROUTES_ONLY])):
        if graph in LARGE and answers == "rankings":  # Millions of inequalities, which no steward asks for.
            continue
        yield Case("No limits", graph, answers)
        if answers in ANSWERS:
            yield Case((OWN_RANGE, INTEGERS, STABLE)[turn % 3], graph, answers)
    for seed, (nodes, answers) in enumerate(itertools.product((4, 5, 6, 7, 8, 9, 10, 12, 15, 20, 30) * 2, ANSWERS)):
        yield Case(RATINGS, f"{nodes}/{seed}", answers)


def vast_cases() -> Iterator[Case]:
    alone = [answers for answers in ANSWERS if "+" not in answers]
    for graph, answers, family in itertools.product(VAST, alone, (VAST_ALONE, VAST_STABLE)):
        yield Case(family, graph, answers)


@cache
def _sample(graph: str) -> graphs.Sample | None:
    if graph in VAST:
        return VAST[graph]()
    if graph in graphs.REAL:
        return next((sample for _, sample in graphs.each(graph)), None)
    nodes, seed = map(int, graph.split("/"))
    return graphs.rated(nodes, seed, directed=seed % 2 == 0, meaning=("cost", "strength")[seed // 2 % 2])


def _options(case: Case, sample: graphs.Sample) -> Options:
    asked = (ANSWERS | ROUTES_ONLY)[case.answers] | {"undirected": not sample.directed, "time_limit": TIME_LIMIT}
    if case.graph in (*LARGE, *VAST) and "paths" in asked.get("preserve", ()):
        asked["sample_sources"] = 50
    weights = sample.edges["weight"].to_numpy()
    limits: dict[str, dict[str, Any]] = {
        RATINGS: {"integers": True, "minimum": 1, "maximum": 5},
        OWN_RANGE: {"minimum": float(weights.min()), "maximum": float(weights.max())},
        INTEGERS: {"integers": True, "maximum": 100_000},
    }
    return Options(meaning="cost" if "keep_costs" in asked else sample.meaning, **asked, **limits.get(case.family, {}))


def _next_night(sample: graphs.Sample) -> graphs.Sample:
    """One weight in a thousand is drawn anew, and at least two."""
    return sample.redrawn(max(len(sample.edges) // 1000, 2))


def _is_its_own_release(sample: graphs.Sample, options: Options) -> bool:
    nodes, ends = np.unique(np.concatenate([sample.edges["source"], sample.edges["target"]]), return_inverse=True)
    columns = *np.split(ends, 2), sample.edges["weight"].to_numpy()
    graph, _ = build_graph(nodes.tolist(), *columns, directed=sample.directed, meaning=options.meaning)
    with open_job(graph.topology, options, Monitor()) as job:
        model = observe(graph, job, Key("corpus"))
        return model.holds(model.converted(graph.weights))


def _publish(sample: graphs.Sample, options: Options, folder: Path) -> str:
    """The method that made the release. With `stable`, it follows the one in `folder`."""
    sample.edges.write_parquet(original := folder / "edges.parquet")
    # Ratings may leave the new weights no choice, which only --max-exposure accepts.
    options = replace(options, audit=False, max_exposure="high" if options.maximum == 5 else None)
    return anonymize_file(original, folder / "release.parquet", options, key="corpus").model["method"]


def run(case: Case) -> Result | None:
    if (sample := _sample(case.graph)) is None:
        return None
    options, started = _options(case, sample), time.perf_counter()
    try:
        with tempfile.TemporaryDirectory() as folder:
            if case.family in (STABLE, VAST_STABLE):
                options = replace(options, stable=True)
                _publish(sample, options, Path(folder))
                sample, started = _next_night(sample), time.perf_counter()
            outcome, solved = _publish(sample, options, Path(folder)), True
    except AnonimosError as error:
        if error.exit_code == 2:  # Such as a spanning tree of a directed graph.
            return None
        outcome, solved = str(error), False
    seconds = time.perf_counter() - started
    possible = case.family not in (RATINGS, OWN_RANGE) or _is_its_own_release(sample, options)
    return Result(case, outcome, solved, possible, seconds)


def run_all(chosen: list[Case]) -> list[Result]:
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as processes:
        return [*filter(None, processes.map(run, chosen))]


def report(results: list[Result]) -> None:
    heading("The corpus", "Jobs", "Count", "Released", "Median time", "Longest")
    groups = dict[str, list[Result]]()
    for each in results:
        groups.setdefault(each.case.family + ("" if each.possible else ", with ties"), []).append(each)
    for name, group in sorted(groups.items()):
        times = [each.seconds for each in group]
        row([name, len(group), sum(each.solved for each in group), f"{np.median(times):.2f} s", f"{max(times):.0f} s"])
    heading("What finished them", "Method", "Jobs")
    for counted in Counter(each.outcome for each in results if each.solved).most_common():
        row(counted)
    heading("No release, ties aside", "Jobs", "Graph", "Answers", "Time", "Message")
    for each in results:
        if each.possible and not each.solved:
            row([*each.case, f"{each.seconds:.0f} s", each.outcome[:70]])


def corpus(_: Path) -> None:
    report(run_all([*cases()]))


def vast_corpus(_: Path) -> None:
    heading("The corpus of 100,000 nodes", "Jobs", "Graph", "Answers", "Time", "Method, or why there is no release")
    for each in run_all([*vast_cases()]):
        row([*each.case, f"{each.seconds:.0f} s", each.outcome[:70]])
