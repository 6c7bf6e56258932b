"""What people call the columns of edge lists, and of lists of nodes."""

import re

# As `simplified_name` leaves them. In an edge list, the first two pairs outrank all that follow them.
END_NAMES = (
    (":start", ":end"),
    ("source", "target"),
    ("start", "end"),
    ("from", "to"),
    *((start, end) for start in ("src", "origin") for end in ("dst", "dest", "destination")),
    ("node1", "node2"),
    ("u", "v"),
    ("caller", "callee"),
    ("sender", "receiver"),
    ("sender", "recipient"),
    ("payer", "payee"),
)
WEIGHTS = ("weight", "weights", "cost", "strength", "trust", "rating", "distance", "value", "count", "w")
THINGS = {"item", "movie", "film", "product", "book", "business", "song", "track", "artist", "paper", "course", "game"}
THINGS |= {"merchant", "shop", "store", "restaurant"}
PEOPLE = {"user", "customer", "member", "person", "reviewer", "author", "actor", "student"}
NODES = PEOPLE | {"node", "name", "fullname", "source", "people", "employee", "client", "patient", "account", "who"}
KEY = re.compile(r"(.*[\s_.-])?(id|key|name|e-?mail|no|number|code)s?|.*(?-i:[a-z](Id|ID|Name))", re.IGNORECASE)
GROUP = re.compile(r"(community|group)(.?id)?|modularity.?class", re.IGNORECASE)


def simplified_name(name: str) -> str:
    """Without case, punctuation, or a trailing "node" or "id"."""
    name = re.sub(r"\(.*\)$|\{.*\}$|:(int|long|float|double)$|^\w+\.", "", name.strip().lower())
    if declared := re.search(r":(start|end)_id\b|^_(start|end)$", name):  # As neo4j-admin and APOC write them.
        return f":{declared[1] or declared[2]}"
    return re.sub(r"(node)?(id)?$", "", re.sub(r"[\W_]", "", name))


def end_name(title: str) -> str:
    """Which of the END_NAMES it is, or begins with, as from_station does. Empty if none."""
    first_word = re.split(r"[\s_.-]|(?<=[a-z])(?=[A-Z])", title.strip())[0]
    ends = {end for pair in END_NAMES for end in pair}
    return next((word for word in (simplified_name(title), first_word.lower()) if word in ends), "")


def names_nodes(title: str) -> bool:
    """A bare 'id' does not, since it may as well be the row's."""
    word = simplified_name(title) or re.sub(r"[\W_]|id$", "", title.lower())
    return not NODES.isdisjoint({word, re.sub(r"(s|name|\d)$", "", word)})


def names_ids(title: str) -> bool:
    """So that whole numbers under it are no amounts."""
    is_thing = simplified_name(title) in THINGS or title.lower().endswith("node")
    return is_thing or names_nodes(title) or bool(KEY.fullmatch(title))


def are_a_pair(one: str, other: str) -> bool:
    """As from_station and to_station are, or titles that differ in one short part: id1 and id2, a.id and b.id."""
    stems = {re.sub(r"^\w\.|(?<=\D)\d$|[_ .]\w$", "", title) for title in (one, other)}
    are_letters = (one.lower(), other.lower()) in (("a", "b"), ("i", "j"), ("x", "y"))
    return (len(stems) == 1 and one != other) or are_letters or (end_name(one), end_name(other)) in END_NAMES


def are_two_kinds(one: str, other: str) -> bool:
    """As userId and movieId are."""
    names = {simplified_name(one), simplified_name(other)}
    return bool(names & PEOPLE and names & THINGS)


def names_a_group(title: str) -> bool:
    return bool(GROUP.fullmatch(title))


def is_usual_header(cell: str) -> bool:
    title = cell.strip()
    return bool(end_name(title) or KEY.fullmatch(title)) or names_nodes(title) or names_a_group(title)
