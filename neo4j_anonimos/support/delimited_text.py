"""Decoding and splitting tables as people save them: edge lists, and the small files beside them."""

import csv
import io
import re
from collections.abc import Iterator
from typing import NamedTuple

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.text_files import marked_encoding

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
