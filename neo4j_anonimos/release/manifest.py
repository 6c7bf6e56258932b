"""A list of all that a release holds, for the person who must answer for it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

if TYPE_CHECKING:  # Every result imports this module, so it must load quickly.
    from neo4j_anonimos.release.contents import Release

Treatment = Literal["new weights", "pseudonymized", "made up", "computed", "copied", "coarsened", "allowed", "left out"]


class ListedProperty(NamedTuple):
    holder: str
    """A label or a type, as in :Person; or 'nodes' or 'relationships'."""
    name: str
    treatment: Treatment
    note: str = ""


class Counted(NamedTuple):
    name: str
    size: int
    is_weighted: bool = False


@dataclass(frozen=True, kw_only=True)
class Manifest:
    source: str
    destination: str
    job: str = ""
    """What tells it from other releases at the destination."""
    labels: Sequence[Counted]
    types: Sequence[Counted]
    properties: Sequence[ListedProperty]
    caveat: str = ""
    """What else analysts can read there."""

    @property
    def place(self) -> tuple[str, str]:
        return self.destination, self.job

    def to_json(self) -> dict[str, Any]:
        """What goes out, without the counts, which change every night."""
        return {
            "source": self.source,
            "destination": self.destination,
            "job": self.job,
            "labels": [each.name for each in self.labels],
            "types": [each.name for each in self.types],
            "properties": [each._asdict() for each in self.properties if each.treatment != "left out"],
        }


def holder_names(labels: Sequence[str]) -> list[str]:
    return [f":{label}" for label in labels] or ["nodes with no label"]


def manifest_of(
    release: "Release[Any]", source: str, destination: str, properties: Sequence[ListedProperty], **more: Any
) -> Manifest:
    labels = Counter[str]()
    for names, count in Counter(release.labels).items():
        labels.update(dict.fromkeys(holder_names(names), count))
    weighted = release.weighted_types
    types = [
        Counted(f":{name}" if name else "relationships", size, name in weighted)
        for name, size in sorted(release.relationships.type_sizes.items())
    ]
    nodes = [Counted(*each) for each in sorted(labels.items())] or [Counted("nodes", release.node_count)]
    return Manifest(source=source, destination=destination, labels=nodes, types=types, properties=properties, **more)


def copied_property(holder: str, name: str, expression: str | None, *, is_allowed: bool) -> ListedProperty:
    """`expression` is that of --coarsen. It is empty where only the name is known."""
    if expression is None:
        return ListedProperty(holder, name, "allowed" if is_allowed else "copied")
    return ListedProperty(holder, name, "allowed" if is_allowed else "coarsened", expression and f"from {expression}")


def node_answers(names: Sequence[str]) -> list[ListedProperty]:
    return [ListedProperty("nodes", name, "computed", "a kept answer") for name in names]
