"""Property values as the cells of import files."""

import json
import re
from typing import Any

import numpy as np
from neo4j.spatial import Point

from neo4j_anonimos.ends.database.clone.contents import CloneRelease
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.monitor import Monitor

SEPARATOR = "\x1f"
SCALARS = {bool: "boolean", int: "long", float: "double", str: "string"}


def check_importable(release: CloneRelease, monitor: Monitor) -> None:
    for values, count in (
        (release.node_values, len(release.names)),
        (release.relationship_values, len(release.relationships)),
    ):
        if not values.names:
            continue
        for name in values.names:
            check_column_name(name)
        for members, rows in values.chunks(np.arange(count)):
            monitor.step(f"Checking that the files can carry the copied values: {members[0] / count:.0%}")
            for name, value in (item for row in rows for item in row.items()):
                cell(name, value)


def check_column_name(name: str) -> None:
    if re.search(r"[(){}\r\n]|^\s|\s$", name):
        raise _cannot_import(name, "has brackets, line breaks or outer spaces in its name")


def cell(name: str, value: Any) -> tuple[str, str]:
    """The importer's name for a value's type, and its text."""
    if isinstance(value, dict):
        temporals = [(value["kind"], text) for text, *_ in value["items"]]
        if any(re.search(r"[-+]\d\d:\d\d:\d\d", text) for _, text in temporals):
            raise _cannot_import(name, "holds a time whose offset has seconds")
        value = temporals if value["list"] else temporals[0]
    if isinstance(value, bytes | bytearray) and value:
        signed = memoryview(value).cast("b")  # As Java has them.
        return "byte[]", in_quotes(SEPARATOR.join(map(str, signed)))
    if not isinstance(value, list | bytes | bytearray):
        kind, text = _scalar(name, value)
        return kind, text if kind in ("long", "double") else in_quotes(text)
    items = [_scalar(name, item) for item in value]
    if not items or any(not text or SEPARATOR in text for _, text in items):
        raise _cannot_import(name, "holds an empty list, or a list with an empty or unprintable text")
    return f"{items[0][0]}[]", in_quotes(SEPARATOR.join(text for _, text in items))


def _scalar(name: str, value: Any) -> tuple[str, str]:
    if type(value) is tuple:
        return value
    if isinstance(value, Point):
        parts = ", ".join(f"{axis}: {number!r}" for axis, number in zip("xyz", value, strict=False))
        return "point", f"{{srid: {value.srid}, {parts}}}"
    if type(value) not in SCALARS:
        raise _cannot_import(name, f"holds a {type(value).__name__}")
    return SCALARS[type(value)], value if isinstance(value, str) else json.dumps(value)


def in_quotes(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _cannot_import(name: str, fault: str) -> InputError:
    return InputError(f"{name!r} {fault}, which import files cannot carry. Leave it out, or clone with --to-uri.")
