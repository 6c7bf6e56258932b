"""What a property's folder holds.

__init__   a subclass of `Property`: names, settings, words and size. It loads with --help, so it is light
observe    `observe`, and any other function of an `Observer`. It alone, with `check`, may see the secret weights
facts      the answer and its inequalities, as a subclass of `Facts`
check      `check(kept, inputs)`, which yields each `Outcome`. It may import nothing else of the folder
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple

from neo4j_anonimos.answers.properties.answer_options import AnswerOptions

if TYPE_CHECKING:
    from neo4j_anonimos.graph.topology import Topology
    from neo4j_anonimos.support.arrays import Ints

WeightRule = Literal["any", ">= 0", "> 0"]
UNRANKED = "the places of other nodes than those that are ranked"


class Size(NamedTuple):
    """Upper estimates, from the topology alone."""

    variables: int
    inequalities: int = 0
    fact_bytes: float = 0
    direct: bool = False
    """Whether the property, alone, needs no solver."""
    visits: float = 0
    """How many arcs observing visits."""
    solver_visits: float = 0
    """The solver's work beyond its inequalities, in the same unit."""
    bytes_per_variable: float = 2_200
    """What the solver's inequalities take. Short ones take less."""


@dataclass(frozen=True)
class Property(ABC):
    """One kind of answer, as a job asks for it or does not."""

    options: AnswerOptions

    offers: ClassVar[tuple[str, ...]] = ()
    """Its values of --preserve."""
    models: ClassVar[Mapping[str, str]] = {}
    """Its values of --model, and what each one keeps."""
    settings: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    """The fields of `AnswerOptions` that it reads, and the values of --preserve that each needs."""
    examples: ClassVar[tuple[Mapping[str, Any], ...]] = ()
    """Options that ask for it. The common tests run each, alone and with the other properties'."""
    candidates: ClassVar[tuple[Mapping[str, Any], ...]] = ()
    """The jobs that `advise` tries."""
    node_outputs: ClassVar[tuple[str, ...]] = ()
    """The answers that a release carries on its nodes."""
    given_answers: ClassVar[tuple[str, ...]] = ()
    """The fields of `AnswerOptions` in which the steward may give the answer."""
    headings: ClassVar[dict[str, str]] = {}
    """The names of its templates in `data_sheet/`, each with a heading."""
    follows_routes: ClassVar[bool] = False
    reads_costs: ClassVar[bool] = True
    """False if it reads the stored number as it is. Its facts are then `WeightFacts`."""

    @property
    def names(self) -> tuple[str, ...]:
        """What it offers and the job asks for."""
        asked = (*self.options.preserve, self.models.get(self.options.model or ""))
        return tuple(name for name in self.offers if name in asked)

    @property
    def is_kept(self) -> bool:
        return bool(self.names)

    @property
    def blindness_breach(self) -> str | None:
        """If secret numbers enter its facts, so that the release is not blind: what that gives away."""
        return None

    @property
    def sources_act_together(self) -> bool:
        """False if each source has an answer of its own."""
        return False

    @property
    def linear(self) -> bool:
        return True

    @property
    def fixes_scale(self) -> bool:
        return False

    @property
    def weight_rule(self) -> WeightRule:
        return "> 0" if self.options.meaning == "strength" or not self.reads_costs else ">= 0"

    def mistakes(self) -> list[tuple[Any, str]]:
        """Conditions on its settings that must be false, each with its message."""
        return []

    def check_sources(self, sources: "Ints") -> None:  # noqa: B027 (most properties take any)
        """Raise `InputError` if it cannot be kept from these."""

    @abstractmethod
    def kept(self, topology: "Topology", sources: "Ints") -> list[str]:
        """Its answers, as summaries, records and reports name them."""

    def not_kept(self, topology: "Topology", sources: "Ints") -> dict[str, bool]:
        """Answers that an analyst might expect, and whether each is lost. Asked of every property, kept or not."""
        return {}

    def recipes(self, from_every_node: bool) -> dict[str, str]:
        """The `headings` that apply."""
        return self.headings

    def lesser(self, source_count: int) -> Iterator[dict[str, Any]]:
        """For `advise`: changes to the options that each keep a little less of it."""
        yield from ()

    def substitutes(self) -> Iterator[dict[str, Any]]:
        """For `advise`: changes to the options that keep another answer in its place."""
        yield from ()

    def remedy(self, sources: "Ints") -> str | None:
        """How to keep less of it, when the exposure is too high."""
        return None

    @abstractmethod
    def size(self, topology: "Topology", source_count: int) -> Size: ...


class TopNodes(Property):
    """An order of the top nodes by some score."""

    def remedy(self, sources: "Ints") -> str | None:
        return "Keep a smaller --top." if self.options.top_count > 1 else None

    def lesser(self, source_count: int) -> Iterator[dict[str, Any]]:
        if (top := self.options.top_count) > 1:
            yield {"top": max(top // 3, 1)}


def describe_sources(topology: "Topology", sources: "Ints") -> str:
    if len(sources) == topology.node_count:
        return "every node"
    return str(topology.nodes[sources[0]]) if len(sources) == 1 else f"{len(sources):,} sources"


def describe_ranking(topology: "Topology", options: AnswerOptions, score: str) -> str:
    ranked = describe_ranked(topology, options)
    if options.top_count == 1:
        return f"the top node{ranked} by {score}"
    return f"the top {options.top_count:,} nodes{ranked} by {score} in order"


def describe_ranked(topology: "Topology", options: AnswerOptions) -> str:
    """What follows the word 'nodes' in the name of a ranking."""
    if not options.among:
        return ""
    if topology.labels is None:
        return f" among {len(options.among):,} listed ones"
    return " of " + " or ".join(f":{label}" for label in options.among)
