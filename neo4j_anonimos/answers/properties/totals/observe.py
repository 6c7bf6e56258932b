"""The totals of the secret weights. Only their places on the grid leave this module."""

import numpy as np

from neo4j_anonimos.answers.model.facts import Facts
from neo4j_anonimos.answers.properties.contract import Property
from neo4j_anonimos.answers.properties.observer import ObservationInput
from neo4j_anonimos.answers.properties.totals.facts import STEP, TotalFacts, sums_of
from neo4j_anonimos.graph.groups import group_pairs


def observe(kept: Property, inputs: ObservationInput) -> list[Facts]:
    if kept.options.groups is None:
        return []
    sums = sums_of(inputs.topology, group_pairs(inputs.topology, kept.options.groups))
    steps = np.rint(np.log(sums @ inputs.costs.weights) / STEP).astype(np.int64)
    return [TotalFacts(sums, steps)]
