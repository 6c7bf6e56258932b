"""Trying candidate jobs on a graph, to help the steward choose one."""

import shlex
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from neo4j_anonimos.errors import InputError, NoSolutionError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.guard.inspection import Inspection
from neo4j_anonimos.job.input_metadata import InputMetadata
from neo4j_anonimos.job.job import open_job
from neo4j_anonimos.job.options import Options
from neo4j_anonimos.job.pipeline import make_release
from neo4j_anonimos.job.plan import Plan
from neo4j_anonimos.job.results import Advice
from neo4j_anonimos.properties.answer_options import AnswerOptions
from neo4j_anonimos.properties.registry import PROPERTIES
from neo4j_anonimos.secret.graph import WeightedGraph, check_weights
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.settings import flag_name, settings_of

LONGEST_TRIAL = 120.0  # Seconds for each candidate, unless --time-limit says otherwise.
FINDINGS = ("kept", "seconds", "answers", "exposure", "rank_correlation", "problem")
CHOICES = [name for name in AnswerOptions.__dataclass_fields__ if name not in ("meaning", "undirected")]


def advise_on(
    graph: WeightedGraph, inspection: Inspection, options: Options, key: Key, monitor: Monitor, metadata: InputMetadata
) -> Advice:
    """Make and audit each candidate in memory. `options.time_limit` is for each one."""
    key, seconds = key if key.fixed else Key("advice"), options.time_limit or LONGEST_TRIAL
    monitor.time_limit, found, passing = None, [], []
    for candidate in _candidates(graph, options):
        monitor.step(f"Trying {_flags(candidate)}")
        row: dict[str, Any] = {"flags": _flags(candidate)} | dict.fromkeys(FINDINGS)
        found.append(row)
        try:
            check_weights(graph, candidate.weight_rule, name="a weight", remedy="It needs weights {condition}.")
            with open_job(graph.topology, candidate, monitor) as job:
                row |= {"kept": job.kept, "seconds": round(Plan(graph, job).seconds, 1)}
            if row["seconds"] > seconds:
                raise NoSolutionError(f"It would take over {seconds:g} s. Raise --time-limit to try it.")
            audit = make_release(graph, inspection, candidate, key, Monitor(2 * seconds + 10), metadata)[1].audit
        except (InputError, NoSolutionError) as error:
            row["problem"] = str(error)
            continue
        assert audit is not None
        row |= {"answers": audit.usefulness["answers_checked"], "exposure": audit.verdict}
        row["rank_correlation"] = audit.headline
        if options.max_exposure and not audit.exceeds(options.max_exposure):
            passing.append(row)
    fullest = max(passing, key=lambda each: each["answers"])["flags"] if passing else None
    return Advice(
        candidates=tuple(found),
        max_exposure=options.max_exposure,
        recommended=fullest,
        warnings=tuple(metadata.warnings),
    )


def _candidates(graph: WeightedGraph, options: Options) -> Iterator[Options]:
    """Each property's own, and then the steward's if they named one."""
    quiet = dict.fromkeys(("max_exposure", "report", "data_sheet", "export_model", "solution"))
    asked = replace(options, **quiet, audit=True, dry_run=True, strict=False, stable=False)  # type: ignore[arg-type]
    blank = {name: getattr(Options(), name) for name in CHOICES}
    found = [replace(asked, **blank | dict(each)) for kind in PROPERTIES for each in kind.candidates]
    yield from (candidate for candidate in found if (candidate.sample_sources or 0) < graph.topology.node_count)
    if any(getattr(asked, name) for name in CHOICES) and asked not in found:
        yield asked


def _flags(candidate: Options) -> str:
    words = []
    for declared in settings_of(Options):
        if declared.name in CHOICES and (value := getattr(candidate, declared.name)):
            for each in value if isinstance(value, tuple) else (value,):
                words += [f"--{flag_name(declared)}", str(each)]
    return shlex.join(words)
