"""Job files: the flags of `publish` as TOML settings. Format 2 adds environment variables."""

import difflib
import os
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import Field
from pathlib import Path
from typing import Any, NamedTuple

from neo4j_anonimos.api.job_files.settings import Given, KeySource, build, chosen, is_given
from neo4j_anonimos.api.job_files.variables import VARIABLE, expanded
from neo4j_anonimos.ends.database.settings import Connection, Output, Selection
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.support.settings import flag_name, form_of, settings_of
from neo4j_anonimos.support.text_files import read_text

FORMAT = 2
GROUPS = (Selection, Options, Output, Connection, KeySource)
SETTINGS = {flag_name(declared): declared for group in GROUPS for declared in settings_of(group)}
SECRETS = {"password": "password-file", "to-password": "to-password-file", "key": "key-file"}
ALTERNATIVES = ({"query", "query_file"}, {"to_files", "to_uri"}, {"to_files", "to_database"})
ADDRESSES = {"uri", "username", "database", "to-uri", "to-username", "to-database", "scheduler"}
BACKSLASH = "In double quotes, a backslash starts an escape. Use single quotes, or forward slashes."
KINDS: dict[type, tuple[tuple[type, ...], str]] = {
    bool: ((bool,), "true or false"),
    int: ((int,), "a whole number"),
    float: ((int, float), "a number"),
    str: ((str,), "text in quotes"),
    Path: ((str,), "a path in quotes"),
}


class Jobs(NamedTuple):
    """Their settings, by their names."""

    chosen: Mapping[str, Given]
    """Those that a command is to work on."""
    in_file: Mapping[str, Given]
    """All, as the file describes them. Of the flags, only those for the servers and the key apply."""


