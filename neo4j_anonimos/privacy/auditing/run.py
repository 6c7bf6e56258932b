"""One audit, from a release to a verdict."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from threadpoolctl import threadpool_limits

from neo4j_anonimos.answers.model.facts import Clues
from neo4j_anonimos.answers.model.model import Model
from neo4j_anonimos.answers.properties.contract import Property
from neo4j_anonimos.answers.secret.graph import WeightedGraph
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.privacy.auditing import most_exposed
from neo4j_anonimos.privacy.auditing.attackers import (
    ONE_COPIED,
    Attack,
    PublicView,
    Simulator,
    filled,
)
from neo4j_anonimos.privacy.auditing.clues import ClueTables
from neo4j_anonimos.privacy.auditing.figures import PaperMeasures, PeopleScores, Recovery, Usefulness
from neo4j_anonimos.privacy.auditing.findings import Audit
from neo4j_anonimos.privacy.auditing.paper_measures import paper_measures
from neo4j_anonimos.privacy.auditing.people import People
from neo4j_anonimos.privacy.auditing.recovery import Scoring
from neo4j_anonimos.privacy.auditing.usefulness import compare_unkept
from neo4j_anonimos.privacy.auditing.verdict import (
    FEWEST_EDGES,
    doubt,
    judge,
    near_line,
    structure_note,
    uncounted_notes,
    worst_severity,
)
from neo4j_anonimos.release.figures import DecidedBy
from neo4j_anonimos.support.arrays import Flags, Floats, Ints
from neo4j_anonimos.support.hashing import text_hashes
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.ranks import rank_correlation

MOST_ARCS = 60_000
INSIDER_SHARE, INSIDER_FEWEST = 0.05, 30


@dataclass(frozen=True, eq=False)
class AuditInput:
    graph: WeightedGraph
    """The true weights, and never their stand-ins."""
    release: Floats
    model: Model
    """The kept answers, which an attacker can read off the release."""
    sources: Ints
    strength: bool
    kept: list[Property]
    copied_clues: Clues
    """The other properties that the release carries."""
    leaks: list[str]
    """What the guard found among them."""
    simulator: Simulator
    sampled: list[str]
    """A sentence for each measure that was taken on a sample."""
    can_be_proved: Flags
    """The nodes with no stand-in. Of the others, the answers are only evidence."""
    hide_strongest: int | None
    signs: tuple[int, ...]
    """1 if a strong relationship has a large weight, and -1 if a small one. Both, if the steward has not said."""


@threadpool_limits.wrap(limits=1)  # The same figures on any number of cores.
def run_audit(case: AuditInput, checked: int, wrong: int, monitor: Monitor) -> Audit:
    topology = case.graph.topology
    arcs = _neighbourhoods(topology, case.sampled)
    owners, neighbours = topology.arcs.tails[arcs], topology.arcs.edges[arcs]
    edges, members = np.unique(neighbours, return_inverse=True)
    unkept = topology, case.graph.weights, case.release, case.sources, case.strength, case.sampled
    attack = _rehearsed(case, edges, monitor)
    with ThreadPoolExecutor(1) as beside:  # What needs no model runs beside the sampler, which takes the longest.
        learning = beside.submit(attack.as_outsider)
        comparing = beside.submit(compare_unkept, *unkept)
        samples = attack.sample()
        monitor.step("Auditing: learning")
        learning.result()
        moved = comparing.result()
    attack.as_sampler(samples)
    scoring = _with_insider(attack, case)
    monitor.step("Auditing: scoring the attacks")
    recovery, exposed = _score(case, scoring, arcs, edges, members)
    verdict, reason, measure = judge(recovery)
    breaches = [*case.leaks, *filter(None, (each.blindness_breach for each in case.kept))]
    if np.ptp(case.graph.weights) == 0:
        verdict, reason, measure = "low", "All the secret weights are equal, so there is nothing to hide.", None
    elif case.leaks or (breaches and verdict != "high"):
        verdict = "high"
        reason = breaches[0]
        measure = None
    remedy = _advice(case, measure) if verdict != "low" else None
    sentences = [doubt(recovery, verdict), remedy, *uncounted_notes(recovery, verdict), structure_note(recovery)]
    advice = " ".join(filter(None, sentences))
    if verdict == "unknown":
        advice = "Judge by hand what the kept answers say about so small a graph."
    unsteady = near_line(recovery) if measure else None
    return Audit(
        verdict=verdict,
        reason=reason,
        decided_by=measure,
        near_line=unsteady,
        advice=advice
        or ("Keep less, to be clear of the line." if unsteady else "Our attackers give no reason to keep less."),
        verified=not wrong,
        relationships=topology.edge_count,
        kept=tuple(phrase for each in case.kept for phrase in each.kept(topology, case.sources)),
        recovery=cast(Recovery, recovery),
        paper=cast(PaperMeasures, paper_measures(owners, neighbours, case.graph.weights, case.release)),
        usefulness=cast(Usefulness, {"answers_checked": checked, "answers_wrong": wrong, **moved}),
        sampled=tuple(case.sampled),
        exposed=tuple(exposed),
        plot=_plot(scoring, recovery["all"]["outsider"]["attacker"], case.model.constrained_edges[edges]),
    )


def _score(
    case: AuditInput, scoring: Scoring, arcs: Ints, edges: Ints, members: Ints
) -> tuple[dict[str, Any], list[str]]:
    """The figures, and the most exposed nodes."""
    owners = case.graph.topology.arcs.tails[arcs]
    recovery = scoring.recovery(case.model.constrained_edges[edges], owners, members)
    tried = scoring.of_outsiders, scoring.with_no_release
    picking = [most_exposed.strongest_relationships(sign * scoring.truth, *tried) for sign in case.signs]
    picks = max(picking, key=lambda each: worst_severity({"strongest_ties": each}))
    naming = [_people(case, sign, scoring, arcs, members) for sign in case.signs]
    people, exposed = max(naming, key=lambda each: (worst_severity({"people": each[0]}), each[0]["nodes"]))
    recovery |= {"people": people, "strongest_ties": picks, "insider_knows": int((~scoring.unseen).sum())}
    return recovery, exposed


def _rehearsed(case: AuditInput, edges: Ints, monitor: Monitor) -> Attack:
    tables = ClueTables(case.graph.topology, edges)
    distribution = np.sort(case.graph.weights[edges])
    real = PublicView(case.model, case.release)
    attack = Attack(real, distribution, tables, case.copied_clues, case.simulator, monitor)
    attack.rehearse(_mutuality(case.graph.weights, tables))
    return attack


def _with_insider(attack: Attack, case: AuditInput) -> Scoring:
    """The guesses that need some secret weights, to be chosen or to be learnt."""
    tables = attack.tables
    edges = tables.edges
    truth = case.graph.weights[edges]
    unseen = np.ones(len(edges), dtype=np.bool_)
    if len(case.copied_clues.edges) > 1:  # An attacker would try each, so the best one counts.
        columns = [filled(column)[edges] for column in case.copied_clues.edges]
        attack.guesses[ONE_COPIED] = max(columns, key=lambda column: abs(rank_correlation(truth, column) or 0))
    count = max(round(len(edges) * INSIDER_SHARE), min(INSIDER_FEWEST, len(edges) // 5))
    known = np.random.default_rng(1).permutation(len(edges))[:count]
    if count >= 5:
        attack.as_insider(known, truth[known])
        unseen[known] = False
    return Scoring(truth, attack.guesses, attack.from_structure, unseen, attack.to_scale, tables.ordinary_sense())


def _mutuality(weights: Floats, tables: ClueTables) -> float:
    """One number about all the weights, which an outsider could know from other graphs of the kind."""
    there = weights[tables.edges][tables.is_returned]
    back = tables.way_back(weights)[tables.is_returned]
    if len(there) < FEWEST_EDGES:
        return 0
    return min(rank_correlation(there, back) or 0, 1)


def _plot(scoring: Scoring, attacker: str, used: Flags) -> tuple[tuple[float, float, bool], ...]:
    guess = scoring.guesses[attacker]
    if (rank_correlation(scoring.truth, guess) or 0) < 0:
        guess = -guess
    return tuple(most_exposed.scatter(scoring.truth, guess, used))


def _people(
    case: AuditInput, sign: int, scoring: Scoring, chosen: Ints, members: Ints
) -> tuple[PeopleScores, list[str]]:
    """The figures; and the nodes that the structure alone would not give away, the certain ones first."""
    topology = case.graph.topology
    arcs = case.graph.topology.arcs
    people = People(arcs.tails[chosen], arcs.heads[chosen], members, sign * scoring.truth)
    proven = np.concatenate([each.proven_cheapest() for each in case.model.facts])
    neighbours = np.full(topology.node_count, -1)
    neighbours[arcs.tails[proven]] = arcs.heads[proven]
    implied = people.are_named(neighbours)
    certain = implied & case.can_be_proved[people.nodes]
    plain = scoring.with_no_release
    named = people.best_named([*plain, *scoring.of_outsiders], neighbours)
    from_structure = people.best_named(plain, np.full(topology.node_count, -1))
    worst = np.append(people.nodes[certain], people.nodes[named & ~certain & ~from_structure])
    return people.figures(named, from_structure, certain), [str(topology.nodes[node]) for node in worst.tolist()]


def _neighbourhoods(topology: Topology, sampled: list[str]) -> Ints:
    """The arcs of every node, or of a random sample of nodes."""
    arcs = topology.arcs
    if len(arcs.edges) <= MOST_ARCS:
        return np.arange(len(arcs.edges))
    degree = np.diff(arcs.starts)
    # By their real names, so that another key or a new node does not bring another sample.
    nodes = np.argsort(text_hashes(topology.real_names) if topology.real_names else topology.node_hashes)
    count = np.searchsorted(np.cumsum(degree[nodes]), MOST_ARCS) + 1
    nodes = np.sort(nodes[:count])
    sampled.append(f"The attacks were scored on the relationships of {len(nodes):,} random nodes.")
    return arcs.leaving(nodes)


def _advice(case: AuditInput, measure: DecidedBy | None) -> str:
    if case.leaks:
        return "Publish again without it."
    remedies = [each.remedy(case.sources) for each in case.kept]
    if len([name for each in case.kept for name in each.names]) > 1:
        remedies.append("Keep fewer kinds of answer in one release.")
    advice = next(filter(None, remedies), "These answers cannot be made smaller.")
    if measure and measure["measure"].startswith("people"):
        advice += " To protect certain people, name them with --withhold."
    if not case.hide_strongest:
        advice += " To hide everyone's strongest relationship, for approximate answers, give --hide-strongest 3."
    else:
        advice += " A larger --hide-strongest hides more."
    if case.copied_clues.edges:
        advice += " Leaving out copied columns or properties may help too."
    return advice
