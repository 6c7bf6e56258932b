"""From a file to its bytes, and from bytes to text."""

import codecs
import contextlib
import gzip
import io
import zlib
from pathlib import Path

from neo4j_anonimos.errors import InputError

LARGEST_TEXT_FILE = 64 * 2**20
LARGEST_EXPANSION = 200  # Edge lists shrink about 5 times under gzip.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark declares, or that UTF-16's zero bytes betray."""
    for mark, encoding in MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[0:400:2].count(0), start[1:400:2].count(0)
    if max(even, odd) > len(start[:400]) // 8 and min(even, odd) < max(even, odd) // 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def largest_unpacked(packed_size: int) -> int:
    return max(packed_size * LARGEST_EXPANSION, LARGEST_TEXT_FILE)


def read_bytes(path: Path, limit: int = LARGEST_TEXT_FILE) -> bytes:
    """The file's contents, unpacked if it is gzip."""
    try:
        with path.open("rb") as file:
            size = path.stat().st_size
            if size > limit:
                data = None
            elif file.peek(2)[:2] == b"\x1f\x8b":
                limit = min(limit, largest_unpacked(size))
                data = _read_up_to(gzip.GzipFile(fileobj=file), limit)
            else:
                data = file.read(size + 1) if path.is_file() else _read_up_to(file, limit)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path} is a damaged or cut-off gzip file. Copy or pack it again.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check its path.") from error
    if data is None or len(data) > limit:
        raise InputError(
            f"{path} holds more than the limit of {limit >> 20:,} MiB. Check that it is the right file, and unpack it "
            "if it is packed."
        )
    return data


def _read_up_to(file: io.BufferedIOBase, limit: int) -> bytes:
    """In pieces, since one call would reserve memory for the whole limit."""
    data = io.BytesIO()
    while data.tell() <= limit and (piece := file.read(2**22)):
        data.write(piece)
    return data.getvalue()


def as_utf8(data: bytes, encoding: str | None = None) -> tuple[bytes, str]:
    """Also the encoding that it came in, unless that is UTF-8."""
    if not encoding and b"\0" not in data:
        with contextlib.suppress(UnicodeError):  # What is valid UTF-8, as our own releases are, is never a guess.
            return (data if data.isascii() else _recoded(data, "utf-8")).removesuffix(b"\x1a"), ""
    encoding = encoding or _likeliest_encoding(data)
    try:
        if encoding and b"\0" not in (data := _recoded(data, encoding)):
            return data.removesuffix(b"\x1a"), encoding
    except UnicodeError:
        raise InputError(f"It is not valid {encoding}. Save it as UTF-8, or give --encoding.") from None
    raise InputError("It is not a text file. Save it as CSV.")


def _likeliest_encoding(data: bytes) -> str | None:
    """A few accents fit many code pages about equally well, and then the commonest is the best guess."""
    import chardet

    era = chardet.EncodingEra.MODERN_WEB
    guesses = chardet.detect_all(data, ignore_threshold=True, max_bytes=len(data), encoding_era=era)
    best = max(guesses, key=lambda each: each["confidence"] * (1.1 if each["encoding"] == "Windows-1252" else 1))
    return best["encoding"]


def _recoded(data: bytes, encoding: str) -> bytes:
    return data.decode(encoding).replace("\ufeff", "").encode()


def read_text(path: Path) -> str:
    """A small file of settings, names or Cypher."""
    data = read_bytes(path)
    try:
        return data.decode(marked_encoding(data) or "utf-8").replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 or UTF-16 text. Save it as UTF-8.") from None
