"""Decoding and splitting tables as people save them: edge lists, and the small files beside them."""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.text_files import marked_encoding, read_small_file

DELIMITERS = "\t;,| "


class Row(NamedTuple):
    line: int
    """The number of its last line, from 1."""
    fields: list[str]


def as_utf8(data: bytes, encoding: str | None, warnings: list[str]) -> bytes:
    encoding = marked_encoding(data) or encoding
    if encoding or not data.isascii():
        try:
            data = data.decode(encoding or "utf-8").replace("\ufeff", "").encode()
        except UnicodeError:
            if encoding:
                raise InputError(f"It is not valid {encoding}. Save it as UTF-8, or give --encoding.") from None
            data = _from_western_code_page(data)
            warnings.append(
                "The file is not UTF-8, and was read as Windows-1252. If names look wrong, give --encoding."
            )
    if b"\0" in data:
        raise InputError("It is not a text file. Save the edges as CSV, Parquet or GraphML.")
    if b"\r" in data and b'"' in data:  # A line break inside quotes is part of a name.
        data = re.sub(rb'("[^"]*")|\r+\n?', lambda found: found[1] or b"\n", data)
    elif b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.removesuffix(b"\x1a")


def _from_western_code_page(data: bytes) -> bytes:
    """Western names have a few accented letters. Runs of high bytes, or UTF-8 among them, mean something else."""
    unlikely = rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]|[\xc2-\xc5][\x80-\xbf]|[A-Za-z][\xa3\xa5\xb3\xb9\xbf][a-z]"
    if found := re.search(unlikely, data):
        line = data.count(b"\n", 0, found.start()) + 1
        raise InputError(
            f"It is neither UTF-8 nor Western European text (see line {line:,}). "
            "Give its code page with --encoding, such as cp1250 or cp1251."
        )
    return data.decode("cp1252").encode()


def split_rows(text: str, delimiter: str, *, strict: bool = False) -> Iterator[Row]:
    """The rows that are not empty. A space stands for any run of spaces and tabs."""
    lines: Iterator[str] = io.StringIO(text, newline="\n")
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip(" \n") + "\n" for line in lines)
    padded = delimiter == " " or bool(re.search(rf'^[^"\n]*("[^"\n]*")?{re.escape(delimiter)} +"', text[:4096], re.M))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=padded, strict=strict)
    ended = 0
    try:
        for fields in reader:
            ended = reader.line_num
            if any(field.strip() for field in fields):
                yield Row(ended, fields)
    except csv.Error:
        if strict:
            raise InputError(
                f"Line {ended + 1:,} has a stray or unclosed quote, or a field over 128 KiB. "
                "Put such a name in quotes, and double each quote inside it."
            ) from None


def read_side_table(path: Path, names: Collection[str]) -> list[Row]:
    """The rows of a table about the nodes that have these `names`. A field that is a name is spelled as that name."""

    def plain(text: str) -> str:
        return unicodedata.normalize("NFC", re.sub(r"^'(?=[-=+@])", "", text.strip()).replace("\xa0", " "))

    def spelled(row: Row) -> Row:
        return Row(
            row.line, [each if each in names else spellings.get(plain(each), each.strip()) for each in row.fields]
        )

    data, spellings = read_small_file(path), {plain(name): name for name in names}
    try:
        text = as_utf8(data, None, []).decode()
        samples = {each: [*map(spelled, split_rows(text[:65536], each))] for each in DELIMITERS}
        found = {
            each: sum(len(row.fields) > 1 and any(x in names for x in row.fields) for row in rows)
            for each, rows in samples.items()
        }
        return [*map(spelled, split_rows(text, max(found, key=found.__getitem__), strict=True))]
    except InputError as error:
        cause = str(error).partition(". ")[0]
        raise InputError(f"{path}: {cause}. Save it as CSV in UTF-8.") from None
