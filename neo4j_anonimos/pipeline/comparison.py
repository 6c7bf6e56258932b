"""Comparing a job with the release that it replaces, in one way for every kind of destination."""

from collections.abc import Iterable, Iterator

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.keys import MAKE_A_KEY, Key
from neo4j_anonimos.graph.published import PublishedValues
from neo4j_anonimos.pipeline.ends import Draft, Replaced
from neo4j_anonimos.pipeline.history import keeps_less, new_answers
from neo4j_anonimos.pipeline.job import Job
from neo4j_anonimos.pipeline.ledger import Ledger
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.pipeline.record import JobRecord, RecordedOptions
from neo4j_anonimos.pipeline.results import Summary
from neo4j_anonimos.pipeline.stand_ins import withheld_check
from neo4j_anonimos.release.figures import Turnover

USUAL_SHARE_REMOVED = 0.2
GUESSABLE = "The key is short or simple enough to be guessed, and whoever guesses it can undo the pseudonyms."
NAMES_RETURN = "Real names would replace the pseudonyms at the destination. Give --pseudonymize again."
OTHER_KEY = (
    "The names in the destination's release come from another key. Every node would be replaced, and analysts would "
    "lose what they added to the nodes, and the names in their saved queries. Give the earlier key."
)
OTHER_TIES = (
    "The previous release had another key. Keys break ties differently, so whoever has both learns which weights or "
    "routes are equal."
)


def compare(draft: Draft, record: JobRecord, job: Job, key: Key, summary: Summary) -> None:
    """It comes ahead of the long work."""
    options, replaced = job.options, draft.replaced
    objections = [*draft.remarks.objections, *Ledger(options.ledger, draft.disclosure.weights).objections(key)]
    if replaced:
        before = replaced.record.options
        objections += _objections(options, key, replaced)
        summary.turnover = replaced.turnover
        summary.new = (*new_answers(record.options, before), *replaced.lacked)
        if options.keep_direction and not before.shows_direction:
            summary.new += ("the relationships' direction",)
        if replaced.record.is_of_key(key) is False and not (options.stable or replaced.names_need_key):
            summary.notes += (OTHER_TIES,)
    if objections and not options.overwrite:
        listed = "".join(f"\n- {each}" for each in objections)
        raise InputError(f"Nothing was written.{listed}\nTo accept that for this run, give --overwrite.")
    for each in objections:
        summary.notes += (f"Accepted by --overwrite: {each.partition('. ')[0].removesuffix('.')}.",)
    if options.pseudonymize and key.is_guessable:
        summary.warnings += (_warning_on_simple_key(draft, key),)


def _objections(options: Options, key: Key, replaced: Replaced) -> Iterator[str]:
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


def _warning_on_simple_key(draft: Draft, key: Key) -> str:
    """It is refused, unless its pseudonyms are out already. Then a refusal would take nothing back."""
    replaced = draft.replaced
    continues = replaced and replaced.record.options.pseudonymize and _is_same_key(key, replaced) is not False
    if not (continues or draft.continues_pseudonyms):
        raise InputError(f"{GUESSABLE} Make a random one, and give it with --key-file: {MAKE_A_KEY}")
    return f"{GUESSABLE} To change that, publish to a new place with a random one: {MAKE_A_KEY}"


def why_afresh(job: Job, record: JobRecord, key: Key, replaced: JobRecord, earlier: PublishedValues) -> str | None:
    """Why --stable must not follow it. The old weights hold the old answers, and their ties would fall as they did."""
    options, before = job.options, replaced.options
    if options.is_blind and not before.is_blind:
        return "was made with --keep-costs"
    has_same_caps = before.undirected == options.undirected and before.large_is_strong == options.large_is_strong
    if options.hide_strongest and not (has_same_caps and (before.hide_strongest or 0) >= options.hide_strongest):
        return "hid fewer of the strongest weights"
    if options.withholds and (replaced.withheld_check or not before.withheld):
        of_earlier_edges = withheld_check(job.topology, options, key, earlier.weights > 0)
        if replaced.withheld_check not in (record.withheld_check, of_earlier_edges):
            return "withheld other weights"
    return "kept more answers" if keeps_less(record.options, before) else None
