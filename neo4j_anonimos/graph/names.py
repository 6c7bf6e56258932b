"""Finding the nodes and edges that the user names."""

import difflib
import hashlib
import heapq
import itertools
import re
import unicodedata
from collections.abc import Hashable, Iterable, Mapping
from pathlib import Path
from typing import TypeVar

import numpy as np

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.graph.topology import Topology
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.delimited_text import Row, read_side_table
from neo4j_anonimos.support.text_files import read_text

Edge = tuple[Hashable, ...]
Value = TypeVar("Value")
END_NAMES = (("start", "end"), ("source", "target"), ("from", "to"))
GROUP = re.compile(r"community(.?id)?|modularity.?class", re.IGNORECASE)


def names_in(file: Path) -> list[str]:
    return [line.strip() for line in read_text(file).splitlines() if line.strip()]


def choose_sources(topology: Topology, named: Iterable[Hashable], file: Path | None, sample: int | None) -> Ints:
    """The sources, in node order: those named, or every node; then a sample of them if one is asked for."""
    names = list(named)
    if file:
        names += names_in(file)
        if not names:
            raise InputError(f"{file} names no source. Put one node's name on each line.")
    sources = np.unique(find_nodes(topology, names, "source")) if names else np.arange(topology.node_count)
    if sample and sample < len(sources):
        # By name and not by key: every run then keeps the same answers, and `verify` finds them again.
        leading = np.diff(topology.arcs.starts) > 0

        def lot(node: int) -> tuple[bool, bytes]:
            name = str(topology.nodes[node]).encode(errors="replace")
            return not leading[node], hashlib.blake2b(name, digest_size=8).digest()

        sources = np.sort(heapq.nsmallest(int(sample), sources.tolist(), key=lot))
    return sources.astype(np.int32)


def pairs_in(topology: Topology, file: Path) -> list[tuple[str, str]]:
    """The first two columns, unless a header says otherwise."""
    names = {str(name) for known in (topology.real_names or (), topology.nodes) for name in known}
    rows = read_side_table(file, names)
    above = [*itertools.takewhile(lambda row: names.isdisjoint(row.fields), rows[:20])]
    said = [each.lower() for each in above[-1].fields] if above else []
    ends = next((each for each in END_NAMES if {*each} <= {*said}), None)
    columns, pairs = [said.index(each) for each in ends] if ends else [0, 1], []
    if not ends and len(above) > 1:  # With no known header, a second such line is more likely a pair of typos.
        above = above[:1]
    for line, fields in rows[len(above) :] or [Row(1, [])]:
        start, end = (fields[column] if column < len(fields) else "" for column in columns)
        if not (start and end):
            raise InputError(f"Line {line:,} of {file} is not 'start,end'. Name two nodes on each line.")
        pairs.append((start, end))
    return pairs


def choose_pairs(topology: Topology, named: Iterable[Iterable[Hashable]], between: Ints | None) -> Ints:
    """Rows of (start, end), in order and each once. Without direction, a pair is the same either way."""

    found = np.array(find_nodes(topology, (name for pair in named for name in pair), "node"), np.int64).reshape(-1, 2)
    if between is not None:
        found = np.concatenate([found, np.stack(np.meshgrid(between, between), axis=-1).reshape(-1, 2)])
    return np.unique((found if topology.directed else np.sort(found))[found[:, 0] != found[:, 1]], axis=0)


def edges_named(topology: Topology, values: Mapping[Edge, Value]) -> dict[int, Value]:
    """The same values by edge. A (source, target) pair stands for all the edges between the two."""
    if any(not isinstance(pair, tuple) or len(pair) != 2 for pair in values):
        raise InputError("Name each edge in bounds and coefficients as a (source, target) pair.")
    ends = find_nodes(topology, [name for pair in values for name in pair], "node")
    found: dict[int, Value] = {}
    for (pair, value), tail, head in zip(values.items(), ends[::2], ends[1::2], strict=True):
        leaving = slice(*topology.arcs.starts[tail : tail + 2])
        edges = topology.arcs.edges[leaving][topology.arcs.heads[leaving] == head]
        if not len(edges):
            raise InputError(f"There is no edge {pair!r}. Check its nodes and its direction.")
        found |= dict.fromkeys(edges.tolist(), value)
    return found


def find_nodes(topology: Topology, names: Iterable[Hashable], role: str) -> list[int]:
    if not (names := list(names)):
        return []
    exact = {name: node for known in (topology.real_names or (), topology.nodes) for node, name in enumerate(known)}
    if all(name in exact for name in names):
        return [exact[name] for name in names]
    # The command line has only text, while a node's key may be a number.
    typed = {str(name): node for name, node in exact.items()}
    if unknown := [str(name) for name in names if name not in exact and str(name) not in typed]:
        close = difflib.get_close_matches(unknown[0], list(typed)[:50_000], n=1)
        others = f" ({len(unknown) - 1:,} more are unknown too)" if len(unknown) > 1 else ""
        hint = (
            f"Did you mean {close[0]!r}?"
            if close
            else f"Leave it out, or give the name of a node, such as {next(iter(typed))!r}."
        )
        raise InputError(f"The {role} {unknown[0]!r} is not on any selected relationship{others}. {hint}")
    return [exact[name] if name in exact else typed[str(name)] for name in names]


def groups_named(topology: Topology, labels: Mapping[Hashable, Hashable] | None, file: Path | None) -> Ints | None:
    """A number for each node's group, or None if the user gave no groups. Names outside the graph are skipped."""
    if labels is None and file is None:
        return None
    names, numbers = topology.real_names or topology.nodes, dict[Hashable, int]()
    typed: dict[str, Hashable] = {str(name): label for name, label in (labels or {}).items()}
    for line, name, label in _group_rows(file, {*map(str, names)}) if file else ():
        if typed.setdefault(name, label) != label:
            raise InputError(f"Line {line:,} of {file} gives {name!r} a second community. Keep one of its lines.")
    found = [(labels or {}).get(name, typed.get(str(name))) for name in names]
    if lacking := [name for name, label in zip(names, found, strict=True) if label is None or label == ""]:
        raise InputError(
            f"The given partition leaves out {len(lacking):,} of the nodes (first: {lacking[0]}). "
            "Give each node a community."
        )
    return np.array([numbers.setdefault(label, len(numbers)) for label in found])


def _group_rows(file: Path, names: set[str]) -> list[tuple[int, str, str]]:
    """Each line that names a node, with that node and its group."""
    rows = [row for row in read_side_table(file, names) if len(row.fields) > 1]
    header = next((row for row in rows[:20] if any(map(GROUP.fullmatch, row.fields))), None)
    node, group = 0, 1
    if header:
        rows, group = (
            rows[rows.index(header) + 1 :],
            [bool(GROUP.fullmatch(each)) for each in header.fields].index(True),
        )
        node = next(
            (place for place, each in enumerate(header.fields) if each and place != group), 0
        )  # After a row number.
    elif wide := [row for row in rows if row.fields[0] in names and any(row.fields[2:])]:
        raise InputError(
            f"Line {wide[0].line:,} of {file} is not 'node,community'. Give it a header that says 'community'."
        )
    return [
        (line, fields[node], unicodedata.normalize("NFC", fields[group]))
        for line, fields in rows
        if len(fields) > max(node, group) and fields[node] in names
    ]
