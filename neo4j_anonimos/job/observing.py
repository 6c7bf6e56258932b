"""From secret weights to facts. This is the only way that anything about them reaches the model."""

from dataclasses import replace

import numpy as np

from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.names import edges_named
from neo4j_anonimos.graph.published import Published
from neo4j_anonimos.job.question import Question
from neo4j_anonimos.model.bounds import bounds
from neo4j_anonimos.model.model import Model
from neo4j_anonimos.properties.registry import part
from neo4j_anonimos.secret.costs import keyed_costs
from neo4j_anonimos.secret.graph import WeightedGraph
from neo4j_anonimos.secret.scene import Scene


def scene_of(graph: WeightedGraph, question: Question, key: Key, earlier: Published | None = None) -> Scene:
    costs = keyed_costs(graph, question.options.meaning, key, earlier.weights if earlier else None)
    return Scene(graph.topology, costs, question.sources, question.workers, earlier.node_values if earlier else {})


def observe(graph: WeightedGraph, question: Question, key: Key, earlier: Published | None = None) -> Model:
    """Where several answers are right, it is the one on the `earlier` release, or else the key's."""
    topology, options, scene = graph.topology, question.options, scene_of(graph, question, key, earlier)
    observers = [(each, part(each, "observe")) for each in options.kept_properties]
    for each, observer in observers:
        if hasattr(observer, "settle_ties"):
            scene = replace(scene, costs=observer.settle_ties(each, scene))
    facts = [found for each, observer in observers for found in observer.observe(each, scene)]
    if limits := edges_named(topology, options.bounds):
        lowest = np.array([low or 0.0 for low, _ in limits.values()], dtype=float)
        highest = np.array([high or np.inf for _, high in limits.values()], dtype=float)
        facts.append(bounds(np.array(list(limits)), *question.shape.cost_bounds(lowest, highest), topology.edge_count))
    return Model(topology, facts, reciprocal=question.shape.reciprocal)
