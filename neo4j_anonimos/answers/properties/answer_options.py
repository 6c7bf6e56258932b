"""The settings that say which answers to keep."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from neo4j_anonimos.support.settings import api_setting, setting

Meaning = Literal["cost", "strength"]


@dataclass(frozen=True, kw_only=True)
class AnswerOptions:
    """The part of `Options` that properties see."""

    preserve: tuple[str, ...] = ()
    model: str | None = None
    """`Options` makes flags of these two, with the registry's names as their choices."""
    k: int | None = setting(None, help="With --preserve nearest: how many nodes. Default: all.", recorded="answers")
    keep_costs: float | None = setting(
        None,
        metavar="EPSILON",
        help="Also keep each route's cost, to within EPSILON. This REVEALS the secret weights on those routes.",
        recorded="answers",
    )
    top: int | None = setting(
        None,
        help="How many nodes: 20 by default for betweenness, pagerank and degree, and 10 for personalized-pagerank. "
        "With spread: how many seeds to select.",
        recorded="answers",
    )
    among: tuple[Hashable, ...] = setting(
        (),
        metavar="LABEL",
        help="Rank only the nodes of this label, by any score or by nearness. For a file, name nodes. Repeatable.",
        recorded="no",
    )
    among_file: Path | None = setting(None, help="For a file: a list or a table of the nodes to rank.", recorded="no")
    damping: float | None = setting(
        None, help="The damping factor, for either kind of PageRank. Default: 0.85.", recorded="answers"
    )
    threshold: float | None = setting(
        None,
        help="With --preserve spread: a node joins once more than this share of its incoming weight comes from nodes "
        "that have joined.",
        recorded="answers",
    )
    communities_file: Path | None = setting(
        None, help="Keep your own communities: a file with a line 'node,community' for each node.", recorded="no"
    )
    communities: Mapping[Hashable, Hashable] | None = api_setting(None, recorded="no")
    """The partition to keep, as a label for each node. Default: Louvain's."""
    groups_file: Path | None = setting(
        None, help="With --preserve totals, for a file: a line 'node,group' for each node.", recorded="no"
    )
    groups: Mapping[Hashable, Hashable] | None = api_setting(None, recorded="no")
    """With totals: each node's group. The release carries it."""
    sources: tuple[Hashable, ...] = setting(
        (),
        flag="source",
        metavar="NODE",
        help="Keep answers from this node. Repeatable. Default: every node.",
        recorded="no",
    )
    sources_file: Path | None = setting(None, help="A list or a table of sources.", recorded="no")
    sample_sources: int | None = setting(
        None, help="Keep answers from this many sources. Every run picks the same ones.", recorded="no"
    )
    between_sources: bool = setting(
        False, help="Keep only the routes from each source to each other source.", recorded="answers"
    )
    pairs_file: Path | None = setting(
        None, help="Keep only these routes: a file with a line 'start,end' for each.", recorded="no"
    )
    pairs: tuple[tuple[Hashable, Hashable], ...] = api_setting((), recorded="no")
    """Keep only the routes of these (start, end) pairs."""
    meaning: Meaning | None = setting(
        None,
        help="Say strength if a larger weight means closer, as with trust. A route then pays 1 / weight. "
        "Default: cost.",
        recorded="form",
    )
    undirected: bool = setting(False, help="Routes may use a relationship in either direction.", recorded="form")
    traced: tuple[Callable[[Any], Any], ...] = api_setting((), recorded="no")
    """Functions of a weighted NetworkX graph whose results are kept."""

    @property
    def names_sources(self) -> bool:
        return bool(self.sources or self.sources_file or self.sample_sources)

    @property
    def names_pairs(self) -> bool:
        return bool(self.between_sources or self.pairs or self.pairs_file)

    @property
    def top_count(self) -> int:
        return int(self.top or 20)

    @property
    def set_size(self) -> int:
        """Of each source's set by personalized PageRank."""
        return int(self.top or 10)

    @property
    def damping_factor(self) -> float:
        return self.damping or 0.85

    @property
    def is_default(self) -> bool:
        """Whether the user named nothing to keep."""
        return not (self.preserve or self.model or self.traced)
