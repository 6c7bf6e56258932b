"""The groups whose totals are kept, as a file or a NetworkX graph carries them on its nodes."""

from collections.abc import Hashable, Mapping
from dataclasses import replace

from neo4j_anonimos.errors import VerificationError
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.pipeline.named_nodes import NameResolver
from neo4j_anonimos.pipeline.options import Options


def with_groups_to_publish(options: Options, topology: Topology) -> Options:
    """They are looked up before the job opens, so that the guard can read them."""
    return NameResolver(topology).with_groups(options) if options.reads("groups") else options


def with_published_groups(options: Options, topology: Topology, held: Mapping[Hashable, Hashable]) -> Options:
    """Analysts add up by the groups that a release holds. Any that the steward gives must be those."""
    if not options.reads("groups"):
        return options
    if lacking := [name for name in topology.nodes if held.get(name) in (None, "")]:
        raise VerificationError(
            f"{len(lacking):,} nodes of the release have no group, or several (first: {lacking[0]}). Publish again."
        )
    if options.groups is not None or options.groups_file:
        given = with_groups_to_publish(options, topology).groups or {}
        if moved := [name for name in topology.nodes if str(held[name]) != str(given[name])]:
            raise VerificationError(
                f"{len(moved):,} nodes of the release are in another group than the given one (first: {moved[0]}). "
                "Publish again, or leave the groups out to check the release by its own."
            )
    return replace(options, groups={name: held[name] for name in topology.nodes}, groups_file=None)
