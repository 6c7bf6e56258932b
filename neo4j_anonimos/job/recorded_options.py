"""The options that a stored release remembers, so that `verify` and `audit` can ask the same questions."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.names import choose_sources
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.results import Summary
from neo4j_anonimos.support.settings import Recorded


def _recorded(role: Recorded) -> tuple[str, ...]:
    if undeclared := [each.name for each in fields(Options) if not each.metadata.get("recorded")]:
        raise TypeError(f"Say whether a release record holds Options.{undeclared[0]}, with recorded=.")
    return tuple(each.name for each in fields(Options) if each.metadata["recorded"] == role)


ANSWERS, FORM = _recorded("answers"), _recorded("form")


def recorded_options(options: Options, summary: Summary) -> dict[str, Any]:
    recorded = {name: getattr(options, name) for name in ANSWERS + FORM} | {"sources": summary.sources}
    return recorded | {
        name: value for name, value in (("pairs", summary.pairs), ("withheld", options.withholds)) if value
    }


def check_withheld_are_named(stored: Mapping[str, Any], options: Options) -> None:
    if stored.get("withheld") and not options.withholds:
        raise InputError(
            "Some weights of this release were withheld, and its record does not say whose. Give its --job-file, or "
            "the same --withhold, --withhold-file or --withhold-query."
        )


def with_recorded_options(options: Options, stored: Mapping[str, Any], *, with_sources: bool) -> Options:
    """`options`, with what they leave unsaid taken from what was `recorded_options`."""
    default = Options()
    unsaid = [name for name in FORM if getattr(options, name) == getattr(default, name)]
    if not any(getattr(options, name) for name in ANSWERS) and not options.traced:
        unsaid += ANSWERS
    filled = replace(options, **{name: stored[name] for name in unsaid if name in stored})
    if stored.get("pairs") and "preserve" in unsaid and not options.names_pairs:
        filled = replace(filled, pairs=stored["pairs"])
    if with_sources and filled.takes_sources and not options.names_sources:
        filled = replace(filled, sources=stored["sources"] or ())
    return filled


def was_blind(stored: Mapping[str, Any]) -> bool:
    return not any(
        each.blindness_breach for each in with_recorded_options(Options(), stored, with_sources=False).kept_properties
    )


def with_earlier_sample(options: Options, topology: Topology, before: Sequence[str] | None) -> Options:
    """A new source would show new answers, so one is drawn only for each that has left."""
    if not (options.sample_sources and before):
        return options
    allowed = [topology.nodes[node] for node in choose_sources(topology, options.sources, options.sources_file, None)]
    earlier = {*before}
    chosen: list[Hashable] = []
    for was_one in (True, False):
        names = [name for name in allowed if (str(name) in earlier) == was_one]
        if names and (wanted := options.sample_sources - len(chosen)):
            chosen += [topology.nodes[node] for node in choose_sources(topology, names, None, wanted)]
    return replace(options, sources=tuple(chosen), sources_file=None, sample_sources=None)
