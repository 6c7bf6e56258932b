"""What a query reads, according to the server's own plan for it.

The server has resolved the query's syntax, so each step of the plan is in one canonical form.
"""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from neo4j_anonimos.privacy.guard.leaks import WeightInputs

TOKEN = re.compile(r"""`(?:[^`]|``)*`|"(?:[^"\\]|\\.)*"|\$?\w+|\S""", re.DOTALL)
DEPTH = dict.fromkeys("([{", 1) | dict.fromkeys(")]}", -1)
ROW_BY_ROW = ("Projection", "Unwind", "Distinct", "OrderedDistinct")
MEASURING = {"size", "length", "reduce", "getDegree"}
NOT_A_VALUE = {"cache", "cacheN", "cacheR", "cacheFromStore", "cacheNFromStore", "cacheRFromStore"}
NOT_A_VALUE |= {"IN", "WHEN", "THEN", "ELSE", "AND", "OR", "NOT"}


class Step(NamedTuple):
    operator: str
    tokens: list[str]
    below: list["Step"]

    def walk(self) -> Iterator["Step"]:
        yield self
        for child in self.below:
            yield from child.walk()

    def definitions(self) -> Iterator[tuple[str, list[str]]]:
        """The variables that it sets, each with the tokens that it is made from."""
        if self.operator.startswith(("RollUp", "Let", "ProcedureCall")):  # Their details name variables with no AS.
            made_from = [token for step in self.walk() for token in step.tokens]
            yield from ((_bare(token), made_from) for token in self.tokens)
            return
        item = list[str]()
        depth = 0
        for token in [*self.tokens, ","]:
            depth += DEPTH.get(token, 0)
            if token != "," or depth:
                item.append(token)
                continue
            if item[-2:-1] == ["AS"]:
                yield _bare(item[-1]), item[:-2]
            item = []


class QueryPlan:
    def __init__(self, plan: Mapping[str, Any], parameters: Mapping[str, Any]):
        self._steps = [*_step(plan).walk()]
        self._parameters = parameters
        self._definitions = [(name, tokens, step) for step in self._steps for name, tokens in step.definitions()]

    def returns_id(self, column: str) -> bool:
        """Whether the column is id() of a node."""
        return any(name == column and tokens[:2] == ["id", "("] for name, tokens, _ in self._definitions)

    def own_properties(self, variable: str) -> frozenset[str] | None:
        """Those that a query on one scan reads by name from this variable. None if it reads anything else."""
        *steps, _scan = self._steps
        if not {step.operator for step in steps} <= {"ProduceResults", "Projection", "CacheProperties"}:
            return None
        tokens = ["", *(_bare(token) for step in steps for token in step.tokens), "", ""]
        if "MATCH" in tokens or any(True for _ in _patterns(tokens[1:-2])):  # A subquery within an expression.
            return None
        places = [place for place, token in enumerate(tokens) if token == variable and tokens[place - 1] != "."]
        if any(tokens[place + 1] != "." for place in places):
            return None
        return frozenset(tokens[place + 2] for place in places)

    def weight_inputs(self, columns: Sequence[str], *, derived: bool) -> WeightInputs:
        """What these columns are computed from. A filter chooses rows and adds no number, so it does not count."""
        expressions, operators = self._behind(columns)
        words = {token for tokens in expressions for token in tokens}
        properties = {_bare(token) for each in expressions for dot, token in itertools.pairwise(each) if dot == "."}
        properties |= {text for word in words if word[0] == "$" for text in _texts(self._parameters.get(word[1:]))}
        # Neo4j 2026 does not say what was unwound if only the number of rows is used.
        is_dynamic = not all(expressions) or any(map(self._has_computed_subscript, expressions))
        types: frozenset[str] | None = frozenset()
        has_pattern = any([*_patterns(each)] for each in expressions)
        may_count_relationships = derived or words & MEASURING or operators - {*ROW_BY_ROW} or has_pattern
        if may_count_relationships:
            patterns = [types for step in self._steps for types in _patterns(step.tokens)]
            may_read_any = not all(patterns) or "ProcedureCall" in operators
            types = None if may_read_any else frozenset().union(*patterns)
        return WeightInputs(None if is_dynamic else frozenset(properties), types)

    def _behind(self, columns: Sequence[str]) -> tuple[list[list[str]], set[str]]:
        """The columns' expressions, and those of the variables that they use; and the operators that compute them."""
        expressions = list[list[str]]()
        operators = set[str]()
        known = {*columns}
        pending = [*columns]
        while pending:
            wanted = pending.pop()
            for name, tokens, step in self._definitions:
                if name != wanted:
                    continue
                found = [tokens]
                if "Aggregation" in step.operator:  # count(*) names nothing, and counts what was unwound.
                    found += [each.tokens for each in step.walk() if each.operator == "Unwind"]
                operators.add(step.operator)
                expressions += found
                used = {_bare(token) for each in found for dot, token in itertools.pairwise(["", *each]) if dot != "."}
                pending += used - known
                known |= used
        return expressions, operators

    def _has_computed_subscript(self, tokens: list[str]) -> bool:
        """As in r[name], which may be any property."""
        for place, (before, token) in enumerate(itertools.pairwise(tokens), 1):
            if token == "[" and before not in NOT_A_VALUE and (before.isidentifier() or before[0] in "`)"):
                inside, *rest = tokens[place + 1 : place + 3]
                known = inside.isdecimal() or inside.startswith("$autoint") or inside[1:] in self._parameters
                if not (known and rest in (["]"], ["."])):
                    return True
        return False


def _step(plan: Mapping[str, Any]) -> Step:
    tokens = TOKEN.findall(plan.get("args", {}).get("Details") or "")
    return Step(plan["operatorType"].partition("@")[0], tokens, [*map(_step, plan.get("children", ()))])


def _patterns(tokens: list[str]) -> Iterator[set[str]]:
    """The types of each relationship in a pattern. One with none may be of any type."""
    for place, token in enumerate(tokens[1:-1], 1):
        if token != "-" or tokens[place - 1] not in ")<":
            continue
        if tokens[place + 1] == "-":
            yield set()
        elif tokens[place + 1] == "[":
            inside = [*itertools.takewhile(lambda each: each not in "]*({", tokens[place + 2 :])]
            named = inside[inside.index(":") + 1 :] if ":" in inside else []
            is_plain = not any(each[0] in "$!%" for each in named)
            yield {_bare(each) for each in named if each not in "|:" and is_plain}


def _bare(token: str) -> str:
    return token[1:-1].replace("``", "`") if token[0] == "`" else token


def _texts(value: Any) -> list[str]:
    items = value if isinstance(value, list) else [value]
    return [each for each in items if isinstance(each, str)]
