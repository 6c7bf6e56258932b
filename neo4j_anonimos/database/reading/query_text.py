"""What a query's text says about its columns. It goes by names alone, so it may find too many."""

import re

TOKEN = re.compile(r"""//[^\n]*|/\*.*?\*/|(`(?:[^`]|``)*`|'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|\w+|\S)""", re.S)
STARTS_AN_ITEM = {",", "RETURN", "WITH", "UNWIND", "YIELD"}
DEPTH = dict.fromkeys(")]}", 1) | dict.fromkeys("([{", -1)


def words_in(query: str) -> set[str]:
    return {_bare(token) for token in _tokens(query)}


def words_behind(query: str, column: str) -> set[str]:
    """Every word in the column's expression, and in those of the variables that it uses."""
    if re.search(r"\bLET\b", query, re.IGNORECASE):  # It defines variables with no AS.
        return words_in(query)
    definitions, words, pending = _definitions(_tokens(query)), set[str](), [column]
    while pending:
        fresh = set(definitions.get(pending.pop(), ())) - words
        words |= fresh
        pending += fresh
    return words


def _tokens(query: str) -> list[str]:
    return list(filter(None, TOKEN.findall(re.sub(r"\b(STARTS|ENDS)\s+WITH\b", "=", query, flags=re.IGNORECASE))))


def _bare(token: str) -> str:
    return token[1:-1].replace("``", "`") if token[0] in "`'\"" else token


def _definitions(tokens: list[str]) -> dict[str, list[str]]:
    """The words of each `expression AS name`, found by walking back from AS."""
    found: dict[str, list[str]] = {}
    for end in (place for place, token in enumerate(tokens[:-1]) if token.upper() == "AS"):
        start, depth = end, 0
        while start and depth >= 0 and (depth or tokens[start - 1].upper() not in STARTS_AN_ITEM):
            start -= 1
            depth += DEPTH.get(tokens[start], 0)
        found.setdefault(_bare(tokens[end + 1]), []).extend(map(_bare, tokens[start:end]))
    return found
