"""Every attacker's guess. This module sees what weights are usual, and the insider's few, and no others."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from neo4j_anonimos.answers.model.facts import Clues
from neo4j_anonimos.answers.model.model import Model
from neo4j_anonimos.answers.solve.centre import central_costs
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.privacy.auditing.clues import ClueTables, Table, clues_of
from neo4j_anonimos.privacy.auditing.learners import learn_from_known, learn_from_worlds, percentiles
from neo4j_anonimos.privacy.auditing.sampler import Samples, sample_scores
from neo4j_anonimos.privacy.auditing.verdict import FEWEST_EDGES
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.ranks import normal_scores

PUBLISHED, SOLVED, COPIED = "published values", "solving again", "kept properties"
OUTSIDER, ANSWERS_ONLY, INSIDER = "outsider", "outsider, answers only", "insider"
ONE_COPIED, SAMPLER, COMBINED = "one copied value", "sampling", "all combined"
BOTH_WAYS, SAMPLED_BOTH_WAYS = "published values, both ways", "sampling, both ways"
Guesses = dict[str, Floats]


class PublicView(NamedTuple):
    """What is public of some weights: their answers, and their release if one was made."""

    model: Model
    release: Floats | None


class World(NamedTuple):
    """Made-up weights; and the clues in their answers, and in their release if one was made."""

    truth: Floats
    answers: Table
    numbers: Table


@dataclass(frozen=True, eq=False)
class Simulator:
    """The job, run on made-up weights. Its method is no secret."""

    run: Callable[[Floats], PublicView]
    worlds: int
    most_work: float
    """There is time for so many runs, unless the solver's work reaches this first."""
    plain: Model
    """The answers with no weights at all."""
    searches: int
    """How often the sampler may search the inequalities. With 0 it does not run."""


