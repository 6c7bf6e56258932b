"""The answers that have gone to one destination. Whoever reads that place may have seen them all.

Like jobs share one entry, with all their sources and pairs, so the history does not grow with the number of nights. It
calls nodes as the latest release does, and drops a name once that has left the graph.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.pseudonyms import names_meant
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.pipeline.options import ANSWERS
from neo4j_anonimos.pipeline.record import ABOUT_NODES, Names, Pairs, RecordedOptions
from neo4j_anonimos.support.words import counted

UNKNOWN = ""
"""It stands for a node that cannot be named, where an entry has no other. The audit then draws one in its place."""
MOST_APART = 8  # Like jobs whose answers do not add up source by source. Any more are merged all the same.


def history_after(
    earlier: Iterable[RecordedOptions], own: RecordedOptions, topology: Topology, key: Key
) -> tuple[RecordedOptions, ...]:
    """Of the `earlier` answers, those that the job's `own` do not repeat."""
    own = _answers_of(own)
    others = [each for each in map(_answers_of, earlier) if not _repeats(own, each)]
    places = nodes_named_in(others, topology, key)
    history: list[RecordedOptions] = []
    for each in others:
        _enter(_renamed(each, topology, places), history)
    return tuple(each for each in history if not _repeats(own, each))


def without_names(history: Iterable[RecordedOptions], erased: set[str]) -> tuple[RecordedOptions, ...]:
    return tuple(_with_names(each, {name: name for name in names_in(each) - erased}) for each in history)


def names_in(entry: RecordedOptions) -> set[str]:
    return {*(entry.sources or ()), *(name for pair in entry.pairs for name in pair)}


def nodes_named_in(entries: Iterable[RecordedOptions], topology: Topology, key: Key) -> dict[str, int]:
    """Today's node for each name that they hold. Some releases may have had pseudonyms, and others not."""
    if not (asked := {name for each in entries for name in (*names_in(each), *each.among)}):
        return {}
    known = (topology.real_names or (), topology.nodes)
    places = {str(name): node for names in known for node, name in enumerate(names)}
    others = names_meant(asked - places.keys(), places, (), key) if not topology.real_names else {}
    return places | {name: places[meant[0]] for name, meant in others.items() if meant}


def new_answers(own: RecordedOptions, before: RecordedOptions) -> Iterator[str]:
    """In words, what the job gives away that an earlier one did not."""
    yield from (f"--preserve {name}" for name in own.properties if name not in before.properties)
    for name, value in own.answers.items():
        is_compared = name not in ("preserve", "between_sources") and own.reads(name) == before.reads(name)
        if is_compared and value != getattr(before, name) and not _is_smaller(name, own, before):
            yield _as_given(name, value)
    if own.undirected != before.undirected:
        yield _as_given("undirected", own.undirected)
    if own.reads_costs and before.reads_costs and own.large_is_strong != before.large_is_strong:
        yield _as_given("meaning", own.meaning or "cost")
    if own.ranks_nodes and before.ranks_nodes and {*own.among} != {*before.among}:
        yield "a ranking among other nodes"
    if before.withheld and not own.withheld:
        yield "the weights that were withheld"
    if (own.hide_strongest or 0) < (before.hide_strongest or 0):
        yield f"the strongest relationships that --hide-strongest {before.hide_strongest} hid"
    if own.takes_sources and before.takes_sources:
        yield from _new_ends(own, before)


def keeps_less(own: RecordedOptions, before: RecordedOptions) -> bool:
    """Whether the steward has cut the kept answers down. Sources and pairs come and go, so half must have gone."""
    if {*before.properties} - {*own.properties} or (before.model and before.model != own.model):
        return True
    if any(before.reads(name) and _is_smaller(name, own, before) for name in ("k", "top")):
        return True
    if before.ranks_nodes and {*own.among} != {*before.among}:
        return True
    if own.names_pairs and not before.names_pairs and "paths" in before.properties:
        return True
    if 2 * len(own.pairs) < len(before.pairs):
        return True
    if own.sources is None or not before.takes_sources:
        return False
    if before.sources is None:
        return not before.names_pairs
    return 2 * len(own.sources) < len(before.sources)


