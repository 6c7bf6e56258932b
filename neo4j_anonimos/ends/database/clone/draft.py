"""A clone's release before it has weights, wherever it is to go."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from neo4j_anonimos.ends.database.clone.contents import CloneContents, CloneRelease
from neo4j_anonimos.ends.database.clone.existing import ExistingClone
from neo4j_anonimos.ends.database.clone.manifest import clone_manifest
from neo4j_anonimos.ends.database.clone.matching import Matching
from neo4j_anonimos.ends.database.clone.rare_values import without_rare
from neo4j_anonimos.ends.database.clone.refresh_checks import newly_shown
from neo4j_anonimos.ends.database.clone.schema import SchemaItem, copied_schema, list_schema
from neo4j_anonimos.ends.database.database_job import DatabaseJob
from neo4j_anonimos.ends.database.reading.chosen import Chosen, choose
from neo4j_anonimos.ends.database.reading.naming import (
    ID_PROPERTY,
    KEYED_IDS,
    LOCAL_IDS,
    NO_IDS,
    UNKEYED_IDS,
    Aliases,
    id_makers,
    naming_of,
)
from neo4j_anonimos.ends.database.reading.source_graph import SourceGraph
from neo4j_anonimos.ends.database.records.earlier import earlier_release
from neo4j_anonimos.ends.database.records.record import (
    ANY_LABEL,
    CLONE,
    OWNERS,
    Record,
    draft_record,
    names_held,
    roster,
)
from neo4j_anonimos.ends.database.records.seal import digest, seal, weight_entries
from neo4j_anonimos.ends.database.settings import Selection
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.pipeline.ends import Made
from neo4j_anonimos.pipeline.input_metadata import InputMetadata, Replaced
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.privacy.guard.inspection import STAGE, inspect_release
from neo4j_anonimos.privacy.guard.leaks import Inspection, Secrets
from neo4j_anonimos.release.figures import Flow, Turnover
from neo4j_anonimos.release.manifest import Manifest
from neo4j_anonimos.support.hashing import text_hashes
from neo4j_anonimos.support.monitor import Monitor


def weight_name(job: DatabaseJob) -> str:
    return job.output.write_property or job.given_selection.property


def check_clone_settings(job: DatabaseJob) -> None:
    aliases_for(job.selection, job.options, job.key, ())
    assert job.copies
    coarsened = {scoped.rpartition(".")[2] for scoped in job.output.coarsen}
    node_keys = naming_of(job.selection).key_properties
    if clash := coarsened & {*node_keys, weight_name(job)}:
        raise InputError(f"{min(clash)!r} holds a node key or the weight in the clone. Give --coarsen another name.")
    taken = {*job.copies.on_nodes.owners, *coarsened, *node_keys}
    if clash := {*job.options.node_outputs, ID_PROPERTY} & taken:
        raise InputError(f"The clone needs the node property {min(clash)!r} for itself. Do not copy the source's.")


def kind_of_ids(records: Sequence[Record]) -> str:
    """A clone keeps the ids that it has, or its nodes would all be replaced."""
    kinds = {each.made_up_ids for each in records}
    if UNKEYED_IDS in kinds:
        return UNKEYED_IDS
    return KEYED_IDS if KEYED_IDS in kinds else LOCAL_IDS


def aliases_for(selection: Selection, options: Options, key: Key, records: Sequence[Record]) -> Aliases:
    """`records` are those that the destination holds."""
    if options.pseudonymize and not key.is_named:
        raise InputError("--pseudonymize needs a key that you keep. Give --key-file, or set ANONIMOS_KEY.")
    if options.pseudonymize and not naming_of(selection).key_properties:
        raise InputError("--pseudonymize replaces node keys, and there are none. Give --node-key or --label-key.")
    make_id = id_makers(key)[kind_of_ids(records)]
    if not options.pseudonymize:
        return Aliases(None, make_id)
    return Aliases(key, make_id, options.real_names, names_held(records))


@dataclass(frozen=True, eq=False, kw_only=True)
class CloneDraft:
    job: DatabaseJob
    chosen: Chosen
    contents: CloneContents
    record: Record
    earlier: Record | None
    """That of the release that it replaces."""
    others: Sequence[Record]
    """Those of the clone's other releases."""

    @classmethod
    def of(
        cls,
        job: DatabaseJob,
        source: SourceGraph,
        monitor: Monitor,
        earlier: Record | None,
        others: Sequence[Record] = (),
    ) -> "CloneDraft":
        output = job.output
        options = _following(job, earlier) if earlier else job.options
        records = [earlier, *others] if earlier else others
        ids = kind_of_ids(records)
        aliases = aliases_for(job.selection, options, job.key, records)
        source, rare_values = without_rare(source, options, monitor)
        chosen = choose(source, options, aliases, earlier.options if earlier else None)
        # The source's ids have served to find what is withheld. Nothing after that needs them, or their memory.
        chosen = chosen._replace(
            selected=replace(chosen.selected, relationships=chosen.selected.relationships.without_ids())
        )
        contents = CloneContents(source, chosen.selected, rare_values)
        contents.check_all_present()
        release = contents.release
        record = replace(
            draft_record(CLONE, weight_name(job), release, chosen.options, chosen.selected),
            job=None if output.to_files else output.job_name,
            labels=sorted({label for labels, _ in contents.keys_by_labels for label in labels or [ANY_LABEL]}),
            context_types=release.context_types,
            coarsened=sorted({each.name for each in source.coarsenings}),
            rare_values=json.dumps(rare_values) if rare_values else None,
            made_up_ids=ids if any(ID_PROPERTY in key for _, key in contents.keys_by_labels) else NO_IDS,
            roster=roster(text_hashes(release.names)),
        ).with_copied(contents.copied("node"), contents.copied("relationship"))
        if record.has_keyed_ids and not job.key.is_lasting:
            raise InputError(
                f"The clone's {ID_PROPERTY} values need a key that lasts, and there is no folder to keep one in. Give "
                "--key-file, or set ANONIMOS_KEY."
            )
        return cls(job=job, chosen=chosen, contents=contents, record=record, earlier=earlier, others=others)

    @property
    def release(self) -> CloneRelease:
        return self.contents.release

    @property
    def secrets(self) -> Secrets:
        return self.contents.secrets()

    @cached_property
    def schema(self) -> tuple[list[SchemaItem], list[str]]:
        """What the clone can have, and the names of what it cannot."""
        return copied_schema(list_schema(self.job.source), self.contents, self.record)

    def inspect(self, monitor: Monitor) -> Inspection:
        monitor.step(STAGE)
        inspection = inspect_release(self.release, self.secrets, monitor, allow=self.job.options.allow)
        return inspection.refuse_leaks(force=self.job.output.force)

    def match(self, existing: ExistingClone) -> Matching:
        existing.refuse_foreign_relationships()
        release = self.release
        scopes = self.record.merged_with(existing.record).copied("relationship")
        return Matching(existing, release.names, release.relationships, release.relationship_values, scopes)

    def metadata(self, matching: Matching | None, losses: Sequence[str] = ()) -> InputMetadata:
        """`matching` is None if there is no earlier release that can be read."""
        selected = self.chosen.selected
        earlier = self.earlier
        metadata = InputMetadata(
            read=[*self.contents.describe(), *self._describe_direction()],
            access=selected.access(self.record.property, {}),
            notes=[*self._notes()],
            manifest=self._manifest(),
        )
        if not earlier:
            return metadata
        has_pseudonyms = earlier.options.pseudonymize and self.record.options.pseudonymize
        replaced = Replaced(
            earlier,
            lacked=[*newly_shown(earlier, self.record, self.contents)],
            erased=selected.erased.since(earlier.erasures),
            names_need_key=has_pseudonyms or (earlier.has_keyed_ids and self.record.has_keyed_ids),
            losses=[*self._takeovers(earlier), *losses],
        )
        if not matching:
            return replace(metadata, replaced=replaced)
        partners = matching.partners_by_rank()
        held = matching.published(partners[: len(selected.edges)], len(selected.nodes))
        turnover = matching.turnover(partners)
        if earlier.node_order:  # Its nodes have no names, so all are replaced, and only their number can be compared.
            turnover = Turnover(nodes=_net(turnover["nodes"]), relationships=_net(turnover["relationships"]))
        return replace(
            metadata,
            earlier=earlier_release(selected, earlier, held.weights, held.ours, held.node_values),
            replaced=replaced._replace(turnover=turnover),
        )

    def _manifest(self) -> Manifest:
        contents = self.contents
        stored = {owner: contents.stored(owner) for owner in OWNERS}
        return clone_manifest(self.job, self.record, self.release, contents.keys_by_labels, stored, self.others)

    def finished(self, release: CloneRelease, made: Made) -> Record:
        names = text_hashes(release.names)
        weights = release.relationship_weights()
        weighted = slice(len(release.edges))
        return replace(
            self.record.finished(made),
            seal=seal(weight_entries(names, release.relationships, weights)),
            published_digest=digest(
                names, release.relationships.only(weighted), weights[weighted], release.node_outputs
            ),
        )

    def describe_written(
        self, outcome: dict[str, Any], message: str, schema_refused: Sequence[str] = ()
    ) -> dict[str, Any]:
        """The summary's `written`."""
        if outcome["unchanged"]:
            message = "nothing: the clone is unchanged."
        _, not_copied = self.schema
        left_out = self.contents.left_out() | {"constraints_and_indexes": sorted([*not_copied, *schema_refused])}
        for what, names in left_out.items():
            if names:
                message += f"\nLeft out {what.replace('_', ' ')}: {', '.join(names)}."
        return {"property": self.record.property, "clone": True, **outcome, "left_out": left_out, "message": message}

    def _notes(self) -> Iterator[str]:
        job = self.job
        yield from self.contents.wide_copies()
        for label in sorted({*job.options.real_names} - {*self.record.labels}):
            yield f"--real-names {label} changes nothing, since no node of the clone has that label."
        if not naming_of(job.selection).key_properties and not job.output.keep_node_properties:
            yield f"The clone names its nodes only by a made-up {ID_PROPERTY}. With --node-key, analysts can find them."
        if job.target and job.target.driver is job.driver:
            yield (
                "The clone is on the source's server, where the built-in reader role reads every database. Give "
                "analysts a role with access to the clone alone."
            )

    def _takeovers(self, earlier: Record) -> Iterator[str]:
        is_other_job = earlier.job and earlier.job != self.record.job
        if is_other_job or (earlier.types and {*earlier.types}.isdisjoint(self.record.types)):
            yield (
                f"This job would take the place of {earlier.describe()}. To have both in the clone, run them as named "
                "jobs of one job file."
            )

    def _describe_direction(self) -> list[str]:
        options = self.chosen.options
        if not options.undirected or self.job.selection.reciprocal:
            return []
        if options.keep_direction:
            return ["The clone shows which way each relationship is stored."]
        return ["The clone's arrows follow the nodes' names and labels. --keep-direction copies the stored ones."]


def _following(job: DatabaseJob, earlier: Record) -> Options:
    """The job's options, as the clone's earlier release allows them."""
    options = job.options
    if options.undirected and earlier.options.shows_direction:  # Turning them now would hide nothing.
        return replace(options, keep_direction=True)
    return options


def _net(counts: Flow) -> Flow:
    growth = counts["added"] - counts["removed"]
    return Flow(before=counts["before"], added=max(growth, 0), removed=max(-growth, 0))
