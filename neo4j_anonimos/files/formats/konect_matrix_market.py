"""Edge lists that describe themselves in their first lines: KONECT and Matrix Market."""

import re
from typing import NamedTuple

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.files.formats.table_detection import Table
from neo4j_anonimos.files.table.columns import NO_WEIGHTS

KONECT = re.compile(rb"\s*%[ \t]*(sym|asym|bip)\b[ \t\w]*\n")
MATRIX_MARKET = re.compile(rb"\s*%+[ \t]*MatrixMarket\b(.*)\n", re.IGNORECASE)
COMMENTS = re.compile(rb"(?:[ \t]*(?:%.*)?\n)*+")
SIZE = re.compile(rb"[ \t]*(\d{1,18})[ \t]+(\d{1,18})[ \t]+(\d{1,18})[ \t]*(?:\n|$)")


class Preamble(NamedTuple):
    kind: str
    table: Table
    directed: bool
    two_id_spaces: bool
    edge_count: int | None = None


def read_preamble(data: bytes) -> Preamble | None:
    if found := KONECT.match(data):
        if b"dynamic" in found[0]:
            raise InputError(
                "It is a dynamic KONECT network, whose third column adds and removes edges and is no weight. Export "
                "the edges of one moment, with their weights."
            )
        names = ["left", "right"] if found[1] == b"bip" else ["from", "to"]
        return Preamble("KONECT", _table(data, 0, [*names, "weight", "time"]), found[1] == b"asym", found[1] == b"bip")
    if not (found := MATRIX_MARKET.match(data)):
        return None
    words = {*found[1].lower().split()}
    if b"pattern" in words:
        raise InputError(f"{NO_WEIGHTS} Its first line says 'pattern'. Export it again with its values.")
    if b"coordinate" not in words or words & {b"complex", b"skew-symmetric", b"hermitian"}:
        raise InputError(
            "Of Matrix Market, only real or integer coordinates are read, general or symmetric. "
            "Read it with scipy.io.mmread, and save the edges as CSV."
        )
    if not (size := SIZE.match(data, _after_comments(data, 0))):
        raise InputError("It says that it is Matrix Market, but lacks the line with its size. Export it again.")
    table = _table(data, size.end(), ["row", "column", "value"])
    rows, columns, entries = map(int, size.groups())
    return Preamble("Matrix Market", table, b"symmetric" not in words, rows != columns, entries)


def _after_comments(data: bytes, start: int) -> int:
    comments = COMMENTS.match(data, start)
    return comments.end() if comments else start


def _table(data: bytes, start: int, names: list[str]) -> Table:
    start = _after_comments(data, start)
    width = len(data[start : start + 4096].partition(b"\n")[0].split()) or 3
    if width < 3:
        raise InputError(f"{NO_WEIGHTS} Export it again with its weights.")
    return Table(" ", (names + [""] * width)[:width], width, data.count(b"\n", 0, start), 0)
