"""A guess at a column needs evidence. A wrong one could publish the secret as names, and would still verify."""

import itertools
import re
import shlex
from collections.abc import Collection, Mapping, Sequence
from functools import cache

import polars as pl

from neo4j_anonimos.ends.files.table.cells import AMOUNT, MISSING, MOMENT, ROLES, TO_COUNT, Cells
from neo4j_anonimos.errors import InputError
from neo4j_anonimos.support.headers import are_a_pair, names_ids, simplified_name

NO_WEIGHTS = "It has no weights, and it needs a source, a target and a weight for each edge."
SAMPLE_ROWS = 1000
MOST_SUGGESTED = 8
WHOLE = r'^"?-?\d+(\.0+)?"?$'
SINCE_1970 = r"^(9[4-9]|1\d\d|2[01]\d)\d{7}(\d{3}){0,3}(\.\d+)?$"  # From 2000 to 2039, in seconds or finer.
TIME_NAME = r"(start|end)(time)?|ts?|when|.*(time|timestamp|date)|(sent|created|called|paid)(at|on)?"
INDEX_NAME = r"unnamed\d*|index|indexlevel0|(row|edge)(id|number)?"
COUNTER_NAMES = ("", "id", "n", "no", "nr")


class Evidence:
    def __init__(self, cells: Cells, roles: Sequence[str]):
        self._cells = cells
        self._roles = roles
        self._titles = cells.titles
        self._sample = cache(self._first_values)

    def completed(self, chosen: Mapping[str, int], given: Collection[str]) -> list[int]:
        """A column for each role. The `chosen` ones are named by the header, or `given` by flags."""
        missing = [role for role in self._roles if role not in chosen]
        spare = self._spare(chosen) if missing else []
        roles = {**chosen, **dict(zip(missing, spare, strict=False))}
        if len(spare) < len(missing) or ("weight" in missing and not self._may_be_the_weight(roles["weight"])):
            raise self._too_few(chosen, missing)
        is_forced = len(spare) == len(missing) and bool(self._cells.names or self._cells.frame.width <= 3)
        if "weight" in missing and not is_forced:
            raise self.doubt("It is unclear which column is the weight", chosen)
        source, target = roles["source"], roles["target"]
        guessed = [roles[end] for end in ROLES[:2] if end in missing]
        if guessed and not self._are_ends(roles, guessed, is_forced, "weight" not in missing):
            amounts = [self._cells.labels[column] for column in guessed if self._holds_amounts(column)]
            cause = f"The numbers in {amounts[-1]!r} could be the secret weights, and not nodes" if amounts else ""
            raise self.doubt(cause or "It is unclear which columns hold the nodes", chosen)
        if not {*ROLES[:2]} & {*given} and (self._is_a_period(source, target) or (guessed and source > target)):
            cause = "may not be the two ends" if guessed else "could be times, and not nodes"
            weight = {role: column for role, column in chosen.items() if role == "weight"}
            raise self.doubt(f"{self._cells.labels[source]!r} and {self._cells.labels[target]!r} {cause}", weight)
        return [roles[role] for role in self._roles]

    def holds_times(self, column: int) -> bool:
        """A large number may as well be an id, so its title or its place must speak for a time."""
        title = simplified_name(self._titles[column])
        may_be_seconds = re.fullmatch(TIME_NAME, title) if self._cells.names else column >= 2
        return self._share(column, f"{MOMENT}|{SINCE_1970}" if may_be_seconds else MOMENT) == 1

    def doubt(self, cause: str, chosen: Mapping[str, int]) -> InputError:
        """With the flags for the likeliest reading."""
        cells = self._cells
        advice = "Give " + " and ".join(f"--{role}-column" for role in self._roles) + "."
        if likely := self._likeliest(chosen):
            labels = [cells.labels[likely[role]] for role in self._roles]
            words = labels if cells.names else [likely[role] + 1 for role in self._roles]
            flags = [f"--{role}-column {shlex.quote(str(word))}" for role, word in zip(ROLES, words, strict=False)]
            secret = f", and {labels[2]!r} holds the secret weights" if "weight" in likely else ""
            advice = f"If edges go from {labels[0]!r} to {labels[1]!r}{secret}, give: {' '.join(flags)}"
        notes = [f"{cause}. {cells.describe_columns()}"]
        numeric = all(self._share(column, AMOUNT) == 1 for column in range(1, min(cells.frame.width, MOST_SUGGESTED)))
        if cells.names and numeric and not chosen and self._sample(0).is_unique().all():
            notes.append("If it is a matrix, such as people by films, save it with a row for each edge.")
        if "weight" in self._roles and "weight" not in chosen:
            notes.append(TO_COUNT)
        return InputError(" ".join([*notes, advice]))

    def _too_few(self, chosen: Mapping[str, int], missing: Sequence[str]) -> InputError:
        labels = self._cells.labels
        unused = [column for column in range(len(labels)) if column not in chosen.values()]
        notes = [f"{labels[each]!r} could be times." for each in unused if self.holds_times(each)]
        notes += [f"{labels[each]!r} looks like a row number." for each in unused if self._is_index(each)]
        if "weight" in missing:
            notes.append(TO_COUNT)
        flags = ", ".join(f"--{role}-column" for role in missing)
        cause = NO_WEIGHTS if "weight" in missing else "It needs a source and a target."
        return InputError(" ".join([cause, self._cells.describe_columns(), *notes, f"Or give {flags} or --delimiter."]))

    def _are_ends(self, roles: Mapping[str, int], guessed: list[int], is_forced: bool, weight_is_known: bool) -> bool:
        ends = roles["source"], roles["target"]
        amounts = [column for column in guessed if self._holds_amounts(column)]
        if any(self._share(column, WHOLE) < 0.99 for column in amounts):
            return False
        partners = [title for title in self._titles if are_a_pair(self._titles[ends[0]], title)]
        if partners == [self._titles[ends[1]]] or (is_forced and not amounts):
            return True
        if self._cells.names and not weight_is_known:  # Small amounts are also ids, by chance.
            return False
        others_are_no_nodes = "weight" not in roles or self._share(roles["weight"], WHOLE) < 1
        return (is_forced and not self._cells.names and others_are_no_nodes) or self._name_the_same_nodes(*ends)

    def _name_the_same_nodes(self, one: int, other: int) -> bool:
        """Most names of one column are in the other. So are five ratings among many ids, but not the reverse."""
        columns = [self._cells.frame.to_series(column).cast(pl.String) for column in (one, other)]
        shares = []
        for here, there in (columns, columns[::-1]):
            names = here.gather_every(len(here) // SAMPLE_ROWS + 1).drop_nulls().str.strip_chars().unique()
            found = there.filter(there.is_in(pl.concat([names, " " + names]).implode()))
            shares.append(found.n_unique() / max(len(names), 1))
        return max(shares) >= 0.5 and min(shares) >= 0.05

    def _is_a_period(self, source: int, target: int) -> bool:
        """As 'from' and 'to' are, with years, after two other columns."""
        if simplified_name(self._titles[source]) not in ("start", "from") or source < 2 or len(self._titles) < 5:
            return False
        starts, ends = (self._cells.frame.to_series(end).cast(pl.Float64, strict=False) for end in (source, target))
        return bool((starts <= ends).fill_null(False).all())

    def _likeliest(self, chosen: Mapping[str, int]) -> dict[str, int] | None:
        likely = {**chosen}
        spare = [column for column in self._spare(chosen)[:MOST_SUGGESTED] if len(self._sample(column))]
        if "weight" in self._roles and "weight" not in likely:
            if not (amounts := [column for column in spare if self._holds_amounts(column)]):
                return None
            likely["weight"] = min(amounts, key=lambda column: (self._share(column, WHOLE) == 1, column < 2))
            spare.remove(likely["weight"])
        missing = [end for end in ROLES[:2] if end not in likely]
        if len(missing) == 2:
            spare = next(([*two] for two in itertools.combinations(spare, 2) if self._name_the_same_nodes(*two)), spare)
        return likely | dict(zip(missing, spare, strict=False)) if len(spare) >= len(missing) else None

    def _spare(self, chosen: Mapping[str, int]) -> list[int]:
        columns = (column for column in range(self._cells.frame.width) if column not in chosen.values())
        return [column for column in columns if not (self.holds_times(column) or self._is_index(column))]

    def _may_be_the_weight(self, column: int) -> bool:
        """A first column with no title, or called id, numbers the rows even after some were filtered out."""
        is_untitled_first = bool(self._cells.names) and column == 0 and not simplified_name(self._titles[0])
        return self._share(column, AMOUNT) > 0 and not is_untitled_first

    def _holds_amounts(self, column: int) -> bool:
        are_ids = self._share(column, WHOLE) == 1 and names_ids(self._titles[column])
        return self._share(column, AMOUNT) >= 0.75 and not are_ids

    def _is_index(self, column: int) -> bool:
        """Counting up is not enough, since sources may do that too."""
        numbers = self._sample(column).cast(pl.Int64, strict=False).to_list()
        counts_up = len(numbers) > 1 and numbers in ([*range(len(numbers))], [*range(1, len(numbers) + 1)])
        title = re.sub(r"[\W_]", "", self._titles[column].lower())
        return bool(self._cells.names and (re.fullmatch(INDEX_NAME, title) or (counts_up and title in COUNTER_NAMES)))

    def _share(self, column: int, pattern: str) -> float:
        values = self._sample(column)
        return int(values.str.contains(pattern).sum()) / max(len(values), 1)

    def _first_values(self, column: int) -> pl.Series:
        values = self._cells.frame.to_series(column).head(SAMPLE_ROWS)
        if values.dtype.is_nested() or values.dtype in (pl.Binary, pl.Duration, pl.Object):
            return pl.Series(dtype=pl.String)
        texts = values.cast(pl.String).drop_nulls().str.strip_chars()
        return texts.filter(~texts.is_in(MISSING))
