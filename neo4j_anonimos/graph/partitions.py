"""The steward's own partition of the nodes."""

import csv
from collections.abc import Hashable, Mapping
from pathlib import Path

import numpy as np

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.text_files import read_text


def groups_named(topology: Topology, labels: Mapping[Hashable, Hashable] | None, file: Path | None) -> Ints | None:
    """A number for each node's group, or None if the user gave no groups. Names outside the graph are skipped."""
    if labels is None and file is None:
        return None
    lines = read_text(file).splitlines() if file else []
    try:
        rows = [*csv.reader(lines, delimiter=next((mark for mark in "\t,;" if mark in "".join(lines[:1])), ","))]
    except csv.Error as error:
        raise InputError(f"Cannot read {file} as CSV: {error}. Give a line 'node,community' for each node.") from error
    typed: dict[Hashable, Hashable] = {str(name): label for name, label in (labels or {}).items()}
    for number, row in enumerate(rows, 1):
        if any(row) and (len(row) != 2 or typed.setdefault(row[0].strip(), row[1].strip()) != row[1].strip()):
            raise InputError(f"Line {number} of {file} is not 'node,community', or gives a node a second community.")
    names, numbers = topology.real_names or topology.nodes, dict[Hashable, int]()
    found = [(labels or {}).get(name, typed.get(str(name))) for name in names]
    if lacking := [name for name, label in zip(names, found, strict=True) if label is None or label == ""]:
        raise InputError(
            f"The given partition leaves out {len(lacking):,} of the nodes (first: {lacking[0]}). "
            "Give each node a community."
        )
    return np.array([numbers.setdefault(label, len(numbers)) for label in found])
