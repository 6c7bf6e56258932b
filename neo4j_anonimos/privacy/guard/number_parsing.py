"""Every number that a reader could find in a value. Text is read in several ways, since 1,234 has three meanings."""

import json
import re
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

from neo4j_anonimos.support.arrays import Floats

MOST_NUMBERS, LONGEST_TEXT = 8192, 100_000  # Of a larger value, both ends are read.

SIGN, EXPONENT, GROUPING = r"(?:(?<!\w)[-−])?", r"(?:[eE][-+]?\d{1,3}(?!\w))?", "'’_ \xa0\u202f"
PLAIN = re.compile(rf"{SIGN}(?:\d+(?:\.\d+)?|(?<![\w.])\.\d+){EXPONENT}")
POINT = re.compile(rf"{SIGN}(?:\d{{1,3}}(?:,\d\d)*(?:[,{GROUPING}]\d{{3}})+(?!\d)|\d+)(?:\.\d+)?{EXPONENT}")
COMMA = re.compile(rf"{SIGN}(?:\d{{1,3}}(?:[.{GROUPING}]\d{{3}})+(?!\d)|\d+)(?:,\d+)?{EXPONENT}")
NOTATIONS: dict[re.Pattern[str], Any] = {
    PLAIN: str.maketrans("−", "-"),
    POINT: str.maketrans("−", "-", "," + GROUPING),
    COMMA: str.maketrans("−,", "-.", "." + GROUPING),
}
CLOCK = r"\d{1,9}:\d\d(?::\d\d(?:\.\d+)?)?"
AMOUNT = re.compile(r"(-?\d{1,18}(?:\.\d+)?) ?([ywdhms])[a-z]{0,6}?(?![a-su-z])(?:t|,? )?", re.IGNORECASE)
TIME = re.compile(
    rf"(?<!\d)(?=-?\d)(?:(?P<date>\d{{4}}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{{4}})[T ]?|(?P<span>(?:{AMOUNT.pattern})+))?"
    rf"(?P<clock>{CLOCK})?",
    re.IGNORECASE,
)
DAY, MONTH = 86_400, 31 * 86_400  # Only order matters for dates, and no month is longer.
SECONDS = {"y": 12 * MONTH, "month": MONTH, "w": 7 * DAY, "d": DAY, "h": 3600, "m": 60, "s": 1}
LABEL = re.compile(r"[^\W\d]+(?=\W*$)")

Reading = tuple[Floats, list[Hashable]]
"""Numbers in order, and the word before each if they stand in text."""


def as_text(value: Any) -> str:
    if isinstance(value, bytes | bytearray):
        return value.decode("latin-1")
    return json.dumps(value, default=str, ensure_ascii=False) if isinstance(value, list | tuple | dict) else str(value)


def readings(value: Any) -> Iterator[tuple[int, Reading]]:
    """Each way to read the value, under a number that means the same for every value."""
    items = value if isinstance(value, list | tuple | bytes | bytearray) else [value]
    if {*map(type, items)} <= {int, float}:
        yield 0, (np.array(_ends(list(items), MOST_NUMBERS), dtype=np.float64), [])
        if not isinstance(value, bytes | bytearray):
            return
    text = _ends(as_text(value), LONGEST_TEXT)
    if text.isascii() and text.isdigit():  # As most names are. Every notation reads it alike, and it is no time.
        yield from enumerate([(np.array([float(text)]), [""])] * len(NOTATIONS), start=1)
        return
    for way, (notation, spelling) in enumerate(NOTATIONS.items(), start=1):
        found = _ends(list(notation.finditer(text)), MOST_NUMBERS)
        yield way, (np.array([float(each[0].translate(spelling)) for each in found]), [*map(_label, found)])
    times = _ends([each for each in TIME.finditer(text) if each[0]], MOST_NUMBERS)
    for way, day_first in enumerate((True, False), start=len(NOTATIONS) + 1):
        yield way, (np.array([_seconds(each, day_first) for each in times]), [*map(_label, times)])


def _ends(items: Any, most: int) -> Any:
    return items if len(items) <= most else items[: most // 2] + items[-most // 2 :]


def _label(number: re.Match[str]) -> str:
    """The word before a number, such as its JSON key, and the letters after it, such as its unit."""
    before = LABEL.search(number.string[max(0, number.start() - 24) : number.start()])
    after = number.string[number.end() : number.end() + 3].strip()
    return (before[0] if before else "") + (f" {after}" if after.isalpha() else "")


def _seconds(time: re.Match[str], day_first: bool) -> float:
    total = sum(
        float(part) * unit for part, unit in zip((time["clock"] or "0").split(":"), (3600, 60, 1), strict=False)
    )
    if time["date"]:
        first, second, third = map(int, re.split("[-./]", time["date"]))
        if "-" in time["date"]:
            year, month, day = first, second, third
        elif day_first:
            day, month, year = first, second, third
        else:
            month, day, year = first, second, third
        total += year * SECONDS["y"] + month * MONTH + day * DAY
    in_days = time.string[: time.start()].endswith("P")  # In ISO 8601, M means months until the T.
    for amount in AMOUNT.finditer(time["span"] or ""):
        unit = amount[2].lower()
        total += float(amount[1]) * SECONDS["month" if unit == "m" and in_days else unit]
        in_days &= not amount[0].endswith("T")
    return total
