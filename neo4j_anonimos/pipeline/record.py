"""What every release remembers of its job, wherever it goes. Analysts may read it."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.names import choose_sources
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.pipeline.named_nodes import NameResolver
from neo4j_anonimos.pipeline.options import ANSWERS, FORM, Options
from neo4j_anonimos.release import old_formats
from neo4j_anonimos.support.documents import as_typed

ABOUT_NODES = ("sources", "pairs", "among", "withheld")
ONLY_IF_SET = ("real_names", "allow", "hide_strongest", "among", "pairs", "withheld")
Names = tuple[str, ...]
Pairs = tuple[tuple[str, str], ...]


@dataclass(frozen=True, kw_only=True)
class RecordedOptions(Options):
    """The ANSWERS and FORM of a job, and what its names came to, as the release calls the nodes. All else is unset.

    An option that is added to those needs a default that fits older releases.
    """

    sources: Names | None = None  # type: ignore[assignment]
    """None when every node is one."""
    pairs: Pairs = ()
    among: Names = ()
    """Labels in a database."""
    withheld: bool = False
    """Whose weights were withheld is never recorded."""

    def __post_init__(self) -> None:
        """They were checked when the job ran."""

    @classmethod
    def of(
        cls, options: Options, sources: Names | None = None, pairs: Pairs | None = None, among: Names | None = None
    ) -> "RecordedOptions":
        settings = {name: getattr(options, name) for name in ANSWERS + FORM}
        settings["real_names"] = tuple(sorted({*options.real_names}))
        settings["allow"] = tuple(sorted({*options.allow}))
        return cls(**settings, sources=sources, pairs=pairs or (), among=among or (), withheld=options.withholds)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "RecordedOptions":
        return as_typed(old_formats.options(stored), cls)

    def to_json(self) -> dict[str, Any]:
        stored = {name: getattr(self, name) for name in (*ANSWERS, *FORM, *ABOUT_NODES)}
        return {name: value for name, value in stored.items() if value or name not in ONLY_IF_SET}

    @property
    def withholds(self) -> bool:
        return self.withheld

    def fill(self, options: Options, *, with_sources: bool) -> Options:
        """`options`, with what they leave unsaid taken from these."""
        unsaid = [name for name in FORM if getattr(options, name) == getattr(Options, name)]
        names_answers = options.traced or any(getattr(options, name) for name in ANSWERS)
        if not names_answers:
            unsaid += ANSWERS
        filled = replace(options, **{name: getattr(self, name) for name in unsaid})
        if self.pairs and not names_answers and not options.names_pairs:
            filled = replace(filled, pairs=self.pairs)
        if filled.ranks_nodes and not (options.among or options.among_file):
            filled = replace(filled, among=self.among)
        if with_sources and filled.takes_sources and not options.names_sources:
            filled = replace(filled, sources=self.sources or ())
        return filled


@dataclass(frozen=True, kw_only=True)
class JobRecord:
    options: RecordedOptions
    """What `verify` and `audit` need in order to ask the same questions."""
    history: tuple[RecordedOptions, ...] = ()
    """The other answers that have gone to this destination. See `pipeline.history`."""
    audited: bool | None = None
    """The verdict itself is confidential."""
    key_check: str | None = None
    withheld_check: str | None = None
    """A short hash under the key, which changes with whose weights are withheld."""

    def is_of_key(self, key: Key) -> bool | None:
        """None if it does not say."""
        return self.key_check == key.check if self.key_check else None

    @property
    def all_answers(self) -> tuple[RecordedOptions, ...]:
        return (*self.history, self.options)

    def answers_to_json(self) -> dict[str, Any]:
        return {"options": self.options.to_json(), "history": [each.to_json() for each in self.history]}

    def job_fields(self) -> dict[str, Any]:
        """For making a destination's own kind of record from it."""
        return {each.name: getattr(self, each.name) for each in fields(JobRecord)}


def with_earlier_sample(options: Options, topology: Topology, recorded: RecordedOptions | None) -> Options:
    """A new source would show new answers, so one is drawn only for each that has left."""
    if not (options.sample_sources and recorded and recorded.sources):
        return options
    allowed = NameResolver(topology).with_sources(options).sources or topology.nodes
    earlier = {*recorded.sources}
    chosen: list[Hashable] = []
    for was_one in (True, False):
        names = [name for name in allowed if (str(name) in earlier) == was_one]
        if names and (wanted := options.sample_sources - len(chosen)):
            chosen += [topology.nodes[node] for node in choose_sources(topology, names, wanted)]
    return replace(options, sources=tuple(chosen), sources_file=None, sample_sources=None)
