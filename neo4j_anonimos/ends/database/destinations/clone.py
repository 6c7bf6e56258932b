"""What a clone on a server and one in import files share: laying it over its source, to verify or audit it."""

from abc import abstractmethod
from dataclasses import replace
from functools import partial

import numpy as np

from neo4j_anonimos.ends.database.clone.contents import Kind, node_kinds, secrets_of, without_rare
from neo4j_anonimos.ends.database.clone.draft import aliases_for
from neo4j_anonimos.ends.database.clone.existing import ExistingClone, hashed_names
from neo4j_anonimos.ends.database.clone.manifest import clone_manifest
from neo4j_anonimos.ends.database.clone.matching import Matching
from neo4j_anonimos.ends.database.clone.sharing import inspect_beside
from neo4j_anonimos.ends.database.destinations.base import DatabaseDestination
from neo4j_anonimos.ends.database.reading.naming import ID_PROPERTY
from neo4j_anonimos.ends.database.reading.selected_graph import SelectedGraph, select
from neo4j_anonimos.ends.database.reading.source_graph import SourceGraph
from neo4j_anonimos.ends.database.records.record import Record, without
from neo4j_anonimos.ends.database.stored_release import SinceRelease, StoredRelease
from neo4j_anonimos.errors import InputError, VerificationError
from neo4j_anonimos.pipeline.ends import Disclosure
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.privacy.guard.inspection import inspect_release
from neo4j_anonimos.release.contents import Release
from neo4j_anonimos.support.arrays import Ints, flagged

OTHER_GRAPH = "The clone has other nodes or relationships than the query selects."


class CloneDestination(DatabaseDestination):
    flags: str
    """Those that say where it is."""

    @abstractmethod
    def read_release(self, record: Record) -> ExistingClone: ...

    def record_to_check(self) -> Record:
        """The job's own, or the one with the query's types. A lone one is compared anyway, to say what differs."""
        job, records = self.job, self.records
        found = [each for each in records if len(records) == 1 or (each.job and each.job == job.name_in_record)]
        if records and not found:
            types = self.siblings.read(job, job.selection, None, self.monitor).selected.relationships.type_names
            found = [each for each in records if {*each.types} & {*types}]
        if not found:
            raise VerificationError(f"The target holds no release for this job. Check {self.flags}, or publish first.")
        return found[0]

    def lay_over(self, source: SourceGraph, options: Options) -> StoredRelease:
        record, copies = self.own, source.copies
        assert record and copies
        key = self.job.key
        if record.has_keyed_ids and not (key.is_named or record.is_of_key(key) or record.naming.key_properties):
            raise InputError(
                f"The clone's {ID_PROPERTY} values are made from a key. Give --key-file, or set ANONIMOS_KEY."
            )
        aliases = aliases_for(source.selection, options, key, [record])
        source, _ = without_rare(source, options, self.monitor)
        selected = select(source, options, aliases)
        existing = self.read_release(record)
        if record.node_order is not None:
            existing = existing.named_in_order(selected.name_hashes)
        values = source.relationship_values.only(selected.rows)
        scopes = copies.on_relationships
        matching = Matching(existing, selected.nodes.names, selected.relationships, values, scopes)
        costs = selected.graph.weights[selected.edges] * (-1 if options.meaning == "strength" else 1)
        partners = matching.partners_by_rank(costs)
        since, mismatch = _compare(existing, partners, is_keyed=bool(aliases.pseudonyms) or record.has_keyed_ids)
        held = matching.published(partners, len(selected.nodes))
        disclose = partial(self._disclose, source, existing)
        return StoredRelease(source, selected, held, partners, since, disclose, mismatch)

    def _disclose(
        self, source: SourceGraph, existing: ExistingClone, selected: SelectedGraph, partners: Ints
    ) -> Disclosure:
        record, others = existing.record, without(self.records, self.own)
        release = _as_release(selected, existing, partners)
        secrets = secrets_of(selected, selected.nodes, release)
        inspection = inspect_release(release, secrets, self.monitor, allow=selected.options.allow)
        for other in others:
            beside = self.read_release(other).as_release(release.topology)
            inspection.add(inspect_beside(release, secrets, beside, other.options.allow))
        # A property that is in the source or in the clone is listed by what the record says of it.
        kinds = set()
        for nodes in (existing.nodes, source.nodes):
            examples = nodes.only(np.unique(nodes.kinds, return_index=True)[1])
            for kind in node_kinds(examples, (record.naming.key_of(node)[0] for node in examples)):
                kinds.add(kind._replace(names=kind.names - {*record.node_outputs}))
        for name in release.relationships.used_types:
            names = record.copied["relationship"].names_for([name]) | source.selected.property_names.get(name, set())
            kinds.add(Kind("relationship", (name,), names))
        manifest = clone_manifest(self.job, self.describe(), record, release, kinds, others)
        return Disclosure(inspection, selected.access(record.property, {}), manifest)


def _compare(existing: ExistingClone, partners: Ints, *, is_keyed: bool) -> tuple[SinceRelease, str | None]:
    """Also returns what stands in the way of verifying it."""
    matched = partners[partners >= 0]
    is_left_over = existing.is_weighted & ~flagged(matched, len(existing.relationships))
    added, removed = len(partners) - len(matched), int(is_left_over.sum())
    since = SinceRelease(existing.record.published_at, existing.is_intact, added, removed)
    if edited := int((hashed_names(existing.record, existing.nodes) != existing.names).sum()):
        return since._replace(intact=False), f"Someone changed the label or node key of {edited:,} nodes in the clone."
    if existing.foreign_count:
        return since._replace(intact=False), OTHER_GRAPH
    if is_keyed and not len(matched):
        return since, f"{OTHER_GRAPH} None of them match: check that the key is the release's."
    return since, OTHER_GRAPH if added or removed else None


def _as_release(selected: SelectedGraph, existing: ExistingClone, partners: Ints) -> Release:
    """The clone, with the selected nodes and relationships first and in their order."""
    topology = selected.graph.topology
    stored = existing.as_release(topology)
    places = existing.places_in(selected.nodes.names)
    nodes = np.argsort(np.where(places < 0, len(places), places), kind="stable")
    relationships = np.append(partners, np.flatnonzero(~flagged(partners, len(stored.relationships))))
    return replace(
        stored,
        names=[*topology.nodes, *(stored.names[node] for node in nodes[topology.node_count :].tolist())],
        labels=existing.nodes.only(nodes).labels,
        relationships=stored.relationships.only(relationships).between(np.argsort(nodes)),
        edges=selected.edges,
        node_values=stored.node_values.reordered(nodes),
        relationship_values=stored.relationship_values.reordered(relationships),
    )
