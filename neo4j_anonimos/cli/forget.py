"""Erasing nodes, or a release, from the clones of some jobs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import neo4j_anonimos
from neo4j_anonimos.cli.clones import by_destination, open_clone
from neo4j_anonimos.cli.jobs import Given
from neo4j_anonimos.database.clone.erasing import HeldNames, erase_release
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.job.results import Erasure
from neo4j_anonimos.support.monitor import Monitor, Progress
from neo4j_anonimos.support.name_lists import read_names
from neo4j_anonimos.support.words import counted

WHAT_REMAINS = """\
Neo4j's transaction logs, store files, query logs and backups may still hold what was erased, until they are pruned or
rewritten. To be rid of it now, publish to a new, empty server and destroy the old one.
Copies that analysts took, an earlier data sheet, and copied values of other nodes are not changed.
Answers that ran through these nodes no longer hold, and `verify` fails until the next refresh. That refresh brings them
back unless you remove them from the source too."""


def forget_in(
    jobs: Mapping[str, Given], names: list[str], names_file: Path | None, release_of: str | None, progress: Progress
) -> dict[str, Any]:
    """The outcome as JSON, with a 'message' for people."""
    if bool(names or names_file) == bool(release_of):
        raise InputError("Give either the names to erase, as in forget Alice or by --names-file, or --release-of TYPE.")
    places = by_destination(jobs)
    folders = [str(place) for place in places if isinstance(place, Path)]
    clones = [jobs[sharing[0]] for place, sharing in places.items() if not isinstance(place, Path)]
    problems = [
        f"{folder} holds import files, which were not changed. Delete them, and erase from the database that imported "
        "them with --to-uri."
        for folder in folders
    ]
    if not clones:
        raise InputError(" ".join(problems) or "There is no clone to erase from. Give --job-file, or --to-uri.")
    if release_of:
        return _forget_release(clones, release_of, progress)
    if names_file:
        names = [*dict.fromkeys([*names, *_listed_in(names_file, clones)])]
    erased, nodes, relationships, context_nodes = set[str](), 0, 0, 0
    for given in clones:
        with open_clone(given) as (clone, key):
            done = neo4j_anonimos.forget(clone.driver, names, database=clone.name, key=key, progress=progress)
        erased |= {*done.erased}
        nodes += done.nodes
        relationships += done.relationships
        context_nodes += done.context_nodes
    not_found = [name for name in names if name not in erased]
    problems += [f"No node in the clone is named {name!r}. Check the name, and the key." for name in not_found]
    lines = [f"Erased {name}" for name in names if name in erased]
    if lines:
        lines += [
            f"That removed {counted(nodes, 'nodes')} and {counted(relationships, 'relationships')}.",
        ]
        if context_nodes:
            lines.append(f"Among them: {counted(context_nodes, 'nodes')} of the context that only they held.")
        lines.append(WHAT_REMAINS)
    total = Erasure(
        erased=(*sorted(erased),),
        not_found=(*not_found,),
        nodes=nodes,
        relationships=relationships,
        context_nodes=context_nodes,
    )
    return total.to_json() | {"message": "\n".join(lines), "problems": problems}


def _listed_in(path: Path, clones: list[Given]) -> list[str]:
    held = []
    for given in clones:
        with open_clone(given) as (clone, key):
            held.append(HeldNames.in_clone(clone, Key(key)))
    if not (names := read_names(path, lambda name: any(each.knows(name) for each in held)).names):
        raise InputError(f"{path} names nobody. Put one name on each line.")
    return names


def _forget_release(clones: list[Given], weighted_type: str, progress: Progress) -> dict[str, Any]:
    if len(clones) > 1:
        raise InputError("These jobs write to several clones. Choose one with --job.")
    with open_clone(clones[0]) as (clone, _):
        applied = erase_release(clone, weighted_type, Monitor(None, progress))
    counts = {kind: each["removed"] for kind, each in applied.items()}
    message = f"Removed the release of :{weighted_type}, with {counted(counts['relationships'], 'relationships')}."
    return counts | {"message": f"{message} Nodes that another release holds are still there.", "problems": []}
