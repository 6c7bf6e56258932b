"""Reading the weights of our own import files, so that the next release can start from them."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from neo4j_anonimos.database.clone.existing import ExistingClone, names_in_clone, properties_to_read
from neo4j_anonimos.database.clone.import_cells import SEPARATOR
from neo4j_anonimos.database.clone.import_writer import MANIFEST
from neo4j_anonimos.database.reading.nodes import StoredNode
from neo4j_anonimos.database.reading.query_result import QueryResult, ResultGroup, positions_in
from neo4j_anonimos.database.records.record import Record, parse_record

PARSERS = {"long": int, "double": float}


def folder_record(folder: Path) -> Record | None:
    manifest = folder / MANIFEST
    return parse_record(json.loads(manifest.read_text(encoding="utf-8"))) if manifest.exists() else None


def read_folder(folder: Path, record: Record) -> ExistingClone | None:
    """None if someone has damaged the files."""
    import polars as pl

    def rows(kind: str, structure: list[str], keys: list[str]) -> Iterator[tuple[Any, ...]]:
        for path in sorted(folder.glob(f"{kind}-*.csv")):
            table = pl.scan_csv(path, infer_schema=False, glob=False)
            headers = [each.rpartition(":") for each in table.collect_schema().names()]
            wanted = {
                place: (key, PARSERS.get(kind, str)) for place, (key, _, kind) in enumerate(headers) if key in keys
            }
            for row in table.select(*structure, *map(pl.nth, wanted)).collect().iter_rows():
                cells = zip(wanted.values(), row[len(structure) :], strict=True)
                yield *row[: len(structure)], {key: parse(cell) for (key, parse), cell in cells}

    try:
        nodes = [
            StoredNode(number, tuple(sorted(labels.split(SEPARATOR))) if labels else (), (), values)
            for number, labels, values in rows("nodes", [":ID", ":LABEL"], properties_to_read(record))
        ]
        found = QueryResult.of(
            ResultGroup("", kind, [None], [tail], [head], [values.get(record.property, "NULL")])
            for tail, head, kind, values in rows("relationships", [":START_ID", ":END_ID", ":TYPE"], [record.property])
        )
    except (pl.exceptions.PolarsError, OSError, ValueError, TypeError):
        return None
    relationships = found.relationships.between(positions_in(found.node_ids, (node.id for node in nodes)))
    names = names_in_clone(record, nodes)
    return ExistingClone(
        database=None, record=record, nodes=nodes, names=names, relationships=relationships, weights=found.weights
    )
