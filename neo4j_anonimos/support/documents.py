"""JSON files of ours that say their format and its version."""

import contextlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

import msgspec

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.text_files import read_text
from neo4j_anonimos.support.whole_files import write_text

Contents = TypeVar("Contents")


class Damaged(InputError):
    pass


@dataclass(frozen=True)
class DocumentFormat(Generic[Contents]):
    name: str
    version: int
    contents: type[Contents]
    """A dataclass. A field that older versions lack has a default."""
    why_restore: str

    def read(self, path: Path) -> Contents:
        with contextlib.suppress(ValueError, RecursionError, LookupError, TypeError):
            document = json.loads(read_text(path))
            if document["format"] == self.name:
                if document["version"] > self.version:
                    raise InputError(f"{path} is from a newer version of neo4j-anonimos. Upgrade it.")
                return as_typed(document, self.contents)
        raise self.damaged(path)

    def damaged(self, path: Path) -> Damaged:
        return Damaged(f"{path} is damaged, or is not a {self.name} file. Restore it: {self.why_restore}.")

    def write(self, path: Path, contents: Contents, *, private: bool = False) -> None:
        document = {"format": self.name, "version": self.version, **as_plain(contents)}
        write_text(path, json.dumps(document, indent=2) + "\n", private=private)


def as_typed(plain: Any, kind: type[Contents]) -> Contents:
    """It raises ValueError if the value does not fit."""
    return msgspec.convert(plain, kind, strict=False)


def as_plain(value: Any) -> Any:
    return msgspec.to_builtins(value)
