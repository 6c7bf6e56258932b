"""Telling the steward when a release shows more or less than the one that it replaces, or rests on a weak key."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import fields

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.guard.leaks import Inspection
from neo4j_anonimos.job.input_metadata import InputMetadata
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.recorded_options import ANSWERS, FORM, RecordedOptions
from neo4j_anonimos.job.results import Summary
from neo4j_anonimos.properties.answer_options import AnswerOptions
from neo4j_anonimos.support.words import counted

ONLY_ONCE = "This warning comes only with the first release."
MAKE_A_KEY = "python3 -c 'import secrets; print(secrets.token_hex())' > FILE"
NAMES_RETURN = (
    "The release at the destination has pseudonyms, and this job puts the real names in their place. Give "
    "--pseudonymize again, unless analysts may now see the names."
)


def refuse_dropped_pseudonyms(options: Options, before: RecordedOptions | None, *, force: bool) -> None:
    if before and before.pseudonymize and not (options.pseudonymize or force):
        raise InputError(
            "The release at the destination has pseudonyms, and this job would replace them by the real names. "
            "Give --pseudonymize again, or --force if analysts may now see the names."
        )


def disclosure_warnings(
    summary: Summary, options: Options, key: Key, inspection: Inspection, metadata: InputMetadata
) -> Iterator[str]:
    """A choice that stands is warned of once, so that --strict can pass from the second night on."""
    replaced = metadata.replaced
    if metadata.is_first:
        yield from (f"{doubt} {ONLY_ONCE}" for doubt in inspection.doubts)
    starts_pseudonyms = not replaced.options.pseudonymize if replaced else metadata.is_first
    if options.pseudonymize and starts_pseudonyms and key.is_guessable:
        yield (
            "The key is short or simple enough to be guessed, and whoever guesses it can undo the pseudonyms. Make a "
            f"random one before analysts get this release: {MAKE_A_KEY}. {ONLY_ONCE}"
        )
    if replaced and replaced.options.pseudonymize:
        yield from _new_names(options, replaced.options)
    if replaced and (answers := [*_new_answers(options, summary, replaced.options)]):
        yield (
            f"This job keeps other answers than the release that it replaces. New: {', '.join(answers)}. "
            "Whoever has seen both releases knows both."
        )
    if replaced and (shown := [*replaced.lacked, *_new_direction(options, replaced.options)]):
        yield f"This job copies more than the release that it replaces. New: {', '.join(shown)}."


def keeps_less(options: Options, summary: Summary, stored: RecordedOptions) -> bool:
    """Whether the steward has cut the kept answers down. Sources and pairs come and go, so half must have gone."""
    earlier = stored.as_options()
    kinds = stored.preserve if options.traced else earlier.properties  # A record does not list traced functions.
    if {*kinds} - {*options.properties} or (earlier.model and earlier.model != options.model):
        return True
    if earlier.reads("k") and (options.k or math.inf) < (earlier.k or math.inf):
        return True
    if earlier.reads("top") and options.top_count < earlier.top_count:
        return True
    had_pairs = bool(stored.pairs or stored.between_sources)
    if (summary.pairs or options.between_sources) and not had_pairs and "paths" in earlier.properties:
        return True
    if 2 * len(summary.pairs or ()) < len(stored.pairs):
        return True
    if summary.sources is None or not earlier.takes_sources:
        return False
    if stored.sources is None:
        return not had_pairs
    return 2 * len(summary.sources) < len(stored.sources)


def _new_names(options: Options, stored: RecordedOptions) -> Iterator[str]:
    if not options.pseudonymize:
        yield NAMES_RETURN
    elif labels := sorted({*options.real_names} - {*stored.real_names}):
        yield more_real_names(labels)


def more_real_names(labels: Iterable[str]) -> str:
    return (
        f"This job shows more than the release that it replaces: the real names of {', '.join(labels)}. Whoever has "
        "seen both releases can tell which pseudonyms those were."
    )


def _new_answers(options: Options, summary: Summary, stored: RecordedOptions) -> Iterator[str]:
    """A source that has left the graph does not count: its answers are gone, and no others came."""
    earlier = stored.as_options()
    yield from (f"--preserve {name}" for name in options.properties if name not in earlier.properties)
    unread = {name for each in earlier.kept_properties for name in each.settings}
    unread -= {name for each in options.kept_properties for name in each.settings}
    compared = {*ANSWERS, *FORM} - unread - {"preserve"}
    for name in (each.name for each in fields(AnswerOptions) if each.name in compared):
        value = getattr(options, name)
        flag = f"--{name.replace('_', '-')}"
        if value != getattr(earlier, name):
            yield _as_given(flag, value)
    if stored.pairs and not options.names_pairs and "paths" in options.properties:
        yield "whole trees of routes"
    elif stored.pairs and (pairs := {*(summary.pairs or ())} - {*stored.pairs}):
        yield counted(len(pairs), "pairs")
    if options.ranks_nodes and earlier.ranks_nodes and {*(summary.among or ())} != {*stored.among}:
        yield "a ranking among other nodes"
    if stored.withheld and not options.withholds:
        yield "the weights that were withheld"
    if stored.hide_strongest and (options.hide_strongest or 0) < stored.hide_strongest:
        yield f"the strongest relationships that --hide-strongest {stored.hide_strongest} hid"
    if stored.sources is not None:
        before = {*stored.sources}
        if summary.sources is None and not summary.pairs:
            yield "every node as a source"
        elif more := [name for name in summary.sources or () if name not in before]:
            yield f"{counted(len(more), 'sources')} (first: {more[0]})"


def _as_given(flag: str, value: object) -> str:
    if not value:
        return f"no {flag}"
    return flag if value is True else f"{flag} {value}"


def _new_direction(options: Options, stored: RecordedOptions) -> Iterator[str]:
    if options.keep_direction and not stored.shows_stored_direction:
        yield "the relationships' direction"
