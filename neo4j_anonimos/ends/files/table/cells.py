"""A table before its columns have their roles, and what a cell may look like."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

ROLES = ("source", "target", "weight")
CURRENCY = "[$¢£¤¥֏৳฿₠-₿￥]"
DAY = r"\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-./]\d\d?[-./](\d\d){1,2}"
TIME_OF_DAY = r"\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[aApP][mM]|Z|[-+]\d\d:?\d\d)?"
MOMENT = rf"^(({DAY})([T ].*)?|{TIME_OF_DAY})$"  # And no IP or MAC address.
NUMBER = r"(\d+([.,'’ \xa0\u202f]\d{2,3})*([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?"
AMOUNT = rf'^"?[-+−(]?([A-Z]{{0,3}}{CURRENCY} ?|[A-Z]{{3}} )?-?{NUMBER}(\s?\D{{1,4}}|\s[a-z]+)?$'
"""Whatever could be a weight, such as $120, EUR 120 or 12 km."""
MISSING = ["", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "None", "\\N"]
TO_COUNT = "If each row is one event, such as a message, give --combine count."


@dataclass(repr=False)
class Cells:
    frame: pl.DataFrame
    names: Sequence[str] | None
    """None with no header."""
    kind: str
    lines: pl.Series | None = None
    """Of each row, if the cells are text that people may have typed."""
    european: bool = False
    """Whether the dialect makes 1.234 doubtful too."""
    notes: list[str] = field(default_factory=list)
    """For the summary."""

    # What the format itself declares.
    directed: set[bool] = field(default_factory=set)
    ends_come_first: bool = False
    has_two_kinds: bool = False
    """Then a source and a target with the same id are two nodes."""
    nodes: Sequence[str] = ()
    node_data: dict[str, dict[str, str]] = field(default_factory=dict)

    @property
    def from_text(self) -> bool:
        return self.lines is not None

    @property
    def titles(self) -> Sequence[str]:
        return self.names or [""] * self.frame.width

    @cached_property
    def labels(self) -> list[str]:
        """What messages call the columns. A title with a number may be a row of data, unless pandas numbered it."""
        numbers = [name for name in self.titles if name.isdecimal()]
        shown = numbers if numbers == [*map(str, range(len(numbers)))] else ()
        return [
            name if name in shown or (name and not re.search(r"(?<!\w)\d", name)) else f"column {place}"
            for place, name in enumerate(self.titles, 1)
        ]

    def describe_columns(self) -> str:
        if not self.names:
            return f"It has {self.frame.width} columns and no header."
        return f"Its columns are: {', '.join(self.labels[:30])}{', ...' if self.frame.width > 30 else '.'}"

    def place(self, row: int) -> str:
        return f"of edge {row + 1:,}" if self.lines is None else f"on line {self.lines[row]:,}"
