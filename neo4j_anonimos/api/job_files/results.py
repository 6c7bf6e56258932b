"""What the commands on a job file return, in figures and in words."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from neo4j_anonimos.pipeline.results import Summary
from neo4j_anonimos.release.figures import (
    Found,
)
from neo4j_anonimos.support.words import counted, printable, text_table


@dataclass(frozen=True, kw_only=True)
class Run:
    """The jobs of a file, all of which went well."""

    jobs: dict[str, Summary]

    def __str__(self) -> str:
        return "\n".join(map(str, self.jobs.values()))

    def to_json(self) -> dict[str, Any]:
        jobs = [{"name": name, **summary.to_json(), "exit_code": 0} for name, summary in self.jobs.items()]
        return {"verified": all(each.verified for each in self.jobs.values()), "exit_code": 0, "jobs": jobs}


@dataclass(frozen=True, kw_only=True)
class JobStatus:
    """What one job's destination holds."""

    name: str
    state: Literal["complete", "unfinished", "damaged", "missing", "unknown"]
    """It is unknown if the destination cannot be read."""
    destination: str | None = None
    published_at: str | None = None
    confirmed_at: str | None = None
    """When a run last wrote it, or found nothing to change."""
    age_seconds: int | None = None
    nodes: int | None = None
    relationships: int | None = None
    kept: tuple[str, ...] = ()
    erasure_awaits_refresh: bool | None = None
    """Whether someone was erased, or an erasure undone, since that run."""
    problem: str | None = None
    exit_code: int

    def __str__(self) -> str:
        has_record = self.confirmed_at is not None
        awaiting = {True: "One awaits the next run.", None: "Unknown: this user cannot read the list.", False: None}
        lines = [
            ("Job", self.name),
            ("Release", f"{self.state}, in {self.destination}" if self.destination else self.state),
            ("Problem", self.problem),
            ("Confirmed", f"{_duration(self.age_seconds or 0)} ago, at {self.confirmed_at}" if has_record else None),
            ("Size", f"{self.nodes:,} nodes, {self.relationships:,} relationships" if has_record else None),
            ("Kept", "\n".join(self.kept)),
            ("Erasure", awaiting[self.erasure_awaits_refresh] if has_record else None),
        ]
        return text_table(lines)


def _duration(seconds: int) -> str:
    for unit, length in (("days", 86_400), ("hours", 3_600), ("minutes", 60)):
        if seconds >= 2 * length:
            return counted(seconds // length, unit)
    return counted(max(seconds, 0), "seconds")


@dataclass(frozen=True, kw_only=True)
class Status:
    """What the destinations of a job file hold."""

    jobs: tuple[JobStatus, ...]

    @property
    def ok(self) -> bool:
        return not self.exit_code

    @property
    def exit_code(self) -> int:
        """That of the first job with a problem."""
        return next((job.exit_code for job in self.jobs if job.exit_code), 0)

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.jobs))

    def to_json(self) -> dict[str, Any]:
        return {"ok": self.ok, "exit_code": self.exit_code, **asdict(self)}


@dataclass(frozen=True, kw_only=True)
class Lookup:
    """Names and their pseudonyms."""

    nodes: tuple[Found, ...]
    checked: bool
    """False if there was no graph in which to look for the names."""

    def __str__(self) -> str:
        lines = []
        for node in (each for each in self.nodes if each["pseudonym"]):
            line = f"{node['pseudonym']}  {node['name']}"
            if "labels" in node:
                labels = "".join(f":{label}" for label in node["labels"])
                line += f"  (the element id of a node{f' of {labels}' if labels else ''} with no key)"
            if "in_clone" in node:
                line += "  (in the clone)" if node["in_clone"] else "  (not in the clone)"
            lines.append(line)
        return printable("\n".join(lines))

    def to_json(self) -> dict[str, Any]:
        return {"nodes": [*self.nodes]}
