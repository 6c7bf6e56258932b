"""What `forget` returns."""

from dataclasses import asdict, dataclass
from typing import Any

from neo4j_anonimos.support.words import counted, printable

WHAT_REMAINS = """\
Neo4j's transaction logs, store files, query logs and backups may still hold what was erased, until they are pruned or
rewritten. To be rid of it now, publish to a new, empty server and destroy the old one.
Copies that analysts took, an earlier data sheet, and copied values of other nodes are not changed.
Answers that ran through these nodes no longer hold, and `verify` fails until the next refresh."""


@dataclass(frozen=True, kw_only=True)
class Erasure:
    """What `forget` removed from a clone."""

    erased: tuple[str, ...]
    not_found: tuple[str, ...]
    """Both hold the names as they were given."""
    already_erased: tuple[str, ...] = ()
    nodes: int
    relationships: int
    context_nodes: int = 0
    """Those of the nodes that were context, and that only the erased people held."""
    listed: tuple[str, ...] = ()
    """The names that are on the job file's list of erasures, even if no clone held them."""
    not_lasting: tuple[str, ...] = ()
    """The names that the next run will bring back."""
    notes: tuple[str, ...] = ()
    problems: tuple[str, ...] = ()
    """What the command reports as errors, such as import files that it could not change."""

    def __str__(self) -> str:
        lines = [f"Erased {name}" for name in self.erased]
        lines += [f"{name} is already erased" for name in self.already_erased]
        reported = {*self.erased, *self.already_erased}
        lines += [f"Listed {name} as erased" for name in self.listed if name not in reported]
        if self.erased:
            lines.append(
                f"That removed {counted(self.nodes, 'nodes')} and {counted(self.relationships, 'relationships')}."
            )
        if self.context_nodes:
            lines.append(f"Among them: {counted(self.context_nodes, 'nodes')} of the context that only they held.")
        lines += self.notes
        if self.not_lasting:
            lines.append(
                f"This will not last for {', '.join(self.not_lasting)}: the next run brings them back, unless you "
                "remove them from the source. To last, an erasure needs the release's key, or --job-file."
            )
        if self.erased:
            lines.append(WHAT_REMAINS)
        return printable("\n".join(lines))

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {"message": str(self)}