class Attack:
    """Guesses are for `tables.edges`, and point the way the weights do. Those in `to_scale` are weights too."""

    def __init__(
        self,
        real: PublicView,
        distribution: Floats,
        tables: ClueTables,
        copied: Clues,
        simulator: Simulator,
        monitor: Monitor,
    ):
        """`distribution` has the usual weights, sorted."""
        self._distribution = distribution
        self._worlds = list[World]()
        self.tables = tables
        self._simulator = simulator
        self._monitor = monitor
        monitor.step("Auditing: solving the kept answers again")
        self._solved = self._solved_again(real)  # Before any clue is held, since it is the peak of a job's memory.
        self._plain = clues_of(simulator.plain)
        self._structure = np.hstack([tables.structure, tables.of(self._plain)])
        self._copied = Clues([*map(filled, copied.edges)], [*map(filled, copied.nodes)])
        self.guesses, self._answers, self._numbers = self._study(real, self._solved)
        assert real.release is not None
        self._model = real.model
        self.to_scale = {PUBLISHED: real.release[tables.edges]}
        self.from_structure: Guesses = _route_counts(simulator.plain, tables.edges)
        self._read_both_ways(BOTH_WAYS, np.log(real.release))
        if self._copied.edges:
            self.guesses[COPIED] = _common_factor([column[tables.edges] for column in self._copied.edges])

    def _read_both_ways(self, name: str, guess: Floats) -> None:
        """People return what they get. `guess` is for every edge, on a scale on which sums make sense."""
        tables = self.tables
        if not tables.is_returned.any():
            return
        own = guess[tables.edges]
        self.guesses[name] = own + tables.way_back(guess)
        # One that is not returned may be weak for that very reason, and a weak one may be large or small.
        for end, share, sign in (("smallest", 0.0, 1.0), ("largest", 1.0, -1.0)):
            variant = f"{name}, or the {end}"
            way_back = np.where(tables.is_returned, tables.way_back(guess), np.quantile(guess, share))
            self.guesses[variant] = own + way_back
            self.from_structure[variant] = tables.is_returned * sign

    def _solved_again(self, world: PublicView) -> Floats | None:
        if world.release is None:
            return None
        return world.model.converted(central_costs(world.model, self._monitor))

    def _study(self, world: PublicView, solved: Floats | None) -> tuple[Guesses, Table, Table]:
        """The guesses that need no learning; and the clues in the answers, and in the numbers that keep them."""
        model = world.model
        tables = self.tables
        clues = clues_of(world.model)
        surprises = [one - other for one, other in zip(clues.edges, self._plain.edges, strict=True)]
        answers = tables.of(Clues([model.constrained_edges.astype(np.float64), *clues.edges, *surprises], clues.nodes))
        answers = np.hstack([self._structure, answers])
        if world.release is None or solved is None:
            return {}, answers, answers[:, :0]
        guesses = {
            PUBLISHED: world.release[tables.edges],
            **_route_counts(model, tables.edges),
            SOLVED: solved[tables.edges],
        }
        typical = model.constrained_edges if model.constrained_edges.any() else slice(None)
        logs = [np.log(values / np.median(values[typical])) for values in (world.release, solved)]
        return guesses, answers, tables.of(Clues([*logs, logs[0] + logs[1]]))

    def rehearse(self, mutuality: float) -> None:
        """Shuffle usual weights over the structure, and run the job on them.

        `mutuality` is how alike a relationship and its way back usually are, as a correlation.
        """
        random = np.random.default_rng(0)
        worlds = self._worlds
        last = self._monitor.work + self._simulator.most_work
        while len(worlds) < self._simulator.worlds and self._monitor.work <= last:
            self._monitor.step(f"Auditing: simulating other weights: {len(worlds) / self._simulator.worlds:.0%}")
            weights = _made_up_weights(self._model.topology, self._distribution, mutuality, random)
            view = self._simulator.run(weights)
            _, answers, numbers = self._study(view, self._solved_again(view))
            worlds.append(World(weights[self.tables.edges], answers, numbers))

    def as_outsider(self) -> None:
        """Learn what the clues say of the weights. It touches no model, so it can run beside `sample`."""
        guesses = self.guesses
        worlds, self._worlds = self._worlds, []
        truths = [each.truth for each in worlds]
        guesses[ANSWERS_ONLY] = learn_from_worlds([each.answers for each in worlds], truths, self._answers, 30)
        if solved := [each for each in worlds if each.numbers.shape[1]]:
            tables = [np.hstack([each.answers, each.numbers]) for each in solved]
            real = np.hstack([self._answers, self._numbers])
            guesses[OUTSIDER] = learn_from_worlds(tables, [each.truth for each in solved], real)
        else:  # With no release to learn from, the numbers get a fixed say.
            from_numbers = (percentiles(guesses[PUBLISHED]) + percentiles(guesses[SOLVED])) / 2
            guesses[OUTSIDER] = 4 * guesses[ANSWERS_ONLY] + from_numbers
        blind = learn_from_worlds([self._structure] * len(truths), truths, self._structure, 10)
        self.from_structure |= {OUTSIDER: blind, ANSWERS_ONLY: blind}

    def sample(self) -> Samples | None:
        distribution = self._distribution
        searches = self._simulator.searches
        if searches and self._solved is not None and len(distribution) >= FEWEST_EDGES:
            return sample_scores(self._model, distribution, self._solved, searches, self._monitor)
        return None

    def as_sampler(self, found: Samples | None) -> None:
        """After the outsider, with whom it then shares a guess."""
        guesses = self.guesses
        partners = [guesses[PUBLISHED], guesses[SOLVED]]
        if found:
            self._read_both_ways(SAMPLED_BOTH_WAYS, found.mean)
            found = Samples(*(each[self.tables.edges] for each in found))
            guesses[SAMPLER] = found.mean
            self.to_scale[SAMPLER] = found.likeliest(self._distribution)
            partners = [found.mean]
        self.from_structure |= dict.fromkeys((SAMPLER, COMBINED), self.from_structure[OUTSIDER])
        guesses[COMBINED] = normal_scores(guesses[OUTSIDER]) / 3 + np.mean([*map(normal_scores, partners)], axis=0)

    def as_insider(self, known: Ints, weights: Floats) -> None:
        """`known` are rows of the tables, and `weights` their true ones."""
        self._monitor.step("Auditing: learning from a few true weights")
        structure = np.hstack([self._structure, self.tables.near_known(known, percentiles(weights))])
        others = self.tables.table(percentiles(guess) for guess in self.guesses.values())
        release = [
            structure,
            self._answers[:, self._structure.shape[1] :],
            self._numbers,
            others,
            self.tables.of(self._copied),
        ]
        self.guesses[INSIDER] = learn_from_known(np.hstack(release), known, weights)
        self.from_structure[INSIDER] = learn_from_known(structure, known, weights)


def _made_up_weights(topology: Topology, distribution: Floats, mutuality: float, random: np.random.Generator) -> Floats:
    count = topology.edge_count
    weights = random.choice(distribution, count, replace=len(distribution) < count)
    if mutuality <= 0:
        return weights
    scores = random.standard_normal(count)
    back = topology.ways_back()
    seconds = np.flatnonzero((back >= 0) & (topology.tails > topology.heads))
    scores[seconds] = mutuality * scores[back[seconds]] + np.sqrt(1 - mutuality**2) * scores[seconds]
    weights[np.argsort(scores)] = np.sort(weights)
    return weights


def _route_counts(model: Model, edges: Ints) -> Guesses:
    if traffic := [found[edges] for facts in model.facts if (found := facts.traffic()) is not None]:
        return {"route counts": np.sum(traffic, axis=0) * (1 if model.inverted else -1)}
    return {}


def filled(column: Floats) -> Floats:
    """As percentiles, with the middle for what is absent."""
    filled = np.full(len(column), 0.5)
    present = np.isfinite(column)
    filled[present] = percentiles(column[present])
    return filled


def _common_factor(columns: Sequence[Floats]) -> Floats:
    """If several properties each follow the weights a little, what they share follows them more."""
    centred = np.column_stack(columns) - 0.5
    _, directions = np.linalg.eigh(centred.T @ centred)
    return centred @ directions[:, -1]
