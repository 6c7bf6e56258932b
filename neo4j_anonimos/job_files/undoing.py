"""Listing erasures, and undoing one."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from typing import TypedDict

from neo4j_anonimos.database.erasures.entries import Entry, EntryFinder
from neo4j_anonimos.database.erasures.store import delete_marks, editing_list, read_list, read_marks
from neo4j_anonimos.errors import DatabaseError, InputError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.pseudonyms import pseudonyms
from neo4j_anonimos.graph.spellings import spellings
from neo4j_anonimos.job_files.clones import destinations_of, job_key, open_clone
from neo4j_anonimos.job_files.forgetting import NO_CLONE, erasure_list_of
from neo4j_anonimos.job_files.settings import Given
from neo4j_anonimos.job_files.source_names import SourceNames
from neo4j_anonimos.support.monitor import Monitor


class ListedErasure(TypedDict):
    name: str | None
    """None for a mark whose node the source does not have, or that another key made."""
    erased_at: str
    listed: bool
    """Whether it is on the steward's list, and so outlasts the clone and the key."""


def list_erasures(jobs: Mapping[str, Given], monitor: Monitor) -> list[ListedErasure]:
    path = erasure_list_of(jobs)
    servers = destinations_of(jobs).servers
    if not (path or servers):
        raise InputError(NO_CLONE)
    found = [ListedErasure(name=each.name, erased_at=each.erased_at, listed=True) for each in read_list(path)]
    for given in servers:
        with open_clone(given) as clone:
            marks = read_marks(clone) if clone.exists() else []
        marks = [each for each in marks if not (each.is_listed and found)]
        names = dict(_names_of(marks, given, monitor))
        found += [ListedErasure(name=names.get(each.id), erased_at=each.erased_at, listed=False) for each in marks]
    distinct: dict[str | int, ListedErasure] = {}
    for place, each in enumerate(found):
        distinct.setdefault(each["name"] or place, each)
    return sorted(distinct.values(), key=lambda each: (each["erased_at"], each["name"] or ""))


def _names_of(marks: Sequence[Entry], given: Given, monitor: Monitor) -> Iterator[tuple[str, str]]:
    """By id, as far as the source can be asked."""
    for naming in {repr(each.naming): each.naming for each in marks}.values():
        finder = EntryFinder([each for each in marks if each.naming == naming], job_key(given))
        with contextlib.suppress(DatabaseError):
            _, names = SourceNames((), monitor).all_names({**given, **naming.as_settings()})
            yield from ((entry.id, name) for name in names for entry in finder.of_name(name))


def undo_erasures(jobs: Mapping[str, Given], names: Sequence[str], monitor: Monitor) -> list[str]:
    """Returns the names that had been erased. The next run publishes them again."""
    path = erasure_list_of(jobs)
    servers = destinations_of(jobs).servers
    if not (path or servers):
        raise InputError(NO_CLONE)
    key = job_key(next(iter(jobs.values())))
    undone = set[str]()
    # Marks go first, or a run would put their names back on the list.
    for given in servers:
        with open_clone(given) as clone:
            marks = read_marks(clone) if clone.exists() else []
            meant = {name: _entries_of(name, marks, job_key(given)) for name in names}
            if ids := {entry.id for entries in meant.values() for entry in entries}:
                delete_marks(clone, ids)
        undone.update(name for name in names if meant[name])
    if path and path.exists():
        with editing_list(path, monitor) as entries:
            meant = {name: _entries_of(name, entries, key) for name in names}
            entries[:] = [entry for entry in entries if not any(entry in each for each in meant.values())]
        undone.update(name for name in names if meant[name])
    return [name for name in names if name in undone]


def _entries_of(name: str, entries: Sequence[Entry], key: Key) -> list[Entry]:
    finder = EntryFinder(entries, key)
    labels = {label for entry in entries for label in entry.naming.label_keys}
    named = [entry for entry in entries if entry.name is not None and key.is_named]
    by_pseudonym = [entry for entry in named if pseudonyms(key, [entry.name]) == [name]]
    if found := by_pseudonym + finder.of_pseudonym(name):
        return found
    for rank in spellings(name, labels):
        if found := [entry for spelling in rank for entry in finder.of_name(spelling)]:
            return found
    return []
