"""Reading the weights of our own import files, so that the next release can start from them."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from neo4j_anonimos.database.clone.cells import SEPARATOR
from neo4j_anonimos.database.clone.held import Held, keys_to_read, names_in_clone
from neo4j_anonimos.database.clone.to_files import MANIFEST
from neo4j_anonimos.database.nodes import Seen
from neo4j_anonimos.database.record import Record, parse_record
from neo4j_anonimos.database.returned import Group, Returned, places_of

PARSERS = {"long": int, "double": float}


def folder_record(folder: Path) -> Record | None:
    manifest = folder / MANIFEST
    return parse_record(json.loads(manifest.read_text(encoding="utf-8"))) if manifest.exists() else None


def read_folder(folder: Path, record: Record) -> Held | None:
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
            Seen(number, tuple(sorted(labels.split(SEPARATOR))) if labels else (), (), values)
            for number, labels, values in rows("nodes", [":ID", ":LABEL"], keys_to_read(record))
        ]
        found = Returned.of(
            Group("", kind, [None], [tail], [head], [values.get(record.property, "NULL")])
            for tail, head, kind, values in rows("relationships", [":START_ID", ":END_ID", ":TYPE"], [record.property])
        )
    except (pl.exceptions.PolarsError, OSError, ValueError, TypeError):
        return None
    links = found.links.between(places_of(found.node_ids, (node.id for node in nodes)))
    names = names_in_clone(record, nodes)
    return Held(database=None, record=record, nodes=nodes, names=names, links=links, weights=found.weights)
