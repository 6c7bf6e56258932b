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


def names_nodes(title: str) -> bool:
    """A bare 'id' does not, since it may as well be the row's."""
    word = simplified_name(title) or re.sub(r"[\W_]|id$", "", title.lower())
    return not NODES.isdisjoint({word, word.removesuffix("s"), word.removesuffix("name")})


def names_a_group(title: str) -> bool:
    return bool(GROUP.fullmatch(title))


def is_usual_header(cell: str) -> bool:
    title = cell.strip()
    is_end = any(simplified_name(title) in pair for pair in END_NAMES)
    return is_end or names_nodes(title) or names_a_group(title) or bool(KEY.fullmatch(title))
