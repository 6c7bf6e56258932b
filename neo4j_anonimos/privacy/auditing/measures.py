"""The names of what an audit measures, and where its verdicts begin."""

from typing import Literal, get_args

Exposure = Literal["low", "moderate", "high"]
Verdict = Literal[Exposure, "unknown"]
LEVELS: tuple[Exposure, ...] = get_args(Exposure)
EDGE_CLASSES = {
    "used": "the relationships that the answers depend on",
    "free": "the relationships that no answer depends on",
    "all": "all relationships",
}
MEASURE_NAMES = {
    "path_costs_rank_correlation": "Path costs",
    "betweenness_rank_correlation": "Betweenness",
    "weighted_degree_rank_correlation": "Weighted degree",
    "pagerank_rank_correlation": "PageRank",
    "communities_adjusted_rand": "Louvain communities",
}
# Where moderate and high exposure begin. docs/architecture.md gives the reasons.
THRESHOLDS = {
    "people_gain": (0.3, 0.9),
    "people_certain": (0.1, 0.5),
    "rank_correlation": (0.5, 0.9),
    "sense_gain": (0.5, 0.9),
    "insider_gain": (0.5, 0.9),
    "pair_order": (0.75, 0.9),
    "within_10_percent_gain": (0.25, 0.5),
    "picks_gain": (0.5,),  # It is about 1% of the relationships, so it is never high.
}
FEWEST_TO_JUDGE = 100  # Relationships. On fewer, a verdict is mostly chance.
