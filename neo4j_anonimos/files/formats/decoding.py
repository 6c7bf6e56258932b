"""A file's bytes, unpacked and within limits."""

import gzip
import io
import zlib
from pathlib import Path

from neo4j_anonimos.errors import InputError

LARGEST_FILE = 4 * 2**30
LARGEST_EXPANSION = 200  # Edge lists shrink about 5 times under gzip.


def read_bytes(path: Path) -> bytes:
    """The file's contents, unpacked if it is gzip."""
    try:
        with path.open("rb") as file:
            limit = LARGEST_FILE
            size = path.stat().st_size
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
