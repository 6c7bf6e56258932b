"""A clone's release before it has weights, wherever it is to go."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from neo4j_anonimos.ends.database.clone.contents import (
    CopiedProperties,
    clone_release,
    secrets_of,
    with_context_nodes,
    without_rare,
)
from neo4j_anonimos.ends.database.clone.existing import ExistingClone
from neo4j_anonimos.ends.database.clone.manifest import clone_manifest
from neo4j_anonimos.ends.database.clone.matching import Matching
from neo4j_anonimos.ends.database.reading.naming import (
    ID_PROPERTY,
    KEYED_IDS,
    LOCAL_IDS,
    NO_IDS,
    UNKEYED_IDS,
    Aliases,
    id_makers,
    is_exempt,
    naming_of,
)
from neo4j_anonimos.ends.database.reading.query_options import choose
from neo4j_anonimos.ends.database.reading.source_graph import SourceGraph
from neo4j_anonimos.ends.database.records.earlier import earlier_release
from neo4j_anonimos.ends.database.records.record import ANY_LABEL, CLONE, Record, draft_record, names_held, without
from neo4j_anonimos.ends.database.records.seal import digest
from neo4j_anonimos.ends.database.settings import Selection
from neo4j_anonimos.ends.database.setup import DatabaseJob
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.pipeline.ends import Disclosure, Draft, Made, Remarks, Replaced
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.privacy.guard.inspection import STAGE, inspect_release
from neo4j_anonimos.privacy.guard.leaks import Inspection, Secrets
from neo4j_anonimos.release.figures import Written
from neo4j_anonimos.support.hashing import hashes_as_text, text_hashes
from neo4j_anonimos.support.monitor import Monitor
from neo4j_anonimos.support.words import counted


def check_clone_settings(job: DatabaseJob) -> None:
    aliases_for(job.selection, job.options, job.key, ())
    assert job.copies
    coarsened = {scoped.rpartition(".")[2] for scoped in job.output.coarsen}
    node_keys = naming_of(job.selection).key_properties
    if clash := coarsened & {*node_keys, job.weight_name}:
        raise InputError(f"{min(clash)!r} holds a node key or the weight in the clone. Give --coarsen another name.")
    taken = {*job.copies.on_nodes.owners, *coarsened, *node_keys}
    if clash := {*job.options.node_outputs, ID_PROPERTY} & taken:
        raise InputError(f"The clone needs the node property {min(clash)!r} for itself. Do not copy the source's.")


def _kind_of_ids(records: Sequence[Record]) -> str:
    """A clone keeps the ids that it has, or its nodes would all be replaced."""
    kinds = {each.made_up_ids for each in records}
    return next((kind for kind in (UNKEYED_IDS, KEYED_IDS) if kind in kinds), LOCAL_IDS)


def aliases_for(selection: Selection, options: Options, key: Key, records: Sequence[Record]) -> Aliases:
    """`records` are those that the destination holds."""
    make_id = id_makers(key)[_kind_of_ids(records)]
    if not options.pseudonymize:
        return Aliases(None, make_id)
    if not key.is_named:
        raise InputError("--pseudonymize needs a key that you keep. Give --key-file, or set ANONIMOS_KEY.")
    if not naming_of(selection).key_properties:
        raise InputError("--pseudonymize replaces node keys, and there are none. Give --node-key or --label-key.")
    return Aliases(key, make_id, options.real_names, names_held(records))


class CloneDraft:
    """The release, beside what only the steward may see of it."""

    def __init__(
        self,
        job: DatabaseJob,
        source: SourceGraph,
        monitor: Monitor,
        earlier: Record | None = None,
        records: Sequence[Record] = (),
    ):
        """Of the destination's `records`, `earlier` is that of the release that it replaces."""
        self.job, self.earlier, self.others = job, earlier, without(records, earlier)
        options = job.options
        if options.undirected and earlier and earlier.options.shows_direction:
            options = replace(options, keep_direction=True)  # Turning the arrows now would hide nothing.
        aliases = aliases_for(job.selection, options, job.key, records)
        source, rare_values = without_rare(source, options, monitor)
        selected = choose(source, options, aliases, earlier.options if earlier else None)
        # The source's ids have served to find what is withheld. Nothing after that needs them, or their memory.
        self.selected = selected = replace(selected, relationships=selected.relationships.without_ids())
        self.nodes = with_context_nodes(source, selected)
        self.release = clone_release(source, selected, self.nodes, rare_values)
        self.copied = CopiedProperties(source, self.nodes, self.release.relationships.type_names)
        self.copied.check_all_present(is_derived=source.query.derived)
        self._coarsenings = source.coarsenings
        self._unused_context_columns = source.context.unused_columns
        self.record = self._record(_kind_of_ids(records))

    def _record(self, kind_of_ids: str) -> Record:
        job, release = self.job, self.release
        kinds = [kind for kind in self.copied.kinds if kind.owner == "node"]
        record = replace(
            draft_record(CLONE, job.weight_name, release, self.selected),
            job=job.name_in_record,
            labels=sorted({label for kind in kinds for label in kind.labels or [ANY_LABEL]}),
            context_types=release.context_types,
            copied=self.copied.scopes,
            coarsened=sorted({each.name for each in self._coarsenings}),
            rare_values=dict(release.rare_values),
            made_up_ids=kind_of_ids if any(ID_PROPERTY in kind.key for kind in kinds) else NO_IDS,
            roster=hashes_as_text(text_hashes(release.names)),
        )
        if record.has_keyed_ids and not job.key.is_lasting:
            raise InputError(
                f"The clone's {ID_PROPERTY} values need a key that lasts, and there is no folder to keep one in. Give "
                "--key-file, or set ANONIMOS_KEY."
            )
        return record

    @property
    def secrets(self) -> Secrets:
        return secrets_of(self.selected, self.nodes, self.release, self._coarsenings)

    def inspect(self, monitor: Monitor) -> Inspection:
        monitor.step(STAGE)
        inspection = inspect_release(self.release, self.secrets, monitor, allow=self.job.options.allow)
        return inspection.refuse_leaks(force=self.job.output.force)

    def match(self, existing: ExistingClone) -> Matching:
        existing.refuse_foreign_relationships()
        release = self.release
        scopes = self.record.merged_with(existing.record).copied["relationship"]
        return Matching(existing, release.names, release.relationships, release.relationship_values, scopes)

    def to_draft(
        self, destination: str, inspection: Inspection, matching: Matching | None, write: Callable[[Made], Written]
    ) -> Draft:
        """`matching` is None if there is no earlier release that can be read."""
        manifest = clone_manifest(self.job, destination, self.record, self.release, self.copied.kinds, self.others)
        disclosure = Disclosure(inspection, self.selected.access(self.record.property, {}), manifest)
        remarks = Remarks([*self._describe()], [*self.copied.wide_copies(), *self._notes()])
        replaced = self._replaced(self.earlier, matching) if self.earlier else None
        return Draft(self.selected.graph, self.selected.options, disclosure, write, remarks, replaced)

    def _replaced(self, earlier: Record, matching: Matching | None) -> Replaced:
        selected, record = self.selected, self.record
        has_pseudonyms = earlier.options.pseudonymize and record.options.pseudonymize
        replaced = Replaced(
            earlier,
            lacked=[*self.newly_shown(earlier)],
            names_need_key=has_pseudonyms or (earlier.has_keyed_ids and record.has_keyed_ids),
            erased=selected.erased.since(earlier.erasures),
            losses=[*self._takeovers(earlier)],
        )
        if matching:
            partners = matching.partners_by_rank()
            held = matching.published(partners[: len(selected.edges)], len(selected.nodes))
            replaced.values = earlier_release(selected, earlier, held)
            replaced.turnover = matching.turnover(partners)
        return replaced

    def newly_shown(self, earlier: Record) -> Iterator[str]:
        holdings = self.copied.holders.items() if earlier.roster is not None else ()
        for (owner, name), holders in sorted(holdings):
            before = earlier.copied[owner]
            if new := sorted({":".join(labels) for labels in holders if name not in before.names_for(labels)}):
                yield f"the {owner} property {name} of :{', :'.join(new)}"
        yield from (f"the context :{name}" for name in self.record.context_types if name not in earlier.context_types)
        context_labels = self.release.labels[self.record.nodes :]
        unlike = {each for each in context_labels if each and {*each}.isdisjoint(earlier.labels)}
        yield from (f"context nodes of :{':'.join(labels)}" for labels in sorted(unlike))
        if context_labels and len(earlier.name_hashes()) == earlier.nodes and not unlike:
            yield "context nodes"

    def finished(self, made: Made) -> Record:
        release = made.release
        names = text_hashes(release.names)
        weighted = release.relationships.only(slice(len(release.edges)))
        published = digest(names, weighted, release.relationship_weights()[: len(weighted)], release.node_outputs)
        return replace(self.record.finished(made, names), published_digest=published)

    def describe_written(self, figures: Written, message: str, schema_left_out: Iterable[str]) -> Written:
        if figures["unchanged"]:
            message = "nothing: the clone is unchanged."
        left_out = {
            "node_properties": sorted(self.copied.left_out("node")),
            "relationship_properties": sorted(self.copied.left_out("relationship") - {self.job.selection.property}),
            "constraints_and_indexes": sorted(schema_left_out),
        }
        for what, names in left_out.items():
            if names:
                message += f"\nLeft out {what.replace('_', ' ')}: {', '.join(names)}."
        return {"property": self.record.property, "clone": True, **figures, "left_out": left_out, "message": message}

    def _notes(self) -> Iterator[str]:
        job = self.job
        for label in sorted({*job.options.real_names} - {*self.record.labels}):
            yield f"--real-names {label} changes nothing, since no node of the clone has that label."
        if not self.record.naming.key_properties and not job.output.keep_node_properties:
            yield f"The clone names its nodes only by a made-up {ID_PROPERTY}. With --node-key, analysts can find them."
        if job.target and job.target.driver is job.source.driver:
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

    def _describe(self) -> Iterator[str]:
        release, options = self.release, self.selected.options
        if self.job.output.context_query:
            types = f" of {', '.join(f':{name}' for name in release.context_types)}" if len(release.context) else ""
            nodes = counted(len(self.nodes) - self.record.nodes, "more nodes")
            yield f"Context: {nodes}, and {counted(len(release.context), 'relationships')}{types} with no weight."
        if self._unused_context_columns:
            yield f"Left out columns of the context: {', '.join(self._unused_context_columns)}."
        if self.nodes.pseudonymized:
            yield from self._describe_pseudonyms()
        if not options.undirected or self.record.reciprocal:
            return
        if options.keep_direction:
            yield "The clone shows which way each relationship is stored."
        else:
            yield "The clone's arrows follow the nodes' names and labels. --keep-direction copies the stored ones."

    def _describe_pseudonyms(self) -> Iterator[str]:
        yield "Node keys become pseudonyms. Structure and copied properties can still identify people."
        exempt = {*self.selected.aliases.real_names}
        counts = Counter(self.release.labels) if exempt else {}
        for labels, count in sorted(counts.items()):
            nodes = f"{counted(count, 'nodes')} of :{':'.join(labels)}"
            if is_exempt(labels, exempt):
                yield f"Real names stay on {nodes}, by --real-names."
            elif exempt.intersection(labels):
                yield f"Pseudonyms stay on {nodes}, since --real-names lacks {', '.join(sorted({*labels} - exempt))}."
        hidden = [kind for kind in self.copied.kinds if not is_exempt(kind.labels, exempt)]
        asked = self.copied.asked["node"]
        for name in self.record.naming.key_properties:
            if any(name in kind.key and name in asked.names_for(kind.labels) for kind in hidden):
                yield (
                    f"Where {name} is the node key, it holds the pseudonym, despite --keep-node-property. To keep a "
                    "label's names, give --real-names LABEL."
                )
            if holders := self.copied.holders.get(("node", name)):
                listed = ", :".join(sorted(":".join(each) for each in holders))
                yield f"{name} is copied as it is on :{listed}, where it is not the node key."
