"""Comparing a job with the release that it replaces, in one way for every kind of destination."""

from collections.abc import Iterable, Iterator

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.keys import MAKE_A_KEY, Key
from neo4j_anonimos.pipeline.input_metadata import InputMetadata, Replaced
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.pipeline.recorded_options import RecordedOptions
from neo4j_anonimos.release.figures import Turnover

USUAL_SHARE_REMOVED = 0.2
GUESSABLE = "The key is short or simple enough to be guessed, and whoever guesses it can undo the pseudonyms."
NAMES_RETURN = "Real names would replace the pseudonyms at the destination. Give --pseudonymize again."
OTHER_KEY = (
    "The names in the destination's release come from another key. Every node would be replaced, and analysts would "
    "lose what they added to the nodes, and the names in their saved queries. Give the earlier key."
)


def refuse_unless_accepted(objections: Iterable[str], options: Options) -> list[str]:
    """Returns a note on each that --overwrite has accepted."""
    objections = [*objections]
    if objections and not options.overwrite:
        listed = "".join(f"\n- {each}" for each in objections)
        raise InputError(f"Nothing was written.{listed}\nTo accept that for this run, give --overwrite.")
    return [f"Accepted by --overwrite: {each.partition('. ')[0].removesuffix('.')}." for each in objections]


def objections_to(options: Options, key: Key, replaced: Replaced) -> Iterator[str]:
    """Each way in which the job protects less or would destroy something, and then its remedy."""
    before = replaced.record.options
    yield from _lost_protections(options, before)
    yield from replaced.losses
    turnover = replaced.turnover
    if replaced.names_need_key and _is_same_key(key, replaced) is False:
        yield OTHER_KEY
    elif turnover and not replaced.losses and _is_laid_out_alike(options, before):
        yield from _too_many_removed(turnover, replaced, options.max_removed)


def _is_same_key(key: Key, replaced: Replaced) -> bool | None:
    """For a release that has names from a key. Where its record does not say, some name must stay."""
    if replaced.record.key_check or not replaced.turnover:
        return replaced.record.is_of_key(key)
    nodes = replaced.turnover["nodes"]
    return nodes["removed"] < nodes["before"]


def _is_laid_out_alike(options: Options, before: RecordedOptions) -> bool:
    """Otherwise the same nodes and relationships may have other names or arrows."""
    has_same_names = (options.pseudonymize, {*options.real_names}) == (before.pseudonymize, {*before.real_names})
    return has_same_names and options.shows_direction == before.shows_direction


def _lost_protections(options: Options, before: RecordedOptions) -> Iterator[str]:
    if before.pseudonymize and not options.pseudonymize:
        yield NAMES_RETURN
    elif before.pseudonymize and (labels := sorted({*options.real_names} - {*before.real_names})):
        yield more_real_names(labels)
    if before.withheld and not options.withholds:
        yield (
            "The destination's release withholds some people's weights, and this job withholds none. Give --withhold, "
            "--withhold-file or --withhold-query again."
        )
    if not before.hide_strongest:
        return
    hidden = f"The destination's release hides each node's {before.hide_strongest} strongest weights"
    if (options.hide_strongest or 0) < before.hide_strongest:
        yield f"{hidden}, and this job does not. Give --hide-strongest {before.hide_strongest} again."
    elif options.large_is_strong != before.large_is_strong:
        yield f"{hidden}, and this job takes the other end for strong. Give the same --meaning."


def more_real_names(labels: Iterable[str]) -> str:
    return f"Real names would replace the pseudonyms of {', '.join(labels)}. Leave those out of --real-names."


def _too_many_removed(turnover: Turnover, replaced: Replaced, max_removed: float | None) -> Iterator[str]:
    """A half-loaded source looks like a graph that has shrunk."""
    limit = USUAL_SHARE_REMOVED if max_removed is None else max_removed
    nodes, relationships = turnover["nodes"], turnover["relationships"]
    is_within = (
        nodes["removed"] - replaced.erased["nodes"] <= limit * nodes["before"]
        and relationships["removed"] - replaced.erased["relationships"] <= limit * relationships["before"]
    )
    if not is_within:
        flows = {"nodes": nodes, "relationships": relationships}
        shares = [
            f"{each['removed']:,} of {each['before']:,} {kind}" for kind, each in flows.items() if each["removed"]
        ]
        yield (
            f"This job would remove {' and '.join(shares)} from the release. Check that the source is the right one, "
            f"and fully loaded. If more than {limit:.0%} may go on any night, give --max-removed a larger share."
        )


def check_key_for_pseudonyms(options: Options, key: Key, metadata: InputMetadata) -> list[str]:
    """Returns a warning for pseudonyms that are out already, since a refusal would take nothing back."""
    if not (options.pseudonymize and key.is_guessable):
        return []
    replaced = metadata.replaced
    continues = replaced and replaced.record.options.pseudonymize and _is_same_key(key, replaced) is not False
    if continues or metadata.continues_pseudonyms:
        return [f"{GUESSABLE} To change that, publish to a new place with a random one: {MAKE_A_KEY}"]
    raise InputError(f"{GUESSABLE} Make a random one, and give it with --key-file: {MAKE_A_KEY}")
