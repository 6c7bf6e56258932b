"""The four things that `forget` can do."""

from collections.abc import Mapping
from pathlib import Path

from neo4j_anonimos.api.job_files.forgetting import forget_in, forget_release
from neo4j_anonimos.api.job_files.settings import Given
from neo4j_anonimos.api.job_files.undoing import list_erasures, undo_erasures
from neo4j_anonimos.cli.outcomes import Outcome, for_names
from neo4j_anonimos.support.monitor import Monitor


def erase(jobs: Mapping[str, Given], names: list[str], names_file: Path | None, monitor: Monitor) -> Outcome:
    erasure = forget_in(jobs, names, names_file, monitor)
    return for_names(erasure.to_json(), str(erasure), erasure.problems)


def remove_release(jobs: Mapping[str, Given], weighted_type: str, monitor: Monitor) -> Outcome:
    outcome = forget_release(jobs, weighted_type, monitor)
    return Outcome(outcome, outcome["message"], 0)


def listing(jobs: Mapping[str, Given], monitor: Monitor) -> Outcome:
    erasures = list_erasures(jobs, monitor)
    lines = []
    for each in erasures:
        name = each["name"] or "(someone whom the source or this key does not know)"
        lines.append(f"{each['erased_at']}  {name}" + ("" if each["listed"] else "  (marked in the clone)"))
    return Outcome({"erasures": erasures}, "\n".join(lines) or "Nobody is erased.", 0)


def undo(jobs: Mapping[str, Given], names: list[str], monitor: Monitor) -> Outcome:
    undone = undo_erasures(jobs, names, monitor)
    not_found = [name for name in names if name not in undone]
    lines = [f"The next run publishes {name} again." for name in undone]
    errors = [f"{name!r} is not erased. Check the name with forget --list, and the key." for name in not_found]
    return for_names({"undone": undone, "not_found": not_found}, "\n".join(lines), errors)
