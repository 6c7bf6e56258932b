"""Trying candidate jobs on a graph, to help the steward choose one that can be signed."""

import contextlib
import json
import shlex
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, replace
from typing import Any, NamedTuple, cast

from neo4j_anonimos.answers.properties.answer_options import AnswerOptions
from neo4j_anonimos.answers.properties.registry import PROPERTIES
from neo4j_anonimos.answers.secret.graph import check_weights
from neo4j_anonimos.errors import InputError, NoSolutionError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.pipeline.ends import Draft
from neo4j_anonimos.pipeline.gate import USUAL_LIMIT
from neo4j_anonimos.pipeline.job import open_job
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.pipeline.plan import Plan
from neo4j_anonimos.pipeline.results import Advice, Summary
from neo4j_anonimos.pipeline.steps import make_release
from neo4j_anonimos.privacy.auditing.findings import Audit
from neo4j_anonimos.privacy.auditing.verdict import badness
from neo4j_anonimos.release.figures import Candidate
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.settings import as_flags, flag_name, settings_of

LONGEST_TRIAL = 120.0  # Seconds for each candidate, unless --time-limit says otherwise.
MOST_TRIALS = 19
FINDINGS = ("kept", "seconds", "answers", "exposure", "rank_correlation", "decided_by", "reason", "problem", "price")
CAPS = (2, 3, 5)
CHOICES = [name for name in AnswerOptions.__dataclass_fields__ if name not in ("meaning", "undirected")]
SHOWN = [*CHOICES, "hide_strongest"]
BLANK = {name: getattr(Options(), name) for name in CHOICES}


class AsWritten(NamedTuple):
    """A job as the steward wrote it, before its queries were run."""

    options: Options
    queries: Mapping[str, tuple[str, str]] = {}
    """For a field of the options that a query fills: that query's flag and text."""


class Trial(NamedTuple):
    options: Options
    source_count: int
    audit: Audit | None
    row: Candidate
    passes: bool

    @property
    def severity(self) -> float:
        return badness(self.audit) if self.audit else float("inf")


def advise_on(draft: Draft, key: Key, monitor: Monitor, written: AsWritten | None) -> Advice:
    """Make and audit each candidate in memory. `options.time_limit` is for each one."""
    graph, options = draft.graph, draft.options
    spelling = _Spelling(options, written or AsWritten(options))
    key = key if key.is_lasting else Key("advice")
    seconds = options.time_limit or LONGEST_TRIAL
    limit = options.max_exposure or USUAL_LIMIT
    trials: list[Trial] = []

    def attempt(candidate: Options) -> Trial:
        monitor.step(f"Trying {spelling.flags(candidate)}")
        row: dict[str, Any] = {"flags": spelling.flags(candidate)} | dict.fromkeys(FINDINGS)
        audit, source_count = None, 0
        try:
            check_weights(graph, candidate.weight_rule, name="a weight", remedy="It needs weights {condition}.")
            with open_job(graph.topology, candidate, monitor) as job:
                row |= {"kept": job.kept, "seconds": round(Plan(graph, job).seconds, 1)}
            source_count = len(job.sources)
            if row["seconds"] > seconds:
                raise NoSolutionError(f"It would take over {seconds:g} s. Raise --time-limit to try it.")
            summary = make_release(replace(draft, options=candidate), key, Monitor(3 * seconds + 60))
            assert isinstance(summary, Summary) and summary.audit
            audit = summary.audit
            row |= {"answers": audit.usefulness["answers_checked"], "exposure": audit.verdict, "reason": audit.reason}
            row |= {"rank_correlation": audit.headline, "decided_by": audit.decided_by, "price": audit.price}
        except (InputError, NoSolutionError) as error:
            row["problem"] = str(error)
        trials.append(
            Trial(candidate, source_count, audit, cast(Candidate, row), bool(audit and not audit.exceeds(limit)))
        )
        return trials[-1]

    quiet: dict[str, Any] = dict.fromkeys(("report", "exposed_file", "data_sheet", "export_model", "solution"))
    asked = replace(options, **quiet, max_exposure="high", dry_run=True, strict=False, stable=False)
    is_named = any(getattr(asked, name) for name in CHOICES)
    if is_named:
        _step_down(asked, attempt)
    else:
        for change in (each for kind in PROPERTIES for each in kind.candidates):
            if change.get("sample_sources", 0) < graph.topology.node_count:
                attempt(replace(asked, **BLANK | dict(change)))
    advice = Advice(
        candidates=tuple(trial.row for trial in trials),
        max_exposure=limit,
        recommended=None,
        warnings=tuple(draft.remarks.warnings),
    )
    passing = [trial for trial in trials if trial.passes]
    if not (chosen := max(passing, key=lambda trial: trial.row["answers"] or 0, default=None)):
        return advice
    wanted, kept = (trial.row["kept"] or () if is_named else () for trial in (trials[0], chosen))
    lines = spelling.lines(chosen.options)
    before = spelling.lines(asked)
    near_line = chosen.audit.near_line if chosen.audit else None
    return replace(
        advice,
        warnings=(*advice.warnings, near_line) if near_line else advice.warnings,
        recommended=chosen.row["flags"],
        job_file_lines=tuple(lines.values()),
        lines_to_add=tuple(line for flag, line in lines.items() if before.get(flag) != line),
        settings_to_remove=tuple(flag for flag, line in before.items() if lines.get(flag) != line),
        lost=tuple(each for each in wanted if each not in kept),
        instead=tuple(each for each in kept if each not in wanted),
    )


