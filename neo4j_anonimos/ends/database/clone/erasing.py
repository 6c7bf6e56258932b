"""Taking nodes, or a whole release, out of a clone without reading the source."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from tenacity import Retrying, retry_if_exception_type, stop_after_attempt

from neo4j_anonimos.ends.database.clone.existing import ExistingClone
from neo4j_anonimos.ends.database.clone.matching import Matching
from neo4j_anonimos.ends.database.clone.server_reader import read_existing_clone
from neo4j_anonimos.ends.database.clone.server_writer import Refresh
from neo4j_anonimos.ends.database.connection.batches import in_batches
from neo4j_anonimos.ends.database.connection.cypher import EACH_NODE, EACH_RELATIONSHIP, RECORD_LABEL
from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.erasures.entries import EntryFinder, new_id
from neo4j_anonimos.ends.database.erasures.held_names import HeldNames
from neo4j_anonimos.ends.database.erasures.own_context import held_only_by
from neo4j_anonimos.ends.database.erasures.result import Erasure
from neo4j_anonimos.ends.database.erasures.store import add_marks, read_marks
from neo4j_anonimos.ends.database.reading.property_values import PropertyScopes
from neo4j_anonimos.ends.database.reading.spool import SpooledValues
from neo4j_anonimos.ends.database.records.lock import Busy, release_lock
from neo4j_anonimos.ends.database.records.record import CLONE, Record, without
from neo4j_anonimos.ends.database.records.seal import seal, weight_entries
from neo4j_anonimos.ends.database.records.store import read_records, save_records
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.pipeline.history import names_in, without_names
from neo4j_anonimos.release.contents import plain_release
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.hashing import hashes_as_text, text_hashes
from neo4j_anonimos.support.monitor import Monitor

ERASED = "an erased node"
MOST_WAITS = 40  # For the lock, of three seconds each.


def erase_nodes(
    target: Database, names: Sequence[str], key: Key, monitor: Monitor, listed: Mapping[str, str] | None = None
) -> Erasure:
    """`listed` has the id of each name's erasure on the steward's list. It is None if there is no list."""
    held = HeldNames(records_in(target), key)
    if listed is None and held.has_other_key:
        raise InputError(
            "The clone was made with another key, so this erasure would not last, and nothing was erased. Give that "
            "key with --key-file, or give --job-file."
        )
    listed = listed or {}
    _mark(target, held, names, key, listed)  # So that a job that is still solving sees it.
    waiting = Retrying(
        retry=retry_if_exception_type(Busy),
        stop=stop_after_attempt(MOST_WAITS),
        after=lambda _: monitor.step("Waiting for a job to finish writing"),
        reraise=True,
    )
    try:
        return waiting(_erase_nodes, target, names, key, monitor, listed)
    except Busy as error:
        raise Busy(f"{error} Nobody has been removed yet, so run forget again.") from None


def _mark(target: Database, held: HeldNames, names: Sequence[str], key: Key, listed: Mapping[str, str]) -> list[str]:
    """Returns the names of the clone's nodes that can have no mark."""
    found = {name: identity for name in names if (identity := held.identify(name))}
    add_marks(target, [(each, listed.get(name) or new_id()) for name, each in found.items() if each.pseudonym], key)
    return [name for name, each in found.items() if not each.pseudonym]


def _erase_nodes(
    target: Database, names: Sequence[str], key: Key, monitor: Monitor, listed: Mapping[str, str]
) -> Erasure:
    with release_lock(target, CLONE) as (target, _):
        records = records_in(target)
        releases = [
            read_existing_clone(target, each, monitor, without(records, each), distinct=False) for each in records
        ]
        held = HeldNames(records, key)
        found = {name: held.hashes_of(name) for name in names}
        unmarked = _mark(target, held, names, key, listed)
        named = np.array(sorted(set[int]().union(*found.values())), dtype=np.uint64)
        context = _context_held_only_by(named, releases)
        erased = np.append(named, context)
        touched = [each for each in releases if np.isin(each.record.name_hashes(), erased).any()]
        ids, context_ids = _ids_of(named, touched, target), _ids_of(context, touched, target)
        # The records say so first, and forget the names last. A run that is stopped can then be repeated.
        save_records(target, [replace(each.record, forgotten=each.record.forgotten or 1) for each in touched])
        relationships = target.value(
            f"{EACH_NODE} MATCH (n)-[r]-() RETURN collect(DISTINCT elementId(r))", {"ids": ids + context_ids}
        )
        _delete(target, context_ids, f"{EACH_NODE} DETACH DELETE n", monitor)  # While it still shows whose it is.
        _delete(target, relationships, f"{EACH_RELATIONSHIP} DELETE r", monitor)
        _delete(target, ids, f"{EACH_NODE} DETACH DELETE n", monitor)
        save_records(target, [_forgetting(each, erased) for each in touched])
        marks = EntryFinder(read_marks(target), key)
    absent = [name for name in found if not found[name]]
    already = [name for name in absent if marks.meant_by(name)]
    return Erasure(
        erased=tuple(name for name in found if found[name]),
        already_erased=tuple(already),
        not_found=tuple(name for name in absent if name not in already),
        nodes=len(ids) + len(context_ids),
        relationships=len(relationships),
        context_nodes=len(context_ids),
        not_lasting=tuple(name for name in unmarked if name not in listed),
    )


