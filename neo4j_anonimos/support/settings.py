"""How an option is declared: once, as a dataclass field that the API, the flags and the job file share."""

from collections.abc import Iterator, Mapping
from dataclasses import MISSING, Field, field, fields
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args, get_origin

from neo4j_anonimos.errors import InputError

RECIPROCAL = "Each relationship is stored once each way, and both halves get one weight."
FORCE = "Publish whatever the guard refuses, but for rare values. For one copied value, --allow is safer."
OVERWRITE = (
    "For this run, accept that the job protects less than the destination's release, or destroys something there."
)
MAX_REMOVED = "Refuse a job that removes more than this share of the earlier release. Default: 0.2."
COARSEN = (
    "Publish what an expression makes of a value, in its place. For a clone it is Cypher on n or r, as in "
    "'Person.decade=n.born.year / 10 * 10'. For a file it is SQL on the columns, where / does not round, as in "
    "'decade=FLOOR(year / 10) * 10'. Repeatable."
)
Recorded = Literal["answers", "form", "no"]
"""How a release record holds an option: as part of which answers are kept, as the form of the release, or not."""


def setting(
    default: Any = MISSING,
    *,
    help: str,
    flag: str | None = None,
    metavar: str | None = None,
    choices: tuple[str, ...] = (),
    recorded: Recorded | None = None,
) -> Any:
    """A field that is also `--flag` and a setting of the job file. The flag defaults to the field's name.

    Its type is str, int, float, bool, Path or a Literal; one of them or None; a tuple of one of them
    (a repeatable flag); or a Mapping (repeatable NAME=VALUE). Every field of `Options` must say how it is `recorded`.
    """
    metadata = {"help": help, "flag": flag, "metavar": metavar, "choices": choices, "recorded": recorded}
    return api_setting(default, **metadata)


def api_setting(default: Any, **metadata: Any) -> Any:
    """A field that no flag can express."""
    if isinstance(default, dict):
        return field(default_factory=dict, metadata=metadata)
    return field(default=default, metadata=metadata)


def flag_name(declared: Field[Any]) -> str:
    """The flag without its dashes, which is also its name in a job file."""
    return declared.metadata["flag"] or declared.name.replace("_", "-")


def as_flags(flag: str, value: Any) -> Iterator[str]:
    """The words that give this value."""
    for each in value if isinstance(value, tuple | list) else [value]:
        yield from [flag] if each is True else [flag, str(each)]


def settings_of(group: Any) -> list[Field[Any]]:
    return [declared for declared in fields(group) if "help" in declared.metadata]


class Form(NamedTuple):
    item: type
    choices: tuple[str, ...]
    container: type | None


def form_of(declared: Field[Any]) -> Form:
    item: Any = declared.type
    if get_origin(item) is Mapping:
        return Form(str, (), dict)
    container = tuple if get_origin(item) is tuple else None
    if get_args(item) and get_origin(item) is not Literal:
        item = get_args(item)[0]
    choices = declared.metadata["choices"] or get_args(item)
    return Form(item if item in (int, float, bool, Path) else str, choices, container)


def check_settings(group: Any) -> None:
    """Check choices, and accept a lone value for a tuple and text for a path."""
    for declared in settings_of(group):
        form = form_of(declared)
        value = getattr(group, declared.name)
        if form.container is tuple:
            value = (value,) if isinstance(value, str | int) else tuple(value)
        elif form.item is Path and value is not None:
            value = Path(value)
        object.__setattr__(group, declared.name, value)
        items = value if form.container is tuple else (value,)
        for each in items:
            if form.choices and each is not None and each not in form.choices:
                raise InputError(f"--{flag_name(declared)} cannot be {each!r}. Use one of: {', '.join(form.choices)}.")
