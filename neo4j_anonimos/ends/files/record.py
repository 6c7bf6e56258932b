"""What the release of a table remembers. It holds no secret."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from neo4j_anonimos.ends.files.layout import Layout
from neo4j_anonimos.pipeline.ends import Made
from neo4j_anonimos.pipeline.record import JobRecord
from neo4j_anonimos.release import old_formats
from neo4j_anonimos.support.documents import as_typed

UNRECORDED = ("coarsen", "force")  # An expression may hold a name.


@dataclass(frozen=True, kw_only=True)
class TableRecord(JobRecord):
    columns: list[str]
    """Those that were copied."""
    reciprocal: bool = False
    """Whether it lists each edge both ways."""
    layout: Mapping[str, Any]
    """The settings with which the original was read."""

    @classmethod
    def of(cls, made: Made, layout: Layout) -> "TableRecord":
        return cls(
            **made.record.job_fields(),
            columns=[*made.release.relationship_values.names],
            reciprocal=made.release.topology.reciprocal,
            layout={name: value for name, value in vars(layout).items() if value and name not in UNRECORDED},
        )

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "TableRecord":
        return as_typed(old_formats.file_record(stored), cls)

    def to_json(self) -> dict[str, Any]:
        return vars(self) | self.answers_to_json()

    def fill(self, layout: Layout) -> Layout:
        """`layout`, with what it leaves unsaid taken from here."""
        unsaid = {each.name for each in fields(Layout) if not getattr(layout, each.name)}
        return replace(layout, **{name: value for name, value in self.layout.items() if name in unsaid})
