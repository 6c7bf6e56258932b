"""A first job file, from what a database holds."""

import json
import os
import re
import secrets
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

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
from neo4j_anonimos.support.whole_files import check_outputs, replacing

MOST_SOURCES = 5000
SAMPLE = 100
TO_SERVER = "# The clone goes to to-uri, or ANONIMOS_TARGET_URI. Its password is ANONIMOS_TARGET_PASSWORD."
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
    has_target = bool(connection.to_uri or variables(connection).get("ANONIMOS_TARGET_URI"))
    settings = [_setting(name, value, path.parent) for name, value in chosen(Connection, given).items()]
    to_server = [*(line for line in settings if line.startswith("to-")), TO_SERVER] if has_target else []
    lines = [*_preamble(key_file, [line for line in settings if line not in to_server]), *_jobs(schema, to_server)]
    if not key_file.exists():
        with replacing(key_file, private=True) as draft:
            draft.write_text(secrets.token_hex() + "\n", encoding="utf-8")
    with replacing(path) as draft:
        draft.write_text("\n".join(lines) + "\n", encoding="utf-8")
    wrote = f"Wrote {path}. Its key is {key_file}: keep that secret. Read the job file, then: neo4j-anonimos run {path}"
    return asdict(schema) | {"job_file": str(path), "key_file": str(key_file)}, "\n".join([*_describe(schema), wrote])


def _describe(schema: SchemaSummary) -> Iterator[str]:
    for kind in schema.types:
        starts, ends = (_main_labels(schema, [pair[side] for pair in kind.ends]) for side in (0, 1))
        yield f":{kind.name}  {kind.count:,} relationships, from {', '.join(starts)} to {', '.join(ends)}"
        if _repeats_pairs(kind):
            yield f"    they join {kind.pairs:,} pairs of nodes"
        for each in kind.properties:
            counts = {"numbers": each.numbers, "as text": each.as_text, "not above zero": each.not_positive}
            listed = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
            notes = ""
            if each.looks_like:
                notes = f". It looks like {each.looks_like}"
            elif each.reciprocal:
                notes = ". Stored both ways"
            yield f"    {each.name}: {listed}, {kind.count - each.numbers:,} missing{notes}"
        if not kind.properties:
            yield "    no numeric property"
    yield ""
    for label in schema.labels:
        keys = [f"{key} (unique by constraint)" if key in label.constrained else key for key in label.keys]
        yield f":{label.name}  {label.count:,} nodes. Candidate keys: {', '.join(keys) or 'none'}"
        if label.groups:
            yield f"    could be groups: {', '.join(label.groups)}"
        if label.contact_details:
            yield f"    contact details: {', '.join(label.contact_details)}"
    yield ""


def _main_labels(schema: SchemaSummary, combinations: Iterable[list[str]]) -> list[str]:
    """Each node's most common label."""
    sizes = {label.name: label.count for label in schema.labels}
    return sorted(
        {f":{max(each, key=lambda name: sizes.get(name, 0))}" if each else "no label" for each in combinations}
    )


def _setting(name: str, value: str | Path, folder: Path) -> str:
    text = os.path.relpath(value, folder) if isinstance(value, Path) else value
    return f"{name.replace('_', '-')} = {_toml(text.replace('$', '$$'))}"


def _preamble(key_file: Path, connection: list[str]) -> Iterator[str]:
    yield "# The settings are the flags of publish. Those above the first [[job]] apply to every job."
    yield f"version = {FORMAT}"
    yield from connection
    yield f"{_setting('key_file', key_file.name, key_file.parent)}  # Secret. The same key gives the same release."
    yield "replace = true  # A later run refreshes the clone."
    yield "# stable = true  # Move few weights from one night to the next."
    yield '# max-exposure = "low"  # Stop if the release gives away more. By default, moderate passes too.'


def _jobs(schema: SchemaSummary, to_server: list[str]) -> Iterator[str]:
    """The likeliest job is live. The others are comments."""
    stored = [(kind, each) for kind in schema.types for each in kind.properties]
    stored.sort(key=lambda job: _unlikelihood(*job))
    keys = _label_keys(schema)
    jobs = []
    for kind, weight in stored:
        ways = [_stored(kind, weight)]
        if _repeats_pairs(kind) and not weight.looks_like:  # Amounts add up, and distances do not.
            ways.insert(0 if AMOUNT.search(weight.name) else 1, _summed(kind, weight))
        jobs += [[*way, *_names(schema, keys, kind, (0, 1))] for way in ways]
    jobs += [[*_counted(schema, keys, kind)] for kind in schema.types if not kind.properties]
    for number, job in enumerate(jobs):
        if number == 1:
            yield from (
                "",
                "# Other jobs that this database allows. Those of different types may share a server; a folder is "
                "each job's own.",
            )
        if to_server and not number:
            job += to_server
        else:
            folder = f"clone-{number + 1}" if number else "clone"
            job.append(f'to-files = "{folder}"  # For neo4j-admin import. Or to-uri, for a second server.')
        yield ""
        yield from (f"# {line}" if number else line for line in ("[[job]]", *job))


def _unlikelihood(kind: TypeSummary, weight: NumericProperty) -> tuple[int, ...]:
    """Of the largest type, the property that can be a weight on most of its relationships comes first."""
    is_unusable = weight.not_positive == weight.numbers or weight.looks_like is not None
    lost = _lost(kind, weight)
    return is_unusable, bool(UNLIKELY_WEIGHT.search(weight.name)), 2 * lost > kind.count, -kind.count, lost


def _lost(kind: TypeSummary, weight: NumericProperty) -> int:
    return kind.count - weight.numbers + weight.not_positive


