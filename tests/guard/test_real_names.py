"""Real names in copied values."""

import random

import numpy as np
import pytest

from neo4j_anonimos.graph.relationships import untyped
from neo4j_anonimos.privacy.guard.real_names import NameCount, RealNames

COUNT = 40
RING = untyped(np.arange(COUNT), (np.arange(COUNT) + 1) % COUNT)
FIRST = ["Ada", "Bo", "Cy", "Dana", "Émile", "Fay", "Gus", "Hal"]
PEOPLE = [f"{first} {last}" for first in FIRST for last in ("Ng", "Okafor", "Papp", "Quinn", "Ruiz")]
HANDLES = [name.replace(" ", "").lower() for name in PEOPLE]
SMALL, LARGE = range(1, COUNT + 1), [100_000 + 37 * node for node in range(COUNT)]
SCATTERED = random.Random(0).sample(range(COUNT), COUNT)


def gives_away(names, value):
    count = NameCount(RealNames([[*names]], RING))
    for node in range(COUNT):
        count.add(value(node), [node])
    return count.gives_names_away


FOUND = {
    "within a word": (HANDLES, lambda n: f"x{HANDLES[n]}99@example.org"),
    "in a list, in capitals": (HANDLES, lambda n: ["x", f"to {HANDLES[n].upper()}"]),
    "with other punctuation": (PEOPLE, lambda n: PEOPLE[n].lower().replace(" ", ".") + "@example.org"),
    "last name first, with no accents": (PEOPLE, lambda n: ", ".join(PEOPLE[n].replace("É", "E").split()[::-1])),
    "one node's own": (PEOPLE, lambda n: f"{PEOPLE[n]} was here" if n == 7 else f"note {n}"),
    "of a few strangers": (PEOPLE, lambda n: f"met {PEOPLE[SCATTERED[n]]}" if n < 3 else f"note {n}"),
    "of strangers, as one word": (HANDLES, lambda n: HANDLES[SCATTERED[n]] if n % 4 == 0 else None),
    "a stranger's long number": (LARGE, lambda n: LARGE[SCATTERED[n]]),
    "the same as a float": (LARGE, lambda n: float(LARGE[SCATTERED[n]])),
    "a neighbour's small number": (SMALL, lambda n: SMALL[(n + 1) % COUNT]),
    "its own small number": (SMALL, lambda n: n + 1),
    "its own, among others": (SMALL, lambda n: f"2019, by user{n + 1}"),
    "within a longer number": (LARGE, lambda n: [f"DE00{LARGE[n]}00"]),
    "a letter, as a word": (
        [chr(0x61 + n) if n < 26 else f"x{n}y" for n in range(COUNT)],
        lambda n: f"{chr(0x61 + n)} to",
    ),
}
UNRELATED = {
    "years": (SMALL, lambda n: 1990 + SCATTERED[n]),
    "years as text": (SMALL, lambda n: f"since {1990 + SCATTERED[n]}"),
    "ages among small names": (SMALL, lambda n: 18 + SCATTERED[n] // 2),
    "ratings": (SMALL, lambda n: 1 + SCATTERED[n] % 5),
    "vectors": (SMALL, lambda n: [0.19, float(n + 1)]),
    "salaries among long names": (LARGE, lambda n: 90_000 + 1_001 * SCATTERED[n]),
    "cities": (PEOPLE, lambda n: ["Oslo", "Cyprus", "Bonn", "Halle"][n % 4]),
    "a word that is also one name": ([*HANDLES[1:], "guest"], lambda n: ["guest", "member", "owner"][n % 3]),
    "letters inside words": (
        [chr(0x61 + n) if n < 26 else "" for n in range(COUNT)],
        lambda n: "abcdefghijklmnopqrstuvwxyz",
    ),
}


@pytest.mark.parametrize(("names", "value"), FOUND.values(), ids=FOUND)
def test_real_names_are_found(names, value):
    assert gives_away(names, value)


@pytest.mark.parametrize(("names", "value"), UNRELATED.values(), ids=UNRELATED)
def test_chance_matches_pass(names, value):
    assert not gives_away(names, value)
