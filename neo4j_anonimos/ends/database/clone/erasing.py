"""Taking nodes, or a whole release, out of a clone without reading the source."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from neo4j_anonimos.ends.database.clone.existing import ExistingClone
from neo4j_anonimos.ends.database.clone.matching import Matching
from neo4j_anonimos.ends.database.clone.server_reader import read_existing_clone
from neo4j_anonimos.ends.database.clone.server_writer import ServerWriter
from neo4j_anonimos.ends.database.connection.batches import in_batches
from neo4j_anonimos.ends.database.connection.cypher import EACH_NODE, EACH_RELATIONSHIP, RECORD_LABEL
from neo4j_anonimos.ends.database.connection.database import Database
from neo4j_anonimos.ends.database.erasures.entries import EntryFinder, Identity, new_id
from neo4j_anonimos.ends.database.erasures.own_context import held_only_by, labels_of, with_any_label
from neo4j_anonimos.ends.database.erasures.result import Erasure
from neo4j_anonimos.ends.database.erasures.store import add_marks, name_in_records, read_marks
from neo4j_anonimos.ends.database.reading.naming import NO_IDS, NodeNaming
from neo4j_anonimos.ends.database.reading.property_values import PropertyScopes
from neo4j_anonimos.ends.database.reading.spool import SpooledValues
from neo4j_anonimos.ends.database.records.lock import Busy, release_lock
from neo4j_anonimos.ends.database.records.record import CLONE, FORMAT, Record, names_held, roster
from neo4j_anonimos.ends.database.records.seal import seal, weight_entries
from neo4j_anonimos.ends.database.records.store import read_records, save_records
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.graph.likeness import respellings
from neo4j_anonimos.graph.pseudonyms import MADE_UP_ID, PSEUDONYM
from neo4j_anonimos.graph.spellings import meanings
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.pipeline.history import names_in, without_names
from neo4j_anonimos.release.contents import plain_release
from neo4j_anonimos.support.arrays import Ints, flagged
from neo4j_anonimos.support.hashing import text_hashes
from neo4j_anonimos.support.monitor import Monitor

ERASED = "an erased node"
MOST_WAITS = 40  # For the lock, of three seconds each.


class HeldNames:
    """Finds a steward's names among the hashes of a clone's."""

    def __init__(self, records: Sequence[Record], hashes: np.ndarray, key: Key):
        self._records = records
        self._hashes = {*hashes.tolist()}
        self._key = key
        self._labels = {label for record in records for label in record.naming().label_keys}
        self._has_pseudonyms = any(record.options.pseudonymize for record in records)
        fitting = [record.is_of_key(key) for record in records]
        is_own_key_possible = key.is_lasting and not any(_names_need_key(record) for record in records)
        self.has_its_key = any(fitting) if {*fitting} != {None} else key.is_named or is_own_key_possible
        """An older record does not say, and then it is taken on trust."""
        self.has_other_key = False in fitting and not self.has_its_key

    @classmethod
    def in_clone(cls, target: Database, key: Key) -> "HeldNames":
        records = _records_in(target)
        return cls(records, names_held(records), key)

    @property
    def namings(self) -> list[NodeNaming]:
        return [record.naming() for record in self._records]

    @property
    def sees_every_name(self) -> bool:
        """Whether a real name that it does not know is surely not in the clone."""
        return not self._has_pseudonyms or any(record.is_of_key(self._key) for record in self._records)

    def knows(self, name: str) -> bool:
        return bool(self._meanings(name))

    def hashes_of(self, name: str) -> set[int]:
        meant = self._meanings(name)
        if len(meant) > 1:
            raise InputError(
                f"{name!r} could be {' or '.join(meant)}, so nothing was erased. Give the one that you mean."
            )
        return self._held_as(*meant) if meant else set()

    def identify(self, name: str) -> Identity | None:
        if not (hashes := self.hashes_of(name)):
            return None
        (meant,) = self._meanings(name)
        key = self._key
        holders = (
            record for record in self._records if np.isin(record.name_hashes(), np.array([*hashes], np.uint64)).any()
        )
        record = next(holders, self._records[0])
        is_as_published = int(text_hashes([meant])[0]) in hashes
        if is_as_published and record.options.pseudonymize and PSEUDONYM.fullmatch(meant):
            return Identity(record.naming(), None, meant if self.has_its_key else None)
        is_made_up_id = is_as_published and record.made_up_ids != NO_IDS and MADE_UP_ID.fullmatch(meant)
        if is_made_up_id:
            can_be_made_again = self.has_its_key or not record.has_keyed_ids
            return Identity(NodeNaming(), None, meant if can_be_made_again and key.is_lasting else None)
        if not record.naming().key_properties:
            return Identity(record.naming(), None, None)
        return Identity(record.naming(), meant, key.pseudonym(meant) if key.is_lasting else None)

    def _meanings(self, name: str) -> list[str]:
        found = meanings(name, lambda spelling: bool(self._held_as(spelling)), self._labels)
        return found or sorted(filter(self._held_as, respellings(name, self._labels)))

    def _held_as(self, name: str) -> set[int]:
        published = [name, self._key.pseudonym(name)] if self._has_pseudonyms and self._key.is_named else [name]
        return self._hashes.intersection(text_hashes(published).tolist())


def _names_need_key(record: Record) -> bool:
    return record.options.pseudonymize or record.has_keyed_ids


def erase_nodes(
    target: Database, names: Sequence[str], key: Key, monitor: Monitor, listed: Mapping[str, str] | None = None
) -> Erasure:
    """`listed` has the id of each name's erasure on the steward's list. It is None if there is no list."""
    held = HeldNames.in_clone(target, key)
    if listed is None and held.has_other_key:
        raise InputError(
            "The clone was made with another key, so this erasure would not last, and nothing was erased. Give that "
            "key with --key-file, or give --job-file."
        )
    listed = listed or {}
    if listed:
        name_in_records(target, {*listed.values()}, CLONE)
    _mark(target, held, [*filter(held.knows, names)], key, listed)  # So that a job that is still solving sees it.
    for _ in range(MOST_WAITS):
        with contextlib.suppress(Busy):
            return _erase_nodes(target, names, key, monitor, listed)
        monitor.step("Waiting for a job to finish writing")
    try:
        return _erase_nodes(target, names, key, monitor, listed)
    except Busy as error:
        raise Busy(f"{error} Nobody has been removed yet, so run forget again.") from None


def _mark(target: Database, held: HeldNames, names: Sequence[str], key: Key, listed: Mapping[str, str]) -> list[str]:
    """Returns the names of the clone's nodes that can have no mark."""
    marked, unmarked = [], []
    for name in names:
        if not (identity := held.identify(name)):
            continue
        if identity.pseudonym:
            marked.append((identity, listed.get(name) or new_id()))
        else:
            unmarked.append(name)
    add_marks(target, marked, key)
    return unmarked


