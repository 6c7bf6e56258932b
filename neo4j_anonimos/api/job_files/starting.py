"""A first job file, from what a database holds."""

import json
import os
import re
import secrets
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal, NamedTuple

import jinja2

from neo4j_anonimos.api.job_files.opening import open_jobs
from neo4j_anonimos.api.job_files.reading import FORMAT
from neo4j_anonimos.api.job_files.settings import Given, build, chosen
from neo4j_anonimos.ends.database.connection.drivers import variables
from neo4j_anonimos.ends.database.schema_summary import (
    LabelSummary,
    NumericProperty,
    SchemaSummary,
    TypeSummary,
    summarize_schema,
)
from neo4j_anonimos.ends.database.settings import Connection
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.cypher_text import literal, readable
from neo4j_anonimos.support.monitor import Monitor, Progress
from neo4j_anonimos.support.whole_files import check_outputs, write_text

REPEATS = 1.2  # Relationships for each pair of nodes, from which a sum is offered.
AMOUNT = re.compile(r"amount|amt|total|sum|paid|spen[dt]|value|quantity|qty|count|calls|messages", re.IGNORECASE)
COUNT = re.compile(r"(^|_)(n|num|times)(_|$)|count(?!r|y)|calls|messages|mails|meetings|visits", re.IGNORECASE)
UNLIKELY_WEIGHT = re.compile(r"(?i:(^|_)(id|uid|row|ts|at|created|updated)$|time|date|year|since)|(Id|ID|At|Ts)$")


def start_job(path: Path, given: Given, progress: Progress) -> tuple[dict[str, Any], str]:
    """What was found and written, as JSON and in words."""
    connection = build(Connection, given)
    key_file = path.with_suffix(".key")
    check_outputs([path, key_file], [])
    if path.exists():
        raise InputError(f"{path} exists, and init never replaces a file. Give another name.")
    with open_jobs({"": given}) as (job,):
        schema = summarize_schema(job.source.reached(), Monitor(None, progress))
    if not schema.types:
        raise InputError("The database has no relationships. Check --uri and --database.")
    settings = {
        name.replace("_", "-"): os.path.relpath(value, path.parent) if isinstance(value, Path) else value
        for name, value in chosen(Connection, given).items()
    }
    has_target = bool(connection.to_uri or variables(connection).get("ANONIMOS_TARGET_URI"))
    of_target = {name: value for name, value in settings.items() if has_target and name.startswith("to-")}
    of_all = {name: value for name, value in settings.items() if name not in of_target}
    text = _render(
        "job.toml.jinja", schema, key_file=key_file.name, settings=of_all, target=of_target, has_target=has_target
    )
    if not key_file.exists():
        write_text(key_file, secrets.token_hex() + "\n", private=True)
    write_text(path, text)
    found = asdict(schema) | {"job_file": str(path), "key_file": str(key_file)}
    return found, _render("found.txt.jinja", schema, path=path, key_file=key_file)


def _render(template: str, schema: SchemaSummary, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__), undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    environment.filters |= {"count": "{:,}".format, "toml": _toml, "readable": readable, "literal": literal}
    return environment.get_template(template).render(values, schema=schema, proposal=Proposal(schema), version=FORMAT)


class PossibleJob(NamedTuple):
    """A job that a database allows."""

    way: Literal["stored", "summed", "counted"]
    kind: TypeSummary
    weight: NumericProperty | None = None

    @property
    def is_count(self) -> bool:
        return bool(self.weight and COUNT.search(self.weight.name))

    @property
    def through_others(self) -> bool:
        """Whether it links the nodes of one kind by those of another that they share."""
        return self.way == "counted" and all(start != end for start, end in self.kind.ends)


class Proposal:
    """What the templates ask."""

    def __init__(self, schema: SchemaSummary):
        self._types = schema.types
        self._labels = {label.name: label for label in schema.labels}
        keyed = [[each for each in held if each.keys] for kind in schema.types for held in self.labels_at(kind)]
        widest = [max(held, key=lambda each: each.count) for held in keyed if held]
        self.keys = {label.name: label.keys[0] for label in widest}
        """One choice for all jobs, so that a node has the same name and pseudonym in each."""

    def candidates(self) -> Iterator[PossibleJob]:
        """The likeliest is first."""
        stored = [(kind, each) for kind in self._types for each in kind.properties]
        for kind, weight in sorted(stored, key=lambda job: _unlikelihood(*job)):
            ways = [PossibleJob("stored", kind, weight)]
            if self.repeats_pairs(kind) and not weight.looks_like:  # Amounts add up, and distances do not.
                ways.insert(0 if AMOUNT.search(weight.name) else 1, PossibleJob("summed", kind, weight))
            yield from ways
        yield from (PossibleJob("counted", kind) for kind in self._types if not kind.properties)

    def repeats_pairs(self, kind: TypeSummary) -> bool:
        return kind.count >= REPEATS * kind.pairs

    def labels_at(self, kind: TypeSummary, sides: Sequence[int] = (0, 1)) -> list[list[LabelSummary]]:
        """Of each kind of node at those ends."""
        ends = (pair[side] for pair in kind.ends for side in sides)
        return [[self._labels[name] for name in names if name in self._labels] for names in ends]

    def main_labels(self, kind: TypeSummary, side: int) -> list[str]:
        """Each node's most common one."""
        widest = (max(held, key=lambda each: each.count, default=None) for held in self.labels_at(kind, [side]))
        return sorted({f":{label.name}" if label else "no label" for label in widest})

    def has_keys(self, kinds: list[list[LabelSummary]]) -> bool:
        return all(any(label.name in self.keys for label in held) for held in kinds)


def _unlikelihood(kind: TypeSummary, weight: NumericProperty) -> tuple[int, ...]:
    """Of the largest type, the property that can be a weight on most of its relationships comes first."""
    is_unusable = weight.not_positive == weight.numbers or weight.looks_like is not None
    lost = kind.count_without(weight)
    return is_unusable, bool(UNLIKELY_WEIGHT.search(weight.name)), 2 * lost > kind.count, -kind.count, lost


def _toml(text: str) -> str:
    """On one line, so that it can also stand in a comment."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
