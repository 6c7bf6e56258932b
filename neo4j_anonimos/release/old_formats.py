"""Bringing what earlier versions stored up to today's formats, as it is loaded. Nothing here writes.

A field that an older format lacks, and whose default fits it, needs no line here. What a record never held cannot be
made up: where a seal or a roster is None, its reader says that it cannot tell.
"""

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
    """Its `options` have been parsed. Up to format 4 it has only a hash of the erasures' ids."""
    migrated = {**stored, "options": options(stored["options"])}
    if stored["format"] <= 4 and stored.get("erasures"):
        migrated["erasure_ids"] = [*dict.fromkeys([*stored.get("erasure_ids", ()), UNNAMED_ERASURES])]
    return migrated
