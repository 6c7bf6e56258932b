"""Putting names and values into Cypher as text. Cypher decodes \\uXXXX before it looks for quotes."""

import re


def _coded(text: str) -> str:
    """On one line, and with no backslash of its own."""
    return re.sub(r"[\\\x00-\x1f\x85\u2028\u2029]", lambda found: f"\\u{ord(found[0]):04X}", text)


def quoted(name: str) -> str:
    return "`" + _coded(name).replace("`", "``") + "`"


def readable(name: str) -> str:
    """For Cypher that people read: in backticks only where it must be."""
    return name if name.isascii() and name.isidentifier() else quoted(name)


def literal(value: object) -> str:
    if not isinstance(value, str):
        return repr(value).replace("e+", "e")
    return "'" + _coded(value.replace("\\", "\\\\")).replace("'", "\\'") + "'"