def read_jobs(path: Path) -> dict[str, dict[str, Any]]:
    """Each job's settings, by its name. All are checked before any runs."""
    text = read_text(path)
    try:
        document = tomllib.loads(text)
        version = document.pop("version", 1)
        tables = document.pop("job", [{}])
        if type(version) not in (int, float):
            raise InputError(f"'version' must be a number with no quotes, as in version = {FORMAT}.")
        if version not in range(1, FORMAT + 1):
            raise InputError(
                f"It has version {version!r}, and this program reads versions 1 to {FORMAT}. Upgrade neo4j-anonimos."
            )
        tables = [tables] if isinstance(tables, dict) else tables
        if not isinstance(tables, list) or not tables or not all(isinstance(table, dict) for table in tables):
            raise InputError("Start each job with a line that says [[job]].")
        jobs: dict[str, dict[str, Any]] = {}
        for number, table in enumerate(tables, 1):
            shared = {key: value for key, value in document.items() if key != "name"}
            is_named = "name" in table or "name" in document
            name = str(table.pop("name", document.get("name", f"job {number}")))
            if name in jobs:
                raise InputError(f"Two jobs are called {name!r}. Give each its own name.")
            jobs[name] = _merged(*(_settings(each, path.parent, version) for each in (shared, table)))
            notes = [*_notes_on_variables(shared | table, version)]
            if jobs[name].pop("overwrite", False):  # Left standing, it would accept every later mistake.
                notes.append("'overwrite' in a job file does nothing. For one run, give run --overwrite.")
            if notes:
                jobs[name]["notes"] = notes
            if is_named:
                jobs[name]["job_name"] = name
            jobs[name]["erasure_list"] = erasure_list_of(path)
            for group in GROUPS:
                build(group, jobs[name])
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        place = re.search(r"\(at (?:line (\d+))?.*\)$", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place and place[1] else ""
        remedy = BACKSLASH if "\\" in line else "Put text in straight quotes, and give each setting once."
        raise InputError(f"{path} is not valid TOML {place[0] if place else ''}. {remedy}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return jobs


def erasure_list_of(job_file: Path) -> Path:
    """Beside the file itself, whichever link leads to it."""
    return Path(os.path.realpath(job_file)).with_suffix(".erased.json")


def jobs_with_flags(path: Path | None, only: Collection[str], flags: Given) -> Jobs:
    """A flag wins over the file."""
    if path is None:
        if only:
            raise InputError("--job names a job of a job file. Give --job-file too.")
        return Jobs({"": flags}, {})
    jobs = read_jobs(path)
    if unknown := {*only} - jobs.keys():
        raise InputError(f"{path} has no job {min(unknown)!r}. Its jobs are: {', '.join(jobs)}.")
    shared = chosen(Connection, flags) | chosen(KeySource, flags) | {"key": flags.get("key")}
    return Jobs(
        {name: _overridden(job, flags) for name, job in jobs.items() if not only or name in only},
        {name: _overridden(job, shared) for name, job in jobs.items()},
    )


def _overridden(job: Given, flags: Given) -> Given:
    return _merged(job, {name: value for name, value in flags.items() if is_given(value)})


def _merged(general: Given, own: Given) -> dict[str, Any]:
    """A setting of its `own` also takes the place of an alternative to it."""
    replaced = {name for group in ALTERNATIVES if own.keys() & group for name in group}
    return {setting: value for setting, value in general.items() if setting not in replaced} | dict(own)


def _takes_variables(key: str) -> bool:
    return key in ADDRESSES or key == "param" or form_of(SETTINGS[key]).item is Path


def _notes_on_variables(table: Mapping[str, Any], version: int) -> Iterator[str]:
    """About what looks like one, and stays text."""
    for typed, value in table.items():
        if not (variable := VARIABLE.search(str(value))):
            continue
        finding = f"{variable[0]} in {typed!r} is plain text."
        if not _takes_variables(typed.replace("_", "-")):
            yield f"{finding} Only paths, addresses and parameters take variables."
        elif version < FORMAT:
            yield f"{finding} To make it a variable, give the job file version = {FORMAT}."


def _settings(table: Mapping[str, Any], folder: Path, version: int) -> dict[str, Any]:
    given = {}
    for typed, value in table.items():
        key = typed.replace("_", "-")
        if key == "no-audit" and type(value) is bool:
            key, value = "audit", not value
        if key in SECRETS:
            raise InputError(
                f"A job file holds no secret. In place of {typed!r}, use {SECRETS[key]!r} or the environment."
            )
        if key not in SETTINGS:
            close = difflib.get_close_matches(key.lower(), [*SETTINGS, "job", "name", "version"], n=1)
            hint = f"Did you mean {close[0]!r}?" if close else "The settings are the flags of publish."
            raise InputError(f"There is no setting {typed!r}. {hint}")
        if SETTINGS[key].name in given:
            raise InputError(f"{key!r} is given twice. Give it once.")
        meant = expanded(value, key) if version > 1 and _takes_variables(key) else value
        given[SETTINGS[key].name] = _value(SETTINGS[key], meant, folder)
    return given


def _value(declared: Field[Any], value: Any, folder: Path) -> Any:
    form, key = form_of(declared), flag_name(declared)
    if form.container is dict:
        if not isinstance(value, dict):
            raise InputError(f'{key!r} must be a table, as in {key} = {{ city = "Los Angeles" }}.')
        return _with_dotted_names(value) if key == "coarsen" else value
    if key == "node-key" and isinstance(value, list):
        return tuple(value)
    types, wanted = KINDS[form.item]
    items = value if form.container and isinstance(value, list) else [value]
    if not all(type(item) in types or (key in ("source", "withhold", "among") and type(item) is int) for item in items):
        raise InputError(f"{key!r} must be {wanted}" + (", or a list of such." if form.container else "."))
    if form.container and not items and key == "source":
        raise InputError("'source' is an empty list. Name some nodes, or leave it out to keep every node's answers.")
    if form.item is Path and re.search(r"[\x00-\x1f]", value):  # As "C:\temp" holds a tab.
        raise InputError(f"{key!r} holds a control character. {BACKSLASH}")
    if form.item is Path:  # From the job file's folder, since a scheduler's working folder is anyone's guess.
        return folder / Path(value).expanduser()
    return items if form.container else value


def _with_dotted_names(table: Mapping[str, Any]) -> dict[str, str]:
    """TOML reads Person.decade = … as a table within the table."""
    found: dict[str, str] = {}
    for name, value in table.items():
        if isinstance(value, dict):
            found |= {f"{name}.{inner}": text for inner, text in _with_dotted_names(value).items()}
        elif isinstance(value, str):
            found[name] = value
        else:
            raise InputError(f"The expression for {name!r} in 'coarsen' must be text in quotes.")
    return found
