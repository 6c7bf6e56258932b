"""The dictionaries within an audit. docs/architecture.md explains the measures. None is one not measured."""

from typing import NotRequired, TypedDict


class AttackScore(TypedDict):
    rank_correlation: float | None
    interval: list[float] | None
    structure_alone: float | None
    within_10_percent: NotRequired[float | None]
    pair_order: NotRequired[float | None]


class OutsiderScore(AttackScore):
    attacker: str


class InsiderScore(AttackScore):
    gain: float | None


class WithSense(TypedDict):
    rank_correlation: float | None
    structure_alone: float | None
    gain: float | None


class ClassScores(TypedDict):
    """The first three are the best of any attacker, and `attacker` is the strongest."""

    rank_correlation: float | None
    within_10_percent: float | None
    pair_order: float | None
    attacker: str
    edges: int
    within_10_percent_without_release: float | None
    within_10_percent_gain: float | None
    known_weights: int
    outsider: OutsiderScore
    insider: InsiderScore
    with_sense: WithSense
    attacks: dict[str, AttackScore]


class PeopleScores(TypedDict):
    nodes: int
    one_neighbour: int
    named: float | None
    structure_alone: float | None
    certain: float | None
    gain: float | None


class Picks(TypedDict):
    picked: int
    right: int
    structure_alone: int
    chance: float


class Recovery(TypedDict):
    used: ClassScores
    free: ClassScores
    all: ClassScores
    people: PeopleScores
    strongest_ties: Picks
    insider_knows: int


class AnonymousShares(TypedDict):
    k: int
    mu_share_of_range: float
    original: float
    release: float
    shuffled: float


class NodeCorrelations(TypedDict):
    nodes: int
    within_0_3: float
    within_0_5: float
    histogram: list[float]


class Spearman(TypedDict):
    release: NodeCorrelations
    shuffled: NodeCorrelations


class PaperMeasures(TypedDict):
    k_anonymity: list[AnonymousShares]
    spearman: Spearman


class Agreement(TypedDict):
    path_costs_rank_correlation: float | None
    betweenness_rank_correlation: float | None
    weighted_degree_rank_correlation: float | None
    pagerank_rank_correlation: float | None
    communities_adjusted_rand: float


class Usefulness(Agreement):
    answers_checked: int
    answers_wrong: int
    path_costs_median_change: float | None
    without_weights: Agreement
