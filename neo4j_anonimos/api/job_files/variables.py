"""Environment variables in a job file's settings."""

import os
import re
from typing import Any

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.keys import KEY_VARIABLE

VARIABLE = re.compile(r"\$\{([A-Za-z_]\w*)\}", re.ASCII)
DOLLAR = re.compile(rf"\$\$|{VARIABLE.pattern}|\$\{{", re.ASCII)


def expanded(value: Any, setting: str) -> Any:
    """With ${NAME} and $$ replaced in its texts, at any depth."""
    if isinstance(value, dict):
        return {name: expanded(each, setting) for name, each in value.items()}
    if isinstance(value, list):
        return [expanded(each, setting) for each in value]
    return DOLLAR.sub(lambda found: _replacement(found, setting), value) if isinstance(value, str) else value


def _replacement(found: re.Match[str], setting: str) -> str:
    if found[0] == "$$":
        return "$"
    if not (name := found[1]):
        raise InputError(f"{setting!r} has a '${{' that starts no variable. Write ${{NAME}}, or $$ for a dollar sign.")
    if name == KEY_VARIABLE or name.endswith("PASSWORD"):
        raise InputError(f"{setting!r} uses {found[0]}, which is a secret and would then show in logs. Leave it out.")
    if not os.environ.get(name):  # An empty to-uri would publish in place, and an empty folder would be the root.
        raise InputError(f"{setting!r} uses {found[0]}, which is not set, or is empty. Set it in the environment.")
    return os.environ[name]
