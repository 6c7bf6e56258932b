"""What people call the columns of edge lists, and of lists of nodes."""

import re

# As `simplified_name` leaves them. In an edge list, the first two pairs outrank all that follow them.
FORMAL_END_NAMES = (
    (":start", ":end"),
    ("source", "target"),
    ("start", "end"),
    ("from", "to"),
    *((start, end) for start in ("src", "origin") for end in ("dst", "dest", "destination")),
    ("node1", "node2"),
    ("u", "v"),
)
EVENT_END_NAMES = (("caller", "callee"), ("sender", "receiver"), ("sender", "recipient"), ("payer", "payee"))
END_NAMES = FORMAL_END_NAMES + EVENT_END_NAMES
PEOPLE = {"user", "customer", "member", "person", "reviewer", "author", "actor", "student"}
NODES = PEOPLE | {"node", "name", "fullname", "source", "people", "employee", "client", "patient", "account", "who"}
KEY = re.compile(r"(.*[\s_.-])?(id|key|name|e-?mail|no|number|code)s?|.*(?-i:[a-z](Id|ID|Name))", re.IGNORECASE)
GROUP = re.compile(r"community(.?id)?|modularity.?class", re.IGNORECASE)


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


def names_a_group(title: str) -> bool:
    return bool(GROUP.fullmatch(title))


def is_usual_header(cell: str) -> bool:
    title = cell.strip()
    return bool(end_name(title) or KEY.fullmatch(title)) or names_nodes(title) or names_a_group(title)