def erase_release(target: Database, weighted_type: str, monitor: Monitor) -> dict[str, dict[str, int]]:
    """As a refresh to nothing, so that what the other releases hold stays. Returns what that changed."""
    records_in(target)  # Before the lock, which writes.
    none = np.empty(0, dtype=np.int32)
    values = SpooledValues.none(0)
    nothing = plain_release(Topology((), none, none, True, none.astype(np.bool_)), (), values, values)
    with release_lock(target, CLONE) as (target, _):
        records = records_in(target)
        if not (record := next((each for each in records if weighted_type in each.types), None)):
            held = ", ".join(each.describe() for each in records)
            raise InputError(f"No release in the clone has weights on :{weighted_type}. It holds {held}.")
        others = without(records, record)
        emptied = replace(record.emptied(), types=record.types)
        existing = read_existing_clone(target, record, monitor, others, emptied)
        existing.refuse_foreign_relationships()
        matching = Matching(existing, (), nothing.relationships, values, PropertyScopes())
        done = Refresh(target, nothing, emptied, record, others, monitor).write((), matching)
        target.rows(f"MATCH (n:{RECORD_LABEL} {{run: $run}}) DELETE n", {"run": record.run}, write=True)
    return done.applied or {}


def records_in(target: Database) -> list[Record]:
    if not (records := read_records(target, CLONE)):
        raise InputError("The target holds no clone that this program wrote. Check --to-uri and --to-database.")
    return records


def _context_held_only_by(erased: np.ndarray, releases: Sequence[ExistingClone]) -> np.ndarray:
    """In all the clone's releases together. Nodes go by the hashes of their names."""
    names = np.unique(np.concatenate([each.names for each in releases]))
    on_weighted = [each.relationships.only(each.is_weighted).ends(len(each.names)) for each in releases]
    labels = set[str]().union(
        *(each.nodes.only(on).used_labels for each, on in zip(releases, on_weighted, strict=True))
    )
    is_person = np.zeros(len(names), np.bool_)
    tails = []
    heads = []
    for each, is_end in zip(releases, on_weighted, strict=True):
        places = np.searchsorted(names, each.names)
        context = each.relationships.only(~each.is_weighted)
        is_person[places[is_end | each.nodes.with_any_label(labels)]] = True
        tails.append(places[context.tails])
        heads.append(places[context.heads])
    return names[held_only_by(np.isin(names, erased), is_person, np.concatenate(tails), np.concatenate(heads))]


def _ids_of(names: np.ndarray, releases: Sequence[ExistingClone], target: Database) -> list[str]:
    """In the order of the names."""
    numbers: dict[int, set[int]] = {}
    for each in releases:
        is_named = np.isin(each.names, names)
        for name, number in zip(each.names[is_named].tolist(), each.nodes.ids[is_named].tolist(), strict=True):
            numbers.setdefault(name, set()).add(number)
    return [target.node_ids.text(number) for name in names.tolist() for number in sorted(numbers.get(name, ()))]


def _forgetting(existing: ExistingClone, erased: np.ndarray) -> Record:
    """The record, with no trace of these names."""
    record = existing.record
    relationships = existing.relationships
    gone = np.isin(existing.names, erased)
    stays = ~(gone[relationships.tails] | gone[relationships.heads])
    is_weighted = existing.is_weighted
    options, kept = record.options, record.kept
    leaving = {name for each in record.all_answers for name in names_in(each) if text_hashes([name])[0] in erased}
    sources = options.sources and tuple(name for name in options.sources if name not in leaving)
    for name in filter(leaving.__contains__, options.sources or ()):
        kept = [phrase.replace(f"from {name}", f"from {ERASED}") for phrase in kept]
    one_half = (relationships.tails <= relationships.heads) | (not record.reciprocal)
    on_edges = relationships.only(is_weighted).ends(len(gone))
    record = replace(
        record,
        forgotten=(record.forgotten or 0) + int(np.isin(record.name_hashes(), erased).sum()),
        kept=kept,
        history=without_names(record.history, leaving),
        published_digest=None,
        options=replace(options, sources=sources, pairs=tuple(filter(leaving.isdisjoint, options.pairs))),
        nodes=record.nodes - int((gone & on_edges).sum()),
        relationships=record.relationships - int((~stays & is_weighted & one_half).sum()),
        size=record.size - int((~stays).sum()),
        roster=hashes_as_text(np.setdiff1d(record.name_hashes(), erased)),
    )
    if (sealed := existing.sealed()) is None:
        return record
    stays &= sealed | ~is_weighted
    return replace(
        record, seal=seal(weight_entries(existing.names, relationships.only(stays), existing.weights[stays]))
    )


def _delete(target: Database, ids: list[str], statement: str, monitor: Monitor) -> None:
    def delete(batch: Ints) -> None:
        target.rows(statement, {"ids": [ids[each] for each in batch]}, write=True)

    in_batches(np.arange(len(ids)), delete, monitor, "Erasing")
