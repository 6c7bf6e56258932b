"""Listing erasures, and undoing one."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from typing import TypedDict

from neo4j_anonimos.api.job_files.forgetting import clones_and_list
from neo4j_anonimos.api.job_files.opening import NamedJob, open_jobs
from neo4j_anonimos.api.job_files.settings import Given
from neo4j_anonimos.ends.database.erasures.entries import Entry, EntryFinder, finders
from neo4j_anonimos.ends.database.erasures.store import (
    drop_erasures,
    drop_from_list,
    read_list,
    read_marks,
)
from neo4j_anonimos.ends.database.reading.named_elsewhere import real_names_in
from neo4j_anonimos.errors import DatabaseError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.support.monitor import Monitor


class ListedErasure(TypedDict):
    name: str | None
    """None for a mark whose node the source does not have, or that another key made."""
    erased_at: str
    listed: bool
    """Whether it is on the steward's list, and so outlasts the clone and the key."""


def list_erasures(jobs: Mapping[str, Given], monitor: Monitor) -> list[ListedErasure]:
    with open_jobs(jobs) as opened:
        clones, path = clones_and_list(opened)
        on_list = read_list(path)
        known = {*on_list.undone, *(each.id for each in on_list.entries)}
        found = [ListedErasure(name=each.name, erased_at=each.erased_at, listed=True) for each in on_list.entries]
        for job in clones:
            marks = [each for each in read_marks(job.reach_clone()) if each.id not in known]
            names = dict(_names_of(marks, job, monitor))
            found += [ListedErasure(name=names.get(each.id), erased_at=each.erased_at, listed=False) for each in marks]
    distinct: dict[str | int, ListedErasure] = {}
    for place, each in enumerate(found):
        distinct.setdefault(each["name"] or place, each)
    return sorted(distinct.values(), key=lambda each: (each["erased_at"], each["name"] or ""))


def _names_of(marks: Sequence[Entry], job: NamedJob, monitor: Monitor) -> Iterator[tuple[str, str]]:
    """By id, as far as the source can be asked."""
    for naming, finder in finders(marks, job.key):
        with contextlib.suppress(DatabaseError):
            names = real_names_in(job.source.reached(), naming, monitor) if naming.key_properties else {}
            yield from ((entry.id, name) for name in names for entry in finder.of_name(name))


def undo_erasures(jobs: Mapping[str, Given], names: Sequence[str], monitor: Monitor) -> list[str]:
    """Returns the names that had been erased. The next run publishes them again."""
    undone = set[str]()

    def ids_meant(entries: Sequence[Entry], key: Key) -> set[str]:
        finder = EntryFinder(entries, key)
        undone.update(filter(finder.meant_by, names))
        return {entry.id for name in names for entry in finder.meant_by(name)}

    with open_jobs(jobs) as opened:
        clones, path = clones_and_list(opened)
        for job in clones:  # Marks go first, or a run would put their names back on the list.
            if ids := ids_meant(read_marks(job.reach_clone()), job.key):
                drop_erasures(job.reach_clone(), ids)
        drop_from_list(path, ids_meant(read_list(path).entries, opened[0].key), monitor)
    return [name for name in names if name in undone]
