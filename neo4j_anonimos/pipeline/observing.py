"""From secret weights to facts. This is the only way that anything about them reaches the model."""

from dataclasses import replace
from typing import cast

import numpy as np

from neo4j_anonimos.answers.model.facts import bounds
from neo4j_anonimos.answers.model.model import Model
from neo4j_anonimos.answers.properties.observer import ObservationInput
from neo4j_anonimos.answers.properties.registry import observer_of
from neo4j_anonimos.answers.secret.costs import keyed_costs
from neo4j_anonimos.answers.secret.graph import WeightedGraph
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.names import edges_named
from neo4j_anonimos.graph.published import PublishedValues
from neo4j_anonimos.pipeline.job import Job
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.release.figures import ModelSize


def observation_input(
    graph: WeightedGraph, job: Job, key: Key, earlier: PublishedValues | None = None
) -> ObservationInput:
    costs = keyed_costs(graph, job.options.meaning, key, earlier.weights if earlier else None)
    return ObservationInput(graph.topology, costs, job.sources, job.workers, earlier.node_values if earlier else {})


def observe(graph: WeightedGraph, job: Job, key: Key, earlier: PublishedValues | None = None) -> Model:
    """Where several answers are right, it is the one on the `earlier` release, or else the key's."""
    topology = graph.topology
    options = job.options
    inputs = observation_input(graph, job, key, earlier)
    observers = [(each, observer_of(each)) for each in options.kept_properties]
    for each, observer in observers:
        if observer.settle_ties:
            inputs = replace(inputs, costs=observer.settle_ties(each, inputs))
    facts = [found for each, observer in observers for found in observer.observe(each, inputs)]
    if limits := edges_named(topology, options.bounds):
        lowest = np.array([low or 0.0 for low, _ in limits.values()], dtype=float)
        highest = np.array([high or np.inf for _, high in limits.values()], dtype=float)
        facts.append(bounds(np.array(list(limits)), *job.limits.cost_bounds(lowest, highest), topology.edge_count))
    return Model(topology, facts, inverted=job.limits.inverted)


def describe_model(model: Model, options: Options) -> ModelSize:
    variables = len(model.edges)
    free = model.topology.edge_count - variables
    size = ModelSize(name=options.model, rows=model.inequality_count, variables=variables, free=free)
    for facts in model.facts:
        size |= cast(ModelSize, facts.counts())
    if options.model:
        size["paper_counts"] = model.facts[0].paper_counts(model.variables)
    return size
