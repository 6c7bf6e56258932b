"""Writing a file whole or not at all."""

import contextlib
import os
import secrets
from collections.abc import Iterable, Iterator
from pathlib import Path

from boltons.fileutils import atomic_save

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.monitor import Monitor

File = str | os.PathLike[str]


@contextlib.contextmanager
def replacing(path: Path, *, private: bool = False) -> Iterator[Path]:
    """A draft to write to, which takes the place of `path` if the block ends well."""
    path = Path(os.path.realpath(path))
    draft = path.with_name(f".{secrets.token_hex(6)}.draft{path.suffix.lower()}")
    try:
        with atomic_save(str(path), part_file=draft.name, file_perms=0o600 if private else None):
            yield draft
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"Cannot write {path}: {cause}. Check the folder and its free space.") from error
    finally:  # The library leaves it behind if it is stopped while it waits for the disk.
        with contextlib.suppress(OSError):
            draft.unlink()


def write_text(path: Path, text: str, *, private: bool = False) -> None:
    with replacing(path, private=private) as draft:
        draft.write_text(text, encoding="utf-8")


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Refuse, before any long work, an output that cannot be written or would replace another file of the job."""
    taken = [path for path in inputs if path]
    for path in filter(None, outputs):
        if any(_same_file(path, other) for other in taken):
            raise InputError(f"{path} is also another file of this job, and would be lost. Choose another name.")
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a regular file. Name a file to write.")
        if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
            raise InputError(f"Cannot write {path}: its folder is missing or read-only. Create it, or choose another.")
        taken.append(path)


def _same_file(one: Path, other: Path) -> bool:
    return one.samefile(other) if one.exists() and other.exists() else one.resolve() == other.resolve()


@contextlib.contextmanager
def locked(path: Path, monitor: Monitor) -> Iterator[None]:
    """For reading a file and then replacing it. A process that is killed holds no lock."""
    from filelock import FileLock, Timeout

    lock = FileLock(f"{os.path.realpath(path)}.lock")
    while not lock.is_locked:
        try:
            lock.acquire(timeout=1)
        except Timeout:
            monitor.step(f"Waiting for another job to finish with {path.name}")
        except OSError as error:
            raise InputError(f"Cannot lock {path}: {error.strerror}. Its folder must be writable.") from error
    try:
        yield
    finally:
        lock.release()