def _erase_nodes(
    target: Database, names: Sequence[str], key: Key, monitor: Monitor, listed: Mapping[str, str]
) -> Erasure:
    with release_lock(target, CLONE) as (target, _):
        records = _records_in(target)
        releases = [
            read_existing_clone(target, each, monitor, _without(records, each), distinct=False) for each in records
        ]
        held = HeldNames(records, np.concatenate([*map(_all_names, releases)]), key)
        found = {name: held.hashes_of(name) for name in names}
        unmarked = _mark(target, held, names, key, listed)
        named = np.array(sorted(set[int]().union(*found.values())), dtype=np.uint64)
        context = _context_held_only_by(named, releases)
        erased = np.append(named, context)
        touched = [each for each in releases if np.isin(_all_names(each), erased).any()]
        ids, context_ids = _ids_of(named, touched, target), _ids_of(context, touched, target)
        # The records say so first, and forget the names last. A run that is stopped can then be repeated.
        save_records(
            target, [replace(each.record, format=FORMAT, forgotten=each.record.forgotten or 1) for each in touched]
        )
        relationships = target.value(
            f"{EACH_NODE} MATCH (n)-[r]-() RETURN collect(DISTINCT elementId(r))", {"ids": ids + context_ids}
        )
        _delete(target, context_ids, f"{EACH_NODE} DETACH DELETE n", monitor)  # While it still shows whose it is.
        _delete(target, relationships, f"{EACH_RELATIONSHIP} DELETE r", monitor)
        _delete(target, ids, f"{EACH_NODE} DETACH DELETE n", monitor)
        save_records(target, [_forgetting(each, erased) for each in touched])
        marks = EntryFinder(read_marks(target), key)
    absent = [name for name in found if not found[name]]
    already = [name for name in absent if marks.of_name(name) or marks.of_pseudonym(name)]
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
    _records_in(target)  # Before the lock, which writes.
    none = np.empty(0, dtype=np.int32)
    values = SpooledValues.none(0)
    nothing = plain_release(Topology((), none, none, True, none.astype(np.bool_)), (), values, values)
    with release_lock(target, CLONE) as (target, _):
        records = _records_in(target)
        if not (record := next((each for each in records if weighted_type in each.types), None)):
            held = ", ".join(each.describe() for each in records)
            raise InputError(f"No release in the clone has weights on :{weighted_type}. It holds {held}.")
        others = _without(records, record)
        emptied = replace(record.emptied(), types=record.types)
        existing = read_existing_clone(target, record, monitor, others, emptied)
        existing.refuse_foreign_relationships()
        matching = Matching(existing, (), nothing.relationships, values, PropertyScopes())
        outcome = ServerWriter(target, nothing, record, others, monitor).write(emptied, (), matching)
        target.rows(f"MATCH (n:{RECORD_LABEL} {{run: $run}}) DELETE n", {"run": record.run}, write=True)
    return outcome.applied or {}


