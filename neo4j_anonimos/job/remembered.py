"""The options that a stored release remembers, so that `verify` and `audit` can ask the same questions."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.results import Summary

KEEPING = ("preserve", "model", "k", "keep_costs", "top", "damping", "threshold")
SHAPE = ("meaning", "undirected", "minimum", "maximum", "integers", "k_anonymity", "mu", "pseudonymize")


def remembered(options: Options, summary: Summary) -> dict[str, Any]:
    return {name: getattr(options, name) for name in KEEPING + SHAPE} | {"sources": summary.sources}


def recalled(options: Options, stored: Mapping[str, Any], *, with_sources: bool) -> Options:
    """`options`, with what they leave unsaid taken from what was `remembered`."""
    default = Options()
    unsaid = [name for name in SHAPE if getattr(options, name) == getattr(default, name)]
    if not any(getattr(options, name) for name in KEEPING) and not options.traced:
        unsaid += KEEPING
    filled = replace(options, **{name: stored[name] for name in unsaid if name in stored})
    if with_sources and filled.takes_sources and not options.names_sources:
        filled = replace(filled, sources=stored["sources"] or ())
    return filled


def was_blind(stored: Mapping[str, Any]) -> bool:
    return not any(each.breach for each in recalled(Options(), stored, with_sources=False).kept_properties)


def keeps_other_answers(options: Options, summary: Summary, stored: Mapping[str, Any]) -> bool:
    """A source that has left the graph does not count: its answers are gone, and no others came."""
    earlier = recalled(Options(), stored, with_sources=False)
    same = all(getattr(earlier, name) == getattr(options, name) for name in (*KEEPING[2:], "meaning", "undirected"))
    if not (same and earlier.properties == options.properties and earlier.model == options.model):
        return True
    before = stored.get("sources")
    return before is not None and (summary.sources is None or not {*summary.sources} <= {*before})
