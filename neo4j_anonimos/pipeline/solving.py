"""Observing and solving, and doing both again where that gives a better release or a better error.

A stable job breaks ties as the earlier release did. Each such tie is then a tight inequality, and on ratings one
weight's move can spread through thousands of them. So if over 5% of the weights move, the job observes again, with the
largest moves applied to the nudges, and solves again from the earlier release, up to three times. Only the last answers
reach the solver that makes the release.
"""

import contextlib
from dataclasses import replace
from typing import NamedTuple

from neo4j_anonimos.answers.model.model import Model
from neo4j_anonimos.answers.properties.registry import observer_of
from neo4j_anonimos.answers.secret.graph import WeightedGraph
from neo4j_anonimos.answers.solve.engine import Engine
from neo4j_anonimos.answers.solve.stable import STABLE_METHOD, count_moved, with_largest_moves
from neo4j_anonimos.answers.solve.weights import new_weights
from neo4j_anonimos.errors import LimitError, NoSolutionError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.published import PublishedValues
from neo4j_anonimos.pipeline.job import Job
from neo4j_anonimos.pipeline.observing import observation_input, observe
from neo4j_anonimos.support.arrays import Floats

MANY_MOVED = 0.05
FEWEST_TO_RETRY = 100
MOST_RETRIES = 3
WORTH_RETRYING = 0.9


class Solved(NamedTuple):
    model: Model
    engine: Engine
    weights: Floats


def observe_and_solve(graph: WeightedGraph, job: Job, key: Key, earlier: PublishedValues | None) -> Solved:
    try:
        solved = _attempt(graph, job, key, earlier, earlier)
    except LimitError:
        raise
    except NoSolutionError as error:
        raise _explained(error, graph, job, key) from None
    return _with_fewer_moves(solved, graph, job, key, earlier) if earlier else solved


def _attempt(
    graph: WeightedGraph, job: Job, key: Key, earlier: PublishedValues | None, breaks_ties: PublishedValues | None
) -> Solved:
    model = observe(graph, job, key, breaks_ties)
    engine = job.engine(key)
    return Solved(model, engine, new_weights(model, engine, earlier.weights if earlier else None))


def _with_fewer_moves(best: Solved, graph: WeightedGraph, job: Job, key: Key, earlier: PublishedValues) -> Solved:
    """Ties that must fall as before make each move spread. So let them fall as they would after the largest moves.

    Each attempt starts from the earlier release again, so it depends on no answers but its own.
    """
    if best.engine.method != STABLE_METHOD:
        return best
    for _ in range(MOST_RETRIES):
        moved = count_moved(earlier.weights, best.weights)
        if moved <= max(MANY_MOVED * len(best.weights), FEWEST_TO_RETRY):
            break
        guide = replace(earlier, weights=with_largest_moves(earlier.weights, best.weights))
        try:
            other = _attempt(graph, job, key, earlier, guide)
        except NoSolutionError:  # At the time limit, the next step stops the job.
            break
        if other.engine.method != STABLE_METHOD or count_moved(earlier.weights, other.weights) > WORTH_RETRYING * moved:
            break
        best = other
    return best


def _explained(error: NoSolutionError, graph: WeightedGraph, job: Job, key: Key) -> NoSolutionError:
    """With the tie that is in the way, if a property knows of one, and a setting that was tried and works."""
    for each in job.options.kept_properties:
        find = observer_of(each).find_obstacle
        if obstacle := find and find(each, observation_input(graph, job, key)):
            for value in obstacle.values:
                with contextlib.suppress(NoSolutionError):
                    changed = replace(job.options, **{obstacle.setting: value})  # type: ignore[arg-type]
                    _attempt(graph, replace(job, options=changed), key, None, None)
                    remedy = f"A value that works: --{obstacle.setting} {value:.15g}"
                    return NoSolutionError(f"No weights were found for these answers. {obstacle.finding} {remedy}")
            return NoSolutionError(f"{error} {obstacle.finding}")
    return error