def _step_down(asked: Options, attempt: Callable[[Options], Trial]) -> None:
    """Try the job and its substitutes. Then hide the strongest, or keep less and less, until one passes."""
    current = attempt(replace(asked, preserve=asked.properties) if asked.is_default else asked)
    if current.passes:
        return
    substitutes = [change for each in current.options.kept_properties for change in each.substitutes()]
    for change in substitutes:
        attempt(replace(current.options, **change))
    caps = [cap for cap in CAPS if cap > (asked.hide_strongest or 0) and current.options.can_hide_strongest]
    hiding = [replace(current.options, hide_strongest=cap) for cap in caps]
    searches = [
        lambda: any(attempt(each).passes for each in hiding),
        lambda: _keep_less(current, MOST_TRIALS - 1 - len(substitutes) - len(caps), attempt),
    ]
    # Stand-ins leave routes nearly right, and shuffle a ranking.
    for search in searches if current.options.keeps_routes else reversed(searches):
        if search():
            return


def _keep_less(current: Trial, trials_left: int, attempt: Callable[[Options], Trial]) -> bool:
    """Each round goes on from the least exposed job of the one before."""
    while steps := _steps(current)[:trials_left]:
        tried = []
        for step in steps:
            tried.append(attempt(step))
            if tried[-1].passes:
                return True
        trials_left -= len(steps)
        current = min(tried, key=lambda trial: trial.severity)
    return False


def _steps(trial: Trial) -> list[Options]:
    """The jobs that keep a little less, and then those that lack one kind of answer."""
    options = trial.options
    changes = [change for each in options.kept_properties for change in each.lesser(trial.source_count)]
    changes += [_without(options, name) for name in options.properties if len(options.properties) > 1]
    found = list[Options]()
    for change in changes:
        with contextlib.suppress(InputError):  # The step does not go with the job's other settings.
            if (step := replace(options, **change)) not in found:
                found.append(step)
    return found


def _without(options: Options, dropped: str) -> dict[str, Any]:
    kept = tuple(name for name in options.properties if name != dropped)
    read = {name for kind in PROPERTIES for name, readers in kind.settings.items() if {*readers} & {*kept}}
    unread = {name for kind in PROPERTIES for name in kind.settings} - read
    if "sources" in unread:
        unread |= {"sources_file", "sample_sources"}
    return {name: BLANK[name] for name in unread} | {"preserve": kept}


class _Spelling(NamedTuple):
    """Puts a candidate as the steward would. What it leaves unchanged stays as it was written."""

    asked: Options
    written: AsWritten

    def settings(self, candidate: Options) -> Iterator[tuple[str, Any]]:
        for declared in (each for each in fields(Options) if each.name in SHOWN):
            name = declared.name
            value = getattr(candidate, declared.name)
            if value and value == getattr(self.asked, name):
                value = getattr(self.written.options, name)
                if name in self.written.queries:
                    yield self.written.queries[name]
            if value and declared in settings_of(Options):
                yield flag_name(declared), value

    def lines(self, candidate: Options) -> dict[str, str]:
        return {flag: f"{flag} = {json.dumps(value, default=str)}" for flag, value in self.settings(candidate)}

    def flags(self, candidate: Options) -> str:
        return shlex.join(word for flag, value in self.settings(candidate) for word in as_flags(f"--{flag}", value))
