"""Reading our own import files, to check them or to start the next release from them."""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from neo4j_anonimos.ends.database.clone.existing import (
    ExistingClone,
    hashed_names,
    other_properties,
    properties_to_read,
)
from neo4j_anonimos.ends.database.clone.import_cells import SEPARATOR
from neo4j_anonimos.ends.database.reading.nodes import StoredNode, StoredNodes
from neo4j_anonimos.ends.database.reading.spool import SpooledValues
from neo4j_anonimos.ends.database.records.record import Record
from neo4j_anonimos.graph.relationships import NO_ID, Relationships
from neo4j_anonimos.support.arrays import Floats, Ints
from neo4j_anonimos.support.pairing import numbers_in

NODE = [":ID", ":LABEL"]
RELATIONSHIP = [":START_ID", ":END_ID", ":TYPE"]
PARSERS = {"long": int, "double": float}


def read_folder(folder: Path, record: Record, coming: Record | None = None) -> ExistingClone | None:
    """None if someone has damaged the files."""
    import polars as pl  # Slow to import, and most jobs on a database have no files.

    properties = properties_to_read(record, coming)
    try:
        rows = [
            StoredNode(int(number), tuple(sorted(labels.split(SEPARATOR))) if labels else (), tuple(values), values)
            for number, labels, values in _rows(folder, "nodes", NODE, properties)
        ]
        nodes = StoredNodes.of(rows, properties)
        relationships, weights = _read_relationships(folder, record.property, nodes.ids)
    except (pl.exceptions.PolarsError, OSError, ValueError, TypeError):
        return None

    def node_values() -> SpooledValues:
        others = [*other_properties(record, nodes)]
        rows = zip(_rows(folder, "nodes", NODE), others, strict=True)
        values = [{name: row[-1][name] for name in row[-1].keys() & names} for row, names in rows]
        return SpooledValues.of(frozenset().union(*others), "node property", len(nodes), [values])

    def relationship_values() -> SpooledValues:
        names = record.copied["relationship"].owners
        values = [row[-1] for row in _rows(folder, "relationships", RELATIONSHIP, names)] if names else []
        return SpooledValues.of(set().union(*values), "relationship property", len(relationships), [values])

    return ExistingClone(
        record=record,
        nodes=nodes,
        names=hashed_names(record, nodes),
        coming_names=hashed_names(coming or record, nodes),
        relationships=relationships,
        weights=weights,
        node_values=node_values,
        relationship_values=relationship_values,
        relationship_digests=lambda _: np.broadcast_to(0, len(relationships)),
    )


def _read_relationships(folder: Path, weight: str, node_ids: Ints) -> tuple[Relationships, Floats]:
    import polars as pl

    tables = []
    for path in sorted(folder.glob("relationships-*.csv")):
        table = pl.scan_csv(path, infer_schema=False, glob=False)
        headers = table.collect_schema().names()
        places = [place for place, name in enumerate(headers) if name in (f"{weight}:long", f"{weight}:double")]
        weights = pl.nth(places[0]) if places else pl.lit(None)
        ends = pl.col(*RELATIONSHIP[:2]).cast(pl.Int64)
        tables.append(table.select(ends, RELATIONSHIP[2], weights.cast(pl.Float64).alias("weight")))
    tail_ids, head_ids, names, found = pl.concat(tables).collect(engine="streaming").get_columns()
    tails, heads = numbers_in(tail_ids.to_numpy(), node_ids), numbers_in(head_ids.to_numpy(), node_ids)
    if (tails < 0).any() or (heads < 0).any():
        raise ValueError("A relationship's end is in no file of nodes.")
    type_names = sorted(names.unique())
    types = names.cast(pl.Enum(type_names)).to_physical().to_numpy().astype(np.int32)
    return Relationships(np.broadcast_to(NO_ID, len(tails)), tails, heads, types, type_names), found.to_numpy()


def _rows(
    folder: Path, kind: str, structure: list[str], names: Collection[str] | None = None
) -> Iterator[tuple[Any, ...]]:
    """The `structure` columns, and then the values of the properties with these `names`, or of all."""
    import polars as pl

    for path in sorted(folder.glob(f"{kind}-*.csv")):
        table = pl.scan_csv(path, infer_schema=False, glob=False)
        headers = enumerate(each.rpartition(":") for each in table.collect_schema().names())
        wanted = {
            place: (name, PARSERS.get(form, str))
            for place, (name, _, form) in headers
            if place >= len(structure) and (names is None or name in names)
        }
        for row in table.select(*structure, *map(pl.nth, wanted)).collect().iter_rows():
            cells = zip(wanted.values(), row[len(structure) :], strict=True)
            yield *row[: len(structure)], {name: parse(cell or "") for (name, parse), cell in cells}
