"""How to read an edge list, where its own contents do not say."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.settings import COARSEN, FORCE, RECIPROCAL, check_settings, setting


@dataclass(frozen=True, kw_only=True)
class Layout:
    """The columns and dialect of the file with the secret weights. Where it leaves doubt, a job stops."""

    source_column: str | int | None = setting(None, help="The column where edges start, by name or number.")
    target_column: str | int | None = setting(None, help="The column where edges end, by name or number.")
    weight_column: str | int | None = setting(None, help="The column of secret weights, by name or number.")
    combine: Literal["count", "sum", "mean", "min", "max"] | None = setting(
        None, help="For a row for each event: rows between the same two nodes become one. count needs no weights."
    )
    keep_columns: tuple[str, ...] = setting((), flag="keep-column", help="Copy this column too. Repeatable.")
    coarsen: Mapping[str, str] = setting({}, metavar="NAME=EXPRESSION", help=COARSEN)
    delimiter: str | None = setting(None, help="One character, or 'tab' or 'space'.")
    decimal: Literal["point", "comma"] | None = setting(None, help="The decimal mark.")
    encoding: str | None = setting(None, help="Such as cp1250, for text that is not Unicode.")
    header: Literal["yes", "no"] | None = setting(None, help="Whether the first row names the columns.")
    spaces: Literal["keep", "trim"] | None = setting(
        None, help="keep: every name is as typed, with its spaces, even NA, #A, or 1.0 beside 1. Default: trim."
    )
    node_key: str | None = setting(None, metavar="PROPERTY", help="The node property that names nodes.")
    reciprocal: bool = setting(False, help=RECIPROCAL)
    bipartite: bool = setting(
        False, help="Sources and targets are two kinds of node, such as users and films, whose ids may overlap."
    )
    skip_unusable: bool = setting(
        False, help="Leave out rows that lack an end or a weight, or whose weight is too low."
    )
    force: bool = setting(False, help=FORCE)

    def __post_init__(self) -> None:
        check_settings(self)
        if self.combine == "count" and self.weight_column is not None:
            raise InputError("--combine count reads no weights. Leave out --weight-column, or give --combine sum.")
        named = {"tab": "\t", "\\t": "\t", "space": " "}.get(self.delimiter or "", self.delimiter)
        object.__setattr__(self, "delimiter", named)
        if named is not None and (len(named.encode()) != 1 or named in '"\r\n'):
            raise InputError("--delimiter must be one ASCII character, or 'tab' or 'space'.")
        try:
            "".encode(codecs.lookup(self.encoding or "utf-8").name)
        except LookupError:
            raise InputError(f"--encoding {self.encoding} is unknown. Try utf-8, cp1252 or cp1250.") from None
