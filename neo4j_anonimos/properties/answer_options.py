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
        help="Keep route costs within EPSILON. NOT BLIND: it reveals weights.",
        recorded="answers",
    )
    top: int | None = setting(
        None,
        help="How many nodes: 20 by default for pagerank and degree, and 10 for personalized-pagerank. With spread: "
        "how many seeds to select.",
        recorded="answers",
    )
    damping: float | None = setting(None, help="With either kind of PageRank. Default: 0.85.", recorded="answers")
    threshold: float | None = setting(
        None,
        help="With --preserve spread: a node joins when more than this share of its incoming weight has.",
        recorded="answers",
    )
    communities_file: Path | None = setting(
        None, help="Keep this partition: a line 'node,community' for each node.", recorded="no"
    )
    communities: Mapping[Hashable, Hashable] | None = api_setting(None, recorded="no")
    """The partition to keep, as a label for each node. Default: Louvain's."""
    sources: tuple[Hashable, ...] = setting(
        (),
        flag="source",
        metavar="NODE",
        help="Keep answers from this node. Repeatable. Default: every node.",
        recorded="no",
    )
    sources_file: Path | None = setting(None, help="A file of sources, one name on each line.", recorded="no")
    sample_sources: int | None = setting(
        None, help="Keep answers from this many sources, chosen by name.", recorded="no"
    )
    between_sources: bool = setting(
        False, help="Keep only the routes from each source to each other source.", recorded="answers"
    )
    pairs_file: Path | None = setting(None, help="Keep only these routes: a line 'start,end' for each.", recorded="no")
    pairs: tuple[tuple[Hashable, Hashable], ...] = api_setting((), recorded="no")
    """Keep only the routes of these (start, end) pairs."""
    meaning: Meaning = setting(
        "cost", help="A strength w is walked at cost 1/w, and published as a strength.", recorded="form"
    )
    undirected: bool = setting(False, help="A relationship can be walked both ways at one weight.", recorded="form")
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
