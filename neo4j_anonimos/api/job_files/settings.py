"""Settings by name, as flags or a job file give them, and the groups that they make."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import Field, dataclass
from enum import Enum
from pathlib import Path
from typing import Any, get_args

from neo4j_anonimos.api.job_files.parameters import with_types
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.support.settings import flag_name, form_of, setting, settings_of
from neo4j_anonimos.support.whole_files import check_outputs

Given = Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class KeySource:
    key_file: Path | None = setting(
        None,
        help="A file of secret text; or ANONIMOS_KEY. Default: a lasting one, made in your configuration folder.",
    )


@dataclass(frozen=True, kw_only=True)
class ReleaseKey:
    key_file: Path | None = setting(
        None, help="The key that the release was made with, for pseudonyms and made-up ids. Or ANONIMOS_KEY."
    )


def build(group: Any, given: Given) -> Any:
    return group(**chosen(group, given))


def is_given(value: Any) -> bool:
    return not (value is None or value == [])


def chosen(group: type, given: Mapping[str, Any]) -> dict[str, Any]:
    """The group's settings that were given, as its constructor takes them."""
    values = {}
    for declared in settings_of(group):
        value = given.get(declared.name)
        if not is_given(value):
            continue
        if isinstance(value, list):
            value = [each.value if isinstance(each, Enum) else each for each in value]
            value = _as_mapping(declared, value) if form_of(declared).container is dict else value
        if declared.name == "parameters" and isinstance(value, Mapping):
            value = with_types(value)
        values[declared.name] = value.value if isinstance(value, Enum) else value
    return values


def _as_mapping(declared: Field[Any], pairs: list[str]) -> dict[str, Any]:
    parts = [pair.partition("=") for pair in pairs]
    if not all(name and equals for name, equals, _ in parts):
        raise InputError(f"Each --{flag_name(declared)} must be {declared.metadata['metavar']}.")
    is_text = get_args(declared.type)[1] is not Any
    return {name: text if is_text else _as_json(text) for name, _, text in parts}


def _as_json(text: str) -> Any:
    try:
        value = json.loads(text)
    except ValueError:
        return text
    return text if isinstance(value, int) and abs(value) >= 2**63 else value


def key_of(given: Given, environment: Mapping[str, str], outputs: Sequence[Path | None] = ()) -> str | bytes | None:
    """The one that a caller passed, or the file's, or the environment's. No output may replace a secret file."""
    from neo4j_anonimos.graph.keys import KEY_VARIABLE, load_key

    secrets = [given.get(name) for name in ("key_file", "env_file", "password_file", "to_password_file")]
    check_outputs([*outputs, *build(Options, given).outputs], secrets)
    if given.get("key") is not None:
        return given["key"]
    return load_key(given.get("key_file"), environment.get(KEY_VARIABLE))


def as_list(names: str | int | Iterable[str | int]) -> list[str]:
    return [str(names)] if isinstance(names, str | int) else [*map(str, names)]
