"""Reading a release back, to check it or to follow it."""

import gzip
import re
import zlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from neo4j_anonimos.answers.verification.structure import matched_weights
from neo4j_anonimos.ends.files.edge_list import EdgeList, FrameValues, as_release, as_text, with_halves_paired
from neo4j_anonimos.ends.files.layout import Layout
from neo4j_anonimos.ends.files.reading import Tabular, read_edge_list
from neo4j_anonimos.ends.files.release.record import TableRecord
from neo4j_anonimos.ends.files.table.columns import ROLES
from neo4j_anonimos.ends.files.table.names import unescape_formulas
from neo4j_anonimos.errors import InputError, VerificationError
from neo4j_anonimos.graph.groups import GROUP
from neo4j_anonimos.graph.pseudonyms import PSEUDONYM
from neo4j_anonimos.graph.published import NO_VALUE, EarlierRelease, PublishedValues
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.release.contents import Release
from neo4j_anonimos.release.figures import Turnover, flow
from neo4j_anonimos.support.arrays import Ints, pair_codes
from neo4j_anonimos.support.pairing import pair, repeated

WHOLE_PSEUDONYM = re.compile(rf"\b{PSEUDONYM.pattern}\b")
START_CHARACTERS = 2**18


def read_release(
    path: Tabular, edges: EdgeList, options: Options, record: TableRecord | None
) -> tuple[PublishedValues, Release[FrameValues]]:
    """Its numbers, and all else that it holds, in the order of the original's `edges`."""
    topology = edges.graph.topology
    columns = edges.copied.columns
    if record and record.entry and (lacking := [name for name in record.columns if name not in columns]):
        if repeated(pair_codes(topology.tails, topology.heads)).any():
            raise InputError(
                f"The release's column {lacking[0]!r} tells its parallel edges apart. Give the same --coarsen or "
                "--keep-column as when it was made."
            )
        columns = [*columns, *lacking]
    released = _read(path, columns, edges, options, topology.reciprocal)
    if released.graph.topology.directed != topology.directed:
        raise VerificationError("The release says that it is undirected. Give --undirected, as when it was made.")
    if {*topology.nodes}.isdisjoint(released.graph.topology.nodes):
        raise VerificationError(
            "The release has none of the original's nodes. If it has pseudonyms, give --pseudonymize and its key."
        )
    ours = np.ones(topology.edge_count, dtype=np.bool_) if record and record.entry else None
    return PublishedValues(matched_weights(topology, released.graph), released.node_values, ours), as_release(released)


def read_earlier(path: Tabular, job: TableRecord, edges: EdgeList, options: Options) -> tuple[EarlierRelease, Turnover]:
    before = _read(path, job.columns, edges, options, job.reciprocal)
    before = replace(before, copied=before.copied.select(before.copied.columns[: len(job.columns)]))
    today = {name: node for node, name in enumerate(edges.graph.topology.nodes)}
    places = np.array([today.get(name, -1) for name in before.graph.topology.nodes])
    # Parallel edges are paired by their copied values, and those left over in order.
    partners = pair(_identities(edges, np.arange(len(today))), _identities(before, places), required=2)
    weights = np.append(before.graph.weights, np.nan)[partners]
    node_values = {name: np.full(len(today), NO_VALUE) for name in before.node_values}
    for name, values in before.node_values.items():
        node_values[name][places[places >= 0]] = values[places >= 0]
    topology = edges.graph.topology
    turnover = Turnover(
        nodes=flow(len(places), int((places >= 0).sum()), topology.node_count),
        relationships=flow(len(before.graph.weights), int((partners >= 0).sum()), topology.edge_count),
    )
    return EarlierRelease(weights, node_values, removed=turnover["relationships"]["removed"]), turnover


def pseudonyms_in(path: Tabular) -> set[str]:
    """Those in a file that may be a release with no record. One that has none is hardly read."""
    if not (isinstance(path, Path) and path.is_file()):
        return set()
    try:
        if path.suffix.lower() == ".parquet":
            ends = pl.scan_parquet(path, glob=False).select(pl.col(*ROLES[:2]).cast(pl.String))
            if not any(column.str.contains(WHOLE_PSEUDONYM.pattern).any() for column in ends.head(100).collect()):
                return set()
            return {name for column in ends.collect() for name in column.unique() if PSEUDONYM.fullmatch(name or "")}
        opener = gzip.open if path.suffix.lower() == ".gz" else open
        with opener(path, "rt", encoding="utf-8") as file:
            if not WHOLE_PSEUDONYM.search(start := file.read(START_CHARACTERS)):
                return set()
            found = {*WHOLE_PSEUDONYM.findall(start + file.readline())}
            while lines := file.readlines(START_CHARACTERS):
                found.update(WHOLE_PSEUDONYM.findall("".join(lines)))
            return found
    except (OSError, ValueError, EOFError, zlib.error, pl.exceptions.PolarsError):
        return set()


def _read(path: Tabular, columns: Sequence[str], edges: EdgeList, options: Options, reciprocal: bool) -> EdgeList:
    options = replace(options, undirected=not edges.graph.topology.directed)
    layout = Layout(keep_columns=tuple(columns), spaces="keep", reciprocal=reciprocal)
    released = read_edge_list(path, layout, options, is_release=True)
    if options.reads("groups"):
        is_text = isinstance(path, Path) and path.suffix.lower() != ".parquet"
        released = _with_groups_on_nodes(released, is_text=is_text)
    try:
        return with_halves_paired(released, options) if reciprocal else released
    except InputError as error:
        raise VerificationError(f"In the release, {str(error).partition('). ')[0]}). Publish again.") from None


def _with_groups_on_nodes(released: EdgeList, *, is_text: bool) -> EdgeList:
    """A table has them in a column for each end. A node whose rows disagree gets none."""
    columns = [f"{role}_{GROUP}" for role in ROLES[:2]]
    if not all(released.copied.schema.get(name) == pl.String for name in columns):
        return released
    stored = released.graph.as_stored().topology
    labels = pl.concat([released.copied[name] for name in columns])
    said = pl.DataFrame(
        {"node": np.append(stored.tails, stored.heads), GROUP: unescape_formulas(labels) if is_text else labels}
    )
    agreed = said.unique().filter(pl.col("node").is_unique())
    groups = {str(stored.nodes[node]): label for node, label in agreed.iter_rows()}
    return replace(released, copied=released.copied.drop(columns), node_attributes={GROUP: groups})


def _identities(edges: EdgeList, places: Ints) -> list[np.ndarray]:
    topology = edges.graph.topology
    ends = np.stack([places[topology.tails], places[topology.heads]])
    low, high = ends if topology.directed else np.sort(ends, axis=0)
    if not edges.copied.width:
        return [low, high, np.zeros(len(low), np.uint64)]
    return [low, high, as_text(edges.copied.head(len(low))).hash().to_numpy()]
