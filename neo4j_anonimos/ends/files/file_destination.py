"""A release as a file, with its record beside it."""

import contextlib
from dataclasses import replace
from pathlib import Path

from neo4j_anonimos.ends.files.destination import TableDestination
from neo4j_anonimos.ends.files.edge_list import EdgeList, FrameValues
from neo4j_anonimos.ends.files.release.reading import pseudonyms_in
from neo4j_anonimos.ends.files.release.record import (
    TableRecord,
    read_record,
    record_path,
    replacing_with_record,
    stored_bytes,
)
from neo4j_anonimos.ends.files.release.writing import check_format, write_release
from neo4j_anonimos.ends.files.source import ReadTable
from neo4j_anonimos.graph.pseudonyms import is_made_up, pseudonyms
from neo4j_anonimos.pipeline.comparison import NAMES_RETURN, OTHER_KEY, more_real_names
from neo4j_anonimos.pipeline.ends import Context, Draft
from neo4j_anonimos.release.contents import Release
from neo4j_anonimos.release.figures import Written
from neo4j_anonimos.support.documents import Damaged
from neo4j_anonimos.support.monitor import Monitor


class FileDestination(TableDestination):
    def __init__(self, path: Path):
        self.contents = self._path = path
        self.file_name = path.name
        self.files = [path, record_path(path)]
        self._damage: list[str] = []
        self._seen: bytes | None = None

    def record(self, monitor: Monitor) -> TableRecord | None:
        self._seen = stored_bytes(self._path)
        try:
            self.earlier, self._damage = read_record(self._path), []
        except Damaged as error:
            self.earlier, self._damage = None, [str(error)]
        self.holds_earlier = bool(self.earlier and self.earlier.entry)
        return self.earlier

    def check(self, context: Context) -> None:
        check_format(self._path)
        self.record(context.monitor)

    def pseudonyms_held(self) -> set[str]:
        return pseudonyms_in(self._path)

    def draft(self, read: ReadTable, context: Context) -> Draft:
        draft = super().draft(read, context)
        objections = [*self._damage]
        warnings = []
        if isinstance(read.table, Path) and _is_release(read.table):
            objections.append(
                f"{read.table} is a release that this program wrote. Give the file with the secret weights first."
            )
        if context.options.stable and self._path.exists() and not self.holds_earlier:
            unknown = f"{record_path(self._path).name} is missing or does not describe {self.file_name}"
            warnings.append(f"{unknown}, so --stable starts afresh.")
        held = set() if self.earlier else self.pseudonyms_held()
        nodes = draft.graph.topology.nodes
        continues = bool(held) and not held.isdisjoint(nodes)
        # With no record, the file itself must say what it protects. The original's own names may be pseudonyms.
        if held and not continues:
            objections.append(OTHER_KEY if context.options.pseudonymize else NAMES_RETURN)
        elif held and not held.isdisjoint(pseudonyms(context.key, [name for name in nodes if not is_made_up(name)])):
            objections.append(more_real_names(context.options.real_names))
        metadata = replace(draft.metadata, objections=objections, warnings=warnings, continues_pseudonyms=continues)
        return draft._replace(metadata=metadata)

    def write(self, release: Release[FrameValues], edges: EdgeList, record: TableRecord) -> Written:
        suffix = self._path.suffix.lower()
        with replacing_with_record(self._path, record, self.earlier, self._seen) as draft:
            write_release(release, edges.node_type, suffix, draft)
        left_out = [*edges.dropped]
        if edges.lone_nodes and suffix != ".graphml":
            left_out.append(f"nodes with no edge ({len(edges.lone_nodes):,})")
        message = f"{self._path}, and its record {record_path(self._path).name}."
        if left_out:
            message += f" Left out: {', '.join(left_out)}."
        return {"file": str(self._path), "left_out": left_out, "message": message}


def _is_release(path: Path) -> bool:
    with contextlib.suppress(Damaged):
        record = read_record(path)
        return bool(record and record.entry)
    return False
