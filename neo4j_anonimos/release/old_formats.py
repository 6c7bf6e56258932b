"""Bringing what earlier versions stored up to today's formats, as it is loaded. Nothing here writes.

A field that an older format lacks, and whose default fits it, needs no line here. What a record never held cannot be
made up: where a seal or a roster is None, its reader says that it cannot tell.
"""

import json
from collections.abc import Mapping
from typing import Any

Stored = Mapping[str, Any]
UNNAMED_ERASURES = "unnamed"
"""Among a record's `erasure_ids`: it honours some erasures, and does not say which."""


def options(stored: Stored) -> Stored:
    """Before `keep_direction`, every release showed the stored direction."""
    return {"meaning": "cost", "keep_direction": bool(stored.get("undirected")), **stored}


def file_record(job: Stored) -> Stored:
    """Format 1 says of the original's layout only whether it was reciprocal."""
    layout = {"reciprocal": job.get("reciprocal", False)}
    return {"layout": layout, **job, "options": options(job["options"])}


def database_record(stored: Stored) -> Stored:
    """Its maps have been parsed. What only a clone itself can tell is for `ends.database.clone.format_1`."""
    migrated = {"size": stored["relationships"], "copied": _copied(stored), **stored}
    migrated["options"] = options(stored["options"])
    if stored["format"] <= 4 and stored.get("erasures"):  # It has only a hash of their ids.
        migrated["erasure_ids"] = [*dict.fromkeys([*stored.get("erasure_ids", ()), UNNAMED_ERASURES])]
    if stored["format"] == 1 and stored["kind"] == "clone" and not stored.get("node_key"):
        migrated.setdefault("node_order", b"")  # Import files did not list their nodes.
    return migrated


def _copied(stored: Stored) -> Stored:
    """Up to format 4, the names stood apart from their labels and types. One with none was on all."""
    scopes = json.loads(stored.get("scopes", "{}"))
    copied = {}
    for owner in ("node", "relationship"):
        names = stored.get(f"{owner}_properties", ())
        copied[owner] = {"owners": {name: scopes.get(owner, {}).get(name, ["*"]) for name in names}}
    return copied
