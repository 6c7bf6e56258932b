"""Query parameters whose name says their type, as in since:date."""

import math
from collections.abc import Callable, Mapping
from datetime import UTC, date, datetime, time
from typing import Any

from neo4j_anonimos.errors import InputError


def _zoned(kind: Any, text: str) -> Any:
    value = kind.fromisoformat(text)
    return value if value.tzinfo else value.replace(tzinfo=UTC)


def _local(kind: Any, text: str) -> Any:
    if (value := kind.fromisoformat(text)).tzinfo:
        raise ValueError(text)
    return value


def _number(text: str) -> float:
    value = int(text) if text.lstrip("-").isdecimal() else float(text)
    if not math.isfinite(value) or (isinstance(value, int) and abs(value) >= 2**63):
        raise ValueError(text)
    return value


# By Cypher's names for them, each with an example.
TYPES: dict[str, tuple[Callable[[str], Any], str]] = {
    "date": (date.fromisoformat, "2026-11-20"),
    "datetime": (lambda text: _zoned(datetime, text), "2026-11-20T08:00:00Z"),
    "localdatetime": (lambda text: _local(datetime, text), "2026-11-20T08:00:00"),
    "time": (lambda text: _zoned(time, text), "08:00:00+01:00"),
    "localtime": (lambda text: _local(time, text), "08:00:00"),
    "number": (_number, "2.5"),
}


def with_types(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The others stay as they are."""
    found = {}
    for given, value in parameters.items():
        name, _, kind = given.rpartition(":")
        if not (name and kind in TYPES):
            found[given] = value
            continue
        parse, example = TYPES[kind]
        try:
            found[name] = parse(str(value))
        except (ValueError, OverflowError):
            raise InputError(f"The parameter {name!r} is not a {kind}. Write it like {example}.") from None
    return found