def _records_in(target: Database) -> list[Record]:
    if not (records := read_records(target, CLONE)):
        raise InputError("The target holds no clone that this program wrote. Check --to-uri and --to-database.")
    return records


def _without(records: list[Record], record: Record) -> list[Record]:
    return [each for each in records if each is not record]


def _context_held_only_by(erased: np.ndarray, releases: Sequence[ExistingClone]) -> np.ndarray:
    """In all the clone's releases together. Nodes go by the hashes of their names."""
    names = np.unique(np.concatenate([each.names for each in releases]))
    on_weighted = [each.relationships.only(each.is_weighted).ends(len(each.names)) for each in releases]
    labels = set[str]().union(*(labels_of(each.nodes.only(on)) for each, on in zip(releases, on_weighted, strict=True)))
    is_person = np.zeros(len(names), np.bool_)
    tails = []
    heads = []
    for each, is_end in zip(releases, on_weighted, strict=True):
        places = np.searchsorted(names, each.names)
        context = each.relationships.only(~each.is_weighted)
        is_person[places[is_end | with_any_label(each.nodes, labels)]] = True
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


def _all_names(existing: ExistingClone) -> np.ndarray:
    return np.union1d(existing.names, existing.record.name_hashes())


def _forgetting(existing: ExistingClone, erased: np.ndarray) -> Record:
    """The record, with no trace of these names."""
    record = existing.record
    relationships = existing.relationships
    gone = np.isin(existing.names, erased)
    stays = ~(gone[relationships.tails] | gone[relationships.heads])
    is_weighted = relationships.types_among(record.types) >= 0
    options = record.options
    kept = record.kept
    if options.sources:
        leaving = [name for name in options.sources if text_hashes([name])[0] in erased]
        options = replace(options, sources=tuple(name for name in options.sources if name not in leaving))
        for name in leaving:
            kept = [phrase.replace(f"from {name}", f"from {ERASED}") for phrase in kept]
    pairs = tuple(pair for pair in options.pairs if not np.isin(text_hashes(pair), erased).any())
    named = {name for each in record.history for name in names_in(each)}
    history = without_names(record.history, {name for name in named if text_hashes([name])[0] in erased})
    one_half = (relationships.tails <= relationships.heads) | (not record.reciprocal)
    on_edges = flagged(np.append(relationships.tails[is_weighted], relationships.heads[is_weighted]), len(gone))
    record = replace(
        record,
        format=FORMAT,
        forgotten=(record.forgotten or 0) + int(np.isin(_all_names(existing), erased).sum()),
        kept=kept,
        history=history,
        published_digest=None,
        options=replace(options, pairs=pairs),
        nodes=record.nodes - int((gone & on_edges).sum()),
        relationships=record.relationships - int((~stays & is_weighted & one_half).sum()),
        size=record.size and record.size - int((~stays).sum()),
        roster=record.roster and roster(np.setdiff1d(record.name_hashes(), erased)),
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
