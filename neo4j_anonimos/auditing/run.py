"""One audit, from a release to a verdict."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from neo4j_anonimos.auditing.attackers import PUBLISHED, guess_weights
from neo4j_anonimos.auditing.findings import Audit, judge
from neo4j_anonimos.auditing.paper_measures import paper_measures
from neo4j_anonimos.auditing.recovery import score_recovery
from neo4j_anonimos.auditing.usefulness import drift
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.model.facts import Model
from neo4j_anonimos.properties.contract import Property
from neo4j_anonimos.secret.graph import WeightedGraph
from neo4j_anonimos.support.arrays import Flags, Floats, Ints
from neo4j_anonimos.support.ranks import ranks
from neo4j_anonimos.support.watch import Watch

MOST_ARCS, PLOT_POINTS = 120_000, 600


@dataclass(frozen=True, eq=False)
class Case:
    graph: WeightedGraph
    release: Floats
    sources: Ints
    meaning: str
    kept: list[Property]
    model: Model
    """The kept answers, which an attacker can read off the release."""


def run_audit(case: Case, checked: int, wrong: int, watch: Watch) -> Audit:
    topology, sampled = case.graph.topology, list[str]()
    owners, neighbours = _neighbourhoods(topology, sampled)
    edges, members = np.unique(neighbours, return_inverse=True)
    truth, used = case.graph.weights[edges], case.model.variables[edges]
    guesses = guess_weights(case.model, case.release, edges, case.meaning, watch)
    watch.step("Auditing: scoring the attacks")
    recovery = score_recovery(truth, guesses, used, owners, members)
    paper = paper_measures(owners, neighbours, case.graph.weights, case.release)
    watch.step("Auditing: measuring what was not kept")
    moved = drift(topology, case.graph.weights, case.release, case.sources, case.meaning, sampled)
    verdict, reason = judge(recovery)
    if (breach := next((each.breach for each in case.kept if each.breach), None)) and verdict != "high":
        verdict, reason = "high", breach
    return Audit(
        verdict=verdict,
        reason=reason,
        advice="Nothing needs to change." if verdict == "low" else _advice(case),
        verified=not wrong,
        relationships=topology.edge_count,
        kept=tuple(phrase for each in case.kept for phrase in each.kept(topology, case.sources)),
        recovery=recovery,
        paper=paper,
        usefulness={"answers_checked": checked, "answers_wrong": wrong, **moved},
        sampled=tuple(sampled),
        plot=_plot(truth, guesses, used, recovery),
    )


def _neighbourhoods(topology: Topology, sampled: list[str]) -> tuple[Ints, Ints]:
    """The edges of every node, or of a random sample of nodes; and whose each is."""
    arcs = topology.arcs
    if len(arcs.edges) <= MOST_ARCS:
        return arcs.tails, arcs.edges
    degree = np.diff(arcs.starts)
    nodes = np.random.default_rng(0).permutation(topology.node_count)
    nodes = np.sort(nodes[: np.searchsorted(np.cumsum(degree[nodes]), MOST_ARCS) + 1])
    sizes = degree[nodes]
    chosen = np.repeat(arcs.starts[nodes] - (np.cumsum(sizes) - sizes), sizes) + np.arange(sizes.sum())
    sampled.append(f"Recovery and the paper's measures are from the edges of {len(nodes):,} random nodes.")
    return arcs.tails[chosen], arcs.edges[chosen]


def _advice(case: Case) -> str:
    remedies = [each.remedy(case.sources) for each in case.kept]
    if len([name for each in case.kept for name in each.names]) > 1:
        remedies.append("Keep fewer properties in one release.")
    return next(
        filter(None, remedies), "There is little left to drop: these answers give this much away on this graph."
    )


def _plot(
    truth: Floats, guesses: dict[str, Floats], used: Flags, recovery: dict[str, Any]
) -> tuple[tuple[float, float, bool], ...]:
    """Percentiles within each class, so that even the report holds no weight."""
    points = []
    for name, chosen in (("free", ~used), ("used", used)):
        guess = guesses.get(recovery[name]["attacker"], guesses[PUBLISHED])
        shares = np.column_stack([ranks(truth[chosen]), ranks(guess[chosen])]) / (chosen.sum() + 1)
        shown = np.random.default_rng(0).permutation(shares)[:PLOT_POINTS].round(3)
        points += [(x, y, name == "used") for x, y in shown.tolist()]
    return tuple(points)