def _stored(kind: TypeSummary, weight: NumericProperty) -> Iterator[str]:
    name = readable(weight.name)
    match = f"MATCH ()-[r:{readable(kind.name)}]->()"
    value = f"toFloatOrNull(r.{name})" if weight.as_text else f"r.{name}"
    lost = _lost(kind, weight)
    yield f"name = {_toml(f'{kind.name} {weight.name}')}"
    if lost:
        yield f"# This leaves out {lost:,} relationships that have no finite number above zero."
        match += f" WHERE 0 < {value} < Inf"
    query = f"{match} RETURN r, {value} AS {name}" if weight.as_text else f"{match} RETURN r"
    yield f"query = {_toml(query)}"
    yield f"property = {_toml(weight.name)}"
    if COUNT.search(weight.name):
        yield 'meaning = "strength"  # CHECK THIS: more means closer. For a distance or a price, say "cost".'
    else:
        yield 'meaning = "cost"  # CHECK THIS: more means farther. For trust, ratings or counts, say "strength".'
    if weight.reciprocal:
        yield "reciprocal = true  # Each relationship is stored once each way, with one weight."
    else:
        yield "# undirected = true  # If routes may ignore the arrows."


def _repeats_pairs(kind: TypeSummary) -> bool:
    return kind.count >= REPEATS * kind.pairs


def _summed(kind: TypeSummary, weight: NumericProperty) -> Iterator[str]:
    name = readable(weight.name)
    value = f"toFloatOrNull(r.{name})" if weight.as_text else f"r.{name}"
    query = (
        f"MATCH (a)-[r:{readable(kind.name)}]->(b) WITH a, b, sum({value}) AS total WHERE 0 < total < Inf "
        f"RETURN a AS source, b AS target, total, {literal(kind.name)} AS type"
    )
    yield f"name = {_toml(f'{kind.name} {weight.name} summed')}"
    yield f"# {kind.count:,} relationships join {kind.pairs:,} pairs of nodes. Each pair gets one, with their sum."
    yield f"query = {_toml(query)}"
    yield 'property = "total"'
    yield 'meaning = "strength"  # A larger sum means closer.'


def _counted(schema: SchemaSummary, keys: dict[str, str], kind: TypeSummary) -> Iterator[str]:
    name = readable(kind.name)
    joins_two_kinds = all(start != end for start, end in kind.ends)
    match = f"MATCH (a)-[:{name}]->()<-[:{name}]-(b) WHERE a <> b" if joins_two_kinds else f"MATCH (a)-[:{name}]->(b)"
    yield f"name = {_toml(f'{kind.name} counted')}"
    yield f"query = {_toml(match + ' RETURN a AS source, b AS target, count(*) AS weight')}"
    yield 'property = "weight"'
    yield 'meaning = "strength"'
    if joins_two_kinds:
        yield "reciprocal = true"
    yield from _names(schema, keys, kind, (0,) if joins_two_kinds else (0, 1))


def _labels_at(schema: SchemaSummary, kind: TypeSummary, sides: tuple[int, ...]) -> list[list[LabelSummary]]:
    labels = {label.name: label for label in schema.labels}
    return [[labels[name] for name in pair[side] if name in labels] for pair in kind.ends for side in sides]


def _label_keys(schema: SchemaSummary) -> dict[str, str]:
    """One choice for all jobs, so that a node has the same name and pseudonym in each."""
    kinds = [[each for each in held if each.keys] for kind in schema.types for held in _labels_at(schema, kind, (0, 1))]
    widest = [max(held, key=lambda each: each.count) for held in kinds if held]
    return {label.name: label.keys[0] for label in widest}


def _names(schema: SchemaSummary, keys: dict[str, str], kind: TypeSummary, sides: tuple[int, ...]) -> Iterator[str]:
    kinds = _labels_at(schema, kind, sides)
    has_keys = all(any(label.name in keys for label in held) for held in kinds)
    if not has_keys:
        yield '# node-key = "…"  # No property names all these nodes, so the clone gives them made-up ids.'
    elif len(keys) == 1:
        yield f"node-key = {_toml(*keys.values())}"
    else:
        yield f"label-key = {{ {', '.join(f'{_toml(label)} = {_toml(key)}' for label, key in sorted(keys.items()))} }}"
    if has_keys and (reason := _reason_for_pseudonyms(schema)):
        yield f"pseudonymize = true  # Replace the node keys by pseudonyms, since {reason}."
    else:
        yield "# pseudonymize = true  # Replace the node keys by pseudonyms."
    yield "# keep-node-property = []  # Other properties stay out of the clone."
    yield '# preserve = ["paths"]  # The answers to keep. "betweenness", "pagerank" and "totals" give less away.'
    if groups := [name for held in kinds for label in held for name in label.groups]:
        yield f"# group-property = {_toml(groups[0])}  # With totals: keep the sums between these groups."
    if len(labels := sorted({held[0].name for held in kinds if held})) > 1:
        yield f"# among = {_toml(labels[0])}  # With pagerank, degree or nearest: rank only the nodes of this label."
    yield '# report = "report.html"  # What the release gives away. For you, and not for analysts.'
    yield '# data-sheet = "sheet.md"  # What analysts may rely on, with code to paste.'
    if sum({label.name: label.count for held in kinds for label in held}.values()) > MOST_SOURCES:
        yield f"sample-sources = {SAMPLE}  # Routes from every node would take long. See run --dry-run."


def _reason_for_pseudonyms(schema: SchemaSummary) -> str | None:
    """The same for all jobs, since those that share a clone must agree."""
    for label in schema.labels:
        if label.contact_details:
            return f"{_toml(label.name)} nodes hold contact details"
    return None


def _toml(text: str) -> str:
    """On one line, so that it can also stand in a comment."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
