"""From a file to UTF-8 text with plain line ends."""

import gzip
import io
import re
import zlib
from pathlib import Path

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.text_files import marked_encoding

LARGEST_FILE = 4 * 2**30
LARGEST_EXPANSION = 200  # Edge lists shrink about 5 times under gzip.


def read_bytes(path: Path) -> bytes:
    """The file's contents, unpacked if it is gzip."""
    try:
        with path.open("rb") as file:
            limit, size = LARGEST_FILE, path.stat().st_size
            if size > limit:
                data = None
            elif file.peek(2)[:2] == b"\x1f\x8b":
                limit = min(limit, max(size * LARGEST_EXPANSION, 2**26))
                data = _read_up_to(gzip.GzipFile(fileobj=file), limit)
            else:
                data = file.read(size + 1) if path.is_file() else _read_up_to(file, limit)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path} is a damaged or cut-off gzip file. Copy or pack it again.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check its path.") from error
    if data is None or len(data) > limit:
        raise InputError(f"{path} holds more than the limit of {limit >> 20:,} MiB. Unpack it, or use Parquet.")
    return data


def _read_up_to(file: io.BufferedIOBase, limit: int) -> bytes:
    """In pieces, since one call would reserve memory for the whole limit."""
    data = io.BytesIO()
    while data.tell() <= limit and (piece := file.read(2**22)):
        data.write(piece)
    return data.getvalue()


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
