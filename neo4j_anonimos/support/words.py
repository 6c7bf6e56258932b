"""Text for people: counts in words, and results as labelled lines."""

import re
import shutil
import sys
import textwrap
from collections.abc import Sequence

INDENT = 10


def counted(count: int, plural: str) -> str:
    return f"{count:,} {plural.removesuffix('s') if count == 1 else plural}"


def printable(text: str) -> str:
    """Names come from the user's graph, and must not steer the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def text_table(lines: Sequence[tuple[str, str | None]]) -> str:
    """A line with no text is left out."""
    return "\n".join(f"{label:<{INDENT}}" + _indented(text) for label, text in lines if text)


def _indented(text: str) -> str:
    """Wrapped on a terminal. In a log, each line stays whole for those who search it."""
    lines = printable(text).split("\n")
    if sys.stdout.isatty():
        width = max(shutil.get_terminal_size().columns - INDENT, 70)
        wrapper = textwrap.TextWrapper(width, break_long_words=False, break_on_hyphens=False)
        lines = [part for line in lines for part in wrapper.wrap(line)]
    return ("\n" + " " * INDENT).join(lines)
