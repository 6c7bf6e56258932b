"""Deciding from the audit whether a release may be written."""

from collections.abc import Iterator

from neo4j_anonimos.pipeline.job import Job
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.privacy.auditing.findings import Audit
from neo4j_anonimos.privacy.auditing.measures import FEWEST_TO_JUDGE, LEVELS, THRESHOLDS, Exposure
from neo4j_anonimos.release.figures import DecidedBy

USUAL_LIMIT: Exposure = "moderate"
REFUSED = "No release was written: it would give too much away."
ADVISE = "neo4j-anonimos advise, with this job's flags"
"""The command line puts the whole command in its place."""
PINNED = (
    "Nearly all the new weights equal the secret ones, perhaps in another scale, since these answers and this range "
    "leave hardly any other choice."
)


def exposure_limit(options: Options, relationships: int) -> Exposure | None:
    return options.max_exposure or (USUAL_LIMIT if relationships >= FEWEST_TO_JUDGE else None)


def refusal(audit: Audit, job: Job, *, copies_values: bool) -> str:
    limit = job.options.max_exposure or USUAL_LIMIT
    lines = [REFUSED, f"Its exposure is {audit.verdict}, and the limit is {limit}. {audit.reason}"]
    if decided := audit.decided_by:
        lines[-1] += _how_far_above(decided, limit)
    people = audit.recovery["people"]
    is_about_people = audit.decided_by and audit.decided_by["measure"] == "people_gain"
    if audit.decided_by and (people["gain"] or 0) > 0.1 and not is_about_people:
        lines.append(
            f"An outsider could name the strongest relationship of at least {people['named']:.0%} of people. From the "
            f"connections alone it is {people['structure_alone']:.0%}."
        )
    if audit.together_with:
        lines.append(f"That counts other releases, which cannot be taken back: {'; '.join(audit.together_with)}.")
    return "\n".join([*lines, "", _table([*_ways_on(audit, job, copies_values)])])


def _how_far_above(decided: DecidedBy, limit: Exposure) -> str:
    lines = THRESHOLDS[decided["measure"]][LEVELS.index(limit) :]
    is_above = lines and decided["value"] >= lines[0]  # A ledger can hold a verdict that the figure no longer gives.
    return f" That scores {decided['value']:.2f}, and must be under {lines[0]:.2f}." if is_above else ""


def pinned_refusal() -> str:
    ways = [("Leave more choice", "a wider --min and --max, or fewer answers"), _as_it_is("high")]
    return "\n".join([REFUSED, PINNED, "", _table(ways)])


def _ways_on(audit: Audit, job: Job, copies_values: bool) -> Iterator[tuple[str, str]]:
    options = job.options
    if not audit.decided_by:
        yield "What would help", audit.advice
    else:
        remedy = next(filter(None, (each.remedy(job.sources) for each in options.kept_properties)), None)
        if "paths" in options.properties and not options.names_pairs:
            yield (
                "Keep only what analysts need",
                "--preserve betweenness, pagerank or totals, or --pairs-file FILE, in place of all routes",
            )
        elif remedy:
            yield "Keep less", remedy
        if copies_values:
            yield "Copy less", "leave out copied columns or properties, which the attackers read too"
        meaning = "--meaning strength (or cost) " if options.reads_costs and not options.meaning else ""
        price = "slightly longer routes" if options.keeps_routes else "approximate answers"
        if options.can_hide_strongest:
            yield f"Accept {price}", f"{meaning}--hide-strongest {(options.hide_strongest or 1) + 2}"
        yield "Let us look for a job that passes", ADVISE
    yield _as_it_is("high" if audit.verdict == "unknown" else audit.verdict)


def _as_it_is(limit: str) -> tuple[str, str]:
    return "Publish it as it is", f"--max-exposure {limit}"


def _table(ways: list[tuple[str, str]]) -> str:
    width = max(len(aim) for aim, _ in ways)
    return "\n".join(f"  {aim:<{width}}  {flags}" for aim, flags in ways)