def _is_smaller(name: str, own: RecordedOptions, before: RecordedOptions) -> bool:
    is_smaller = {
        "k": (own.k or math.inf) < (before.k or math.inf),
        "top": own.top_count < before.top_count and own.set_size <= before.set_size,
        "keep_costs": not own.keep_costs,
    }
    return is_smaller.get(name, False)


def _new_ends(own: RecordedOptions, before: RecordedOptions) -> Iterator[str]:
    if not before.names_pairs and before.sources is None:
        return
    if before.names_pairs and not own.names_pairs and "paths" in own.properties:
        yield "whole trees of routes"
    elif pairs := {*own.pairs} - {*before.pairs}:
        yield counted(len(pairs), "pairs")
    if own.sources is None:
        if before.sources is not None and not own.pairs:
            yield "every node as a source"
    elif more := sorted({*own.sources} - {*(before.sources or ())}):
        yield f"{counted(len(more), 'sources')} (first: {more[0]})"


def _as_given(name: str, value: object) -> str:
    flag = f"--{name.replace('_', '-')}"
    if not value:
        return f"no {flag}"
    return flag if value is True else f"{flag} {value}"


def _answers_of(job: RecordedOptions) -> RecordedOptions:
    """Only what decides its answers, spelled in one way."""
    deciding = {name: getattr(job, name) for name in (*ANSWERS, *ABOUT_NODES, "undirected", "hide_strongest")}
    deciding["preserve"] = job.preserve if job.model else tuple(sorted(job.properties))
    return RecordedOptions(**deciding, meaning=job.meaning or "cost")


def _is_like(one: RecordedOptions, other: RecordedOptions) -> bool:
    """Whether they differ only in the nodes that they name."""

    def outline(entry: RecordedOptions) -> tuple[object, ...]:
        nameless = replace(entry, sources=None, pairs=(), among=())
        return nameless, bool(entry.pairs), bool(entry.among), UNKNOWN in names_in(entry)

    return outline(one) == outline(other)


def _adds_up(one: RecordedOptions, other: RecordedOptions) -> bool:
    """Whether one job with the sources of both gives all the answers of both."""
    is_one_answer = one.sources_act_together and not one.between_sources
    return one.among == other.among and (one.sources == other.sources or not is_one_answer)


def _repeats(own: RecordedOptions, entry: RecordedOptions) -> bool:
    return _is_like(own, entry) and _adds_up(own, entry) and _merged(own, entry) == _merged(own, own)


def _merged(one: RecordedOptions, other: RecordedOptions) -> RecordedOptions:
    sources: Names | None = None
    if one.sources is not None and other.sources is not None:
        distinct = sorted({*one.sources, *other.sources})
        sources = max(one.sources, other.sources, key=len) if distinct == [UNKNOWN] else tuple(distinct)
    pairs = tuple(sorted({*one.pairs, *other.pairs}))
    return replace(one, sources=sources, pairs=pairs, among=tuple(sorted({*one.among, *other.among})))


def _enter(entry: RecordedOptions, history: list[RecordedOptions]) -> None:
    alike = [place for place, each in enumerate(history) if _is_like(each, entry)]
    fitting = [place for place in alike if _adds_up(history[place], entry)]
    if not fitting and len(alike) < MOST_APART:
        history.append(entry)
        return
    place = (fitting or alike)[0]
    history[place] = _merged(history[place], entry)


def _renamed(entry: RecordedOptions, topology: Topology, places: Mapping[str, int]) -> RecordedOptions:
    today = {name: str(topology.nodes[places[name]]) for name in {*names_in(entry), *entry.among} if name in places}
    if topology.labels is None:
        entry = replace(entry, among=tuple(sorted(today[name] for name in entry.among if name in today)))
    return _with_names(entry, today)


def _with_names(entry: RecordedOptions, names: Mapping[str, str]) -> RecordedOptions:
    """A name that has no new one is dropped."""
    sources = entry.sources
    if sources:
        sources = tuple(sorted(filter(None, map(names.get, sources)))) or (UNKNOWN,) * len(sources)
    ends = [(names.get(start), names.get(end)) for start, end in entry.pairs]
    pairs: Pairs = tuple(sorted((start, end) for start, end in ends if start and end))
    if entry.pairs and not pairs:
        pairs = ((UNKNOWN, UNKNOWN),)
    return replace(entry, sources=sources, pairs=pairs)
