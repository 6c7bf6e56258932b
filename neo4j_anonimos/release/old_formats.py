"""Bringing what earlier versions stored up to today's formats, as it is loaded. Nothing here writes.

A field that an older format lacks, and whose default fits it, needs no line here. What a record never held cannot be
made up: where a seal or a roster is None, its reader says that it cannot tell.
"""

import json
import zlib
from collections.abc import Mapping
from typing import Any, Protocol

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.cypher_text import quoted
from neo4j_anonimos.support.hashing import hashes_as_text, text_hashes

Stored = Mapping[str, Any]
UNNAMED_ERASURES = "unnamed"
"""Among a record's `erasure_ids`: it honours some erasures, and does not say which."""


class Clone(Protocol):
    @property
    def node_ids(self) -> Any: ...

    def rows(self, statement: str, parameters: Mapping[str, Any]) -> list[Any]: ...


def options(stored: Stored) -> Stored:
    """Before `keep_direction`, every release showed the stored direction."""
    return {"meaning": "cost", "keep_direction": bool(stored.get("undirected")), **stored}


def file_record(job: Stored) -> Stored:
    """Format 1 says of the original's layout only whether it was reciprocal."""
    layout = {"reciprocal": job.get("reciprocal", False)}
    return {"layout": layout, **job, "options": options(job["options"])}


def database_record(stored: Stored, clone: Clone | None) -> Stored:
    """Its maps have been parsed. Given the `clone` that holds it, even a record of format 1 lists its contents."""
    migrated = {"size": stored["relationships"], "copied": _copied(stored), **stored}
    migrated["options"] = options(stored["options"])
    if stored["format"] <= 4 and stored.get("erasures"):  # It has only a hash of their ids.
        migrated["erasure_ids"] = [*dict.fromkeys([*stored.get("erasure_ids", ()), UNNAMED_ERASURES])]
    if stored["format"] == 1 and stored["kind"] == "clone" and not stored.get("node_key"):
        migrated.setdefault("node_order", b"")  # Import files did not list their nodes.
    if clone and stored["kind"] == "clone" and "roster" not in stored:
        migrated |= _contents(migrated, clone)
    return migrated


def _contents(stored: Stored, clone: Clone) -> Stored:
    """It claims all the properties that are there, since one that we no longer copy must go."""
    node_key, order = stored.get("node_key", ""), stored.get("node_order")
    has_label = " OR ".join(["labels(n) = []", *(f"n:{quoted(label)}" for label in stored.get("labels", ()))])
    nodes = clone.rows(f"MATCH (n) WHERE {has_label} RETURN elementId(n), keys(n), n[$key]", {"key": node_key})
    if order is None:
        nodes = [node for node in nodes if type(node[2]) in (str, int, float)]
    elif order:
        listed = {*listed_ids(order)}
        nodes = [node for node in nodes if node[0] in listed]
    if len(nodes) > stored["nodes"]:
        raise InputError(
            "The target holds nodes that were added to our release under its own labels, and its old record cannot "
            "tell them from ours. Give them another label, or give an empty database."
        )
    names = [node[2] for node in nodes] if node_key else clone.node_ids.numbers([node[0] for node in nodes]).tolist()
    statement = "MATCH ()-[r]->() WHERE type(r) IN $types UNWIND keys(r) AS name RETURN DISTINCT name"
    held = {
        "node": {name for node in nodes for name in node[1]} - {node_key},
        "relationship": {name for (name,) in clone.rows(statement, {"types": stored["types"]})} - {stored["property"]},
    }
    return {
        "roster": hashes_as_text(text_hashes(names)),
        "copied": {owner: {"owners": dict.fromkeys(sorted(held[owner]), ("*",))} for owner in held},
        "copied_is_guessed": True,
    }


def listed_ids(node_order: bytes) -> list[str]:
    return zlib.decompress(node_order).decode().split("\n")


def _copied(stored: Stored) -> Stored:
    """Up to format 4, the names stood apart from their labels and types. One with none was on all."""
    scopes = json.loads(stored.get("scopes", "{}"))
    copied = {}
    for owner in ("node", "relationship"):
        names = stored.get(f"{owner}_properties", ())
        copied[owner] = {"owners": {name: scopes.get(owner, {}).get(name, ["*"]) for name in names}}
    return copied
