"""Writing a clone as files for `neo4j-admin database import full`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from neo4j_anonimos.ends.database.clone.contents import CloneRelease, node_chunks, writing_order
from neo4j_anonimos.ends.database.clone.import_cells import cell, in_quotes
from neo4j_anonimos.ends.database.clone.schema import SchemaItem
from neo4j_anonimos.ends.database.connection.cypher import PART_LABEL, RECORD_LABEL
from neo4j_anonimos.ends.database.records.record import Record
from neo4j_anonimos.ends.database.records.store import in_parts
from neo4j_anonimos.release.contents import Values
from neo4j_anonimos.support.arrays import Ints
from neo4j_anonimos.support.monitor import Monitor

ARGUMENTS, SCHEMA = "import.args", "schema.cypher"
IMPORT_BUFFER = 4 * 2**20


def write_import_files(
    release: CloneRelease, record: Record, schema: Sequence[SchemaItem], monitor: Monitor, folder: Path
) -> None:
    files = _ImportFiles(folder)
    for members, rows in node_chunks(release, np.arange(len(release.names))):
        monitor.step("Writing nodes")
        nodes = ({":ID": node, ":LABEL": list(release.labels[node])} for node in members.tolist())
        files.add("nodes", zip(nodes, rows, strict=True))
    done, count = 0, len(release.relationships)
    for members, rows in release.relationship_values.chunks(writing_order(release, np.arange(count))):
        monitor.step(f"Writing relationships: {done / count:.0%}")
        done += len(members)
        files.add("relationships", _relationship_rows(release, record.property, members, rows))
    stored, parts = in_parts(record)
    stored = {name: value for name, value in stored.items() if value != []}
    files.add("record", [({":ID": len(release.names), ":LABEL": [RECORD_LABEL]}, stored)])
    for number, part in enumerate(parts, len(release.names) + 1):
        files.add("record", [({":ID": number, ":LABEL": [PART_LABEL]}, part)])
    (folder / ARGUMENTS).write_text(files.arguments(), encoding="utf-8")
    (folder / SCHEMA).write_text("".join(f"{item.statement};\n" for item in schema), encoding="utf-8")


def _relationship_rows(
    release: CloneRelease, weight_name: str, members: Ints, rows: list[Values]
) -> Iterator[tuple[dict[str, Any], Values]]:
    some = release.relationships.only(members)
    columns = (each.tolist() for each in (some.tails, some.heads, some.types))
    for tail, head, kind, weight, values in zip(*columns, release.weights_to_write(members), rows, strict=True):
        yield {":START_ID": tail, ":END_ID": head, ":TYPE": some.type_names[kind]}, {weight_name: weight} | values


class _ImportFiles:
    """A column has one type, so rows go to one file for each combination of types."""

    def __init__(self, folder: Path):
        self._folder = folder
        self._names: dict[tuple[str, ...], str] = {}
        self._longest = 0

    def add(self, kind: str, rows: Iterable[tuple[dict[str, Any], Values]]) -> None:
        """Each row has the importer's own columns, and then properties."""
        lines = defaultdict[tuple[str, ...], list[str]](list)
        for structure, values in rows:
            cells = {column: cell(column, value)[1] if value != [] else "" for column, value in structure.items()}
            for key, value in values.items():
                if value is not None:
                    column_type, text = cell(key, value)
                    cells[f"{key}:{column_type}"] = text
            lines[tuple(cells)].append(",".join(cells.values()) + "\n")
        for header, alike in lines.items():
            self._longest = max(self._longest, *map(len, alike))
            name = self._names.setdefault((kind, *header), f"{kind}-{len(self._names) + 1}.csv")
            with (self._folder / name).open("a", encoding="utf-8", newline="") as file:
                if not file.tell():
                    file.write(",".join(map(in_quotes, header)) + "\n")
                file.writelines(alike)

    def arguments(self) -> str:
        files = [
            f"--{'relationships' if key[0] == 'relationships' else 'nodes'}=./{name}"
            for key, name in self._names.items()
        ]
        flags = ["--id-type=integer", "--multiline-fields=true", "--array-delimiter=U+001F"]
        if 2 * self._longest > IMPORT_BUFFER:
            flags.append(f"--read-buffer-size={2 * self._longest}")
        return "\n".join([*flags, *files, ""])
