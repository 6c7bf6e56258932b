"""Reading our own import files, to check them or to start the next release from them."""

import json
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import polars as pl

from neo4j_anonimos.database.clone.existing import ExistingClone, hashed_names, properties_to_read
from neo4j_anonimos.database.clone.import_cells import SEPARATOR
from neo4j_anonimos.database.clone.import_writer import MANIFEST
from neo4j_anonimos.database.reading.nodes import ID_PROPERTY, StoredNode
from neo4j_anonimos.database.reading.query_result import QueryResult, ResultGroup
from neo4j_anonimos.database.records.record import Record, parse_record
from neo4j_anonimos.release import ListedValues
from neo4j_anonimos.support.pairing import positions_in

NODE, RELATIONSHIP = [":ID", ":LABEL"], [":START_ID", ":END_ID", ":TYPE"]
PARSERS = {"long": int, "double": float}


def folder_record(folder: Path) -> Record | None:
    manifest = folder / MANIFEST
    return parse_record(json.loads(manifest.read_text(encoding="utf-8"))) if manifest.exists() else None


def read_folder(folder: Path, record: Record, coming: Record | None = None) -> ExistingClone | None:
    """None if someone has damaged the files."""
    try:
        nodes = [
            StoredNode(number, tuple(sorted(labels.split(SEPARATOR))) if labels else (), tuple(values), values)
            for number, labels, values in _rows(folder, "nodes", NODE, properties_to_read(record, coming))
        ]
        found = QueryResult.of(
            ResultGroup("", kind, [None], [tail], [head], [values.get(record.property, "NULL")])
            for tail, head, kind, values in _rows(folder, "relationships", RELATIONSHIP, [record.property])
        )
    except (pl.exceptions.PolarsError, OSError, ValueError, TypeError):
        return None

    def node_values() -> ListedValues:
        ours = [{ID_PROPERTY, *record.node_outputs, *record.naming().key_of(node)[0]} for node in nodes]
        rows = zip(_rows(folder, "nodes", NODE), ours, strict=True)
        return ListedValues(
            [{name: row[-1][name] for name in row[-1].keys() - own} for row, own in rows], "node property"
        )

    def relationship_values() -> ListedValues:
        rows = _rows(folder, "relationships", RELATIONSHIP, record.relationship_properties)
        return ListedValues([row[-1] for row in rows], "relationship property")

    return ExistingClone(
        record=record,
        nodes=nodes,
        names=hashed_names(record, nodes),
        coming_names=hashed_names(coming or record, nodes),
        relationships=found.relationships.between(positions_in(found.node_ids, (node.id for node in nodes))),
        weights=found.weights,
        node_values=node_values,
        relationship_values=relationship_values,
    )


def _rows(
    folder: Path, kind: str, structure: list[str], names: Collection[str] | None = None
) -> Iterator[tuple[Any, ...]]:
    """The `structure` columns, and then the values of the properties with these `names`, or of all."""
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
