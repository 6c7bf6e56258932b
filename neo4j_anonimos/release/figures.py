"""The dictionaries within results, key by key. They are plain dicts, and the same as in the JSON."""

from typing import NotRequired, TypedDict


class ModelSize(TypedDict, total=False):
    """A dry run may have only the first two."""

    rows: int
    """The inequalities that the kept answers impose."""
    variables: int
    free: int
    name: str | None
    method: str
    rows_used: int
    pairs: int
    pairs_without_route: int
    paper_counts: dict[str, int]


class Estimate(TypedDict):
    memory_mb: int
    seconds: float
    rows_counted: bool


class Anonymity(TypedDict):
    """Edges by whether they are k-anonymous, or why not."""

    k: int
    mu: float
    anonymous: int
    too_few_edges: int
    blocked_by_range: int


class Changes(TypedDict):
    added: int
    removed: int
    moved: int


class Flow(TypedDict):
    before: int
    added: int
    removed: int


class Turnover(TypedDict):
    nodes: Flow
    relationships: Flow


def flow(before: int, staying: int, after: int) -> Flow:
    return Flow(before=before, added=after - staying, removed=before - staying)


class Sizes(TypedDict):
    nodes: int
    relationships: int


class Written(TypedDict, total=False):
    """Which keys it has follows the destination."""

    message: str
    file: str
    model: str
    property: str
    clone: bool
    unchanged: bool
    atomic: bool
    applied: dict[str, dict[str, int]] | None
    left_out: list[str] | dict[str, list[str]]
    weights_written: int
    gone: int
    stale_removed: int


class SinceReleaseFigures(TypedDict):
    published_at: str
    intact: bool | None
    added: int
    removed: int
    message: str


class WorstSingledOut(TypedDict):
    degree: float
    neighbours: float


class SingledOut(TypedDict):
    """The shares of one label's hidden nodes that can be told from all others."""

    label: str | None
    context: bool
    """Whether these are the label's nodes that are only context."""
    nodes: int
    counts_alone: float
    """By their labels, and their numbers of neighbours and of relationships of each type."""
    degree: float
    """By those, with direction and their copied values."""
    neighbours: float
    """By all that, and the same of their neighbours."""
    adds_most: str | None
    """'direction' or a copied property: the one that singles out the most beside the counts."""


class AnswerPrice(TypedDict):
    kept: str
    right: float
    """The share of its answers that are right on the true weights."""
    longer_by: NotRequired[float]
    """Of all routes, on average."""
    others_longer_by: NotRequired[float]
    """Of the wrong routes, as a median."""
    still_in_top: NotRequired[float]
    total_off_by: NotRequired[float]
    modularity: NotRequired[float]
    """Of the published communities, on the true weights."""
    modularity_afresh: NotRequired[float]
    """Of those that Louvain finds on the true weights."""


class Price(TypedDict):
    """What stand-ins cost the answers."""

    relationships: int
    """How many are withheld."""
    hide_strongest: int | None
    changed: int
    """How many weights differ from their stand-ins."""
    answers: list[AnswerPrice]


class DecidedBy(TypedDict):
    measure: str
    value: float
    edges: str | None
    """The class of edges, if the measure has one."""


class Candidate(TypedDict):
    """A job that `advise` tried. If it could not, it has a `problem`, and None for most else."""

    flags: str
    kept: tuple[str, ...] | None
    seconds: float | None
    answers: int | None
    exposure: str | None
    rank_correlation: float | None
    decided_by: DecidedBy | None
    reason: str | None
    problem: str | None
    price: Price | None


class Found(TypedDict):
    """A node that `lookup` was asked about."""

    name: str
    """For a node with no key, its element id."""
    pseudonym: str | None
    """None if no node has that name."""
    in_clone: NotRequired[bool]
    labels: NotRequired[list[str]]
    """Only for a node with no key."""
