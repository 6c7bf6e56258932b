"""Carrying property values from one server to another unchanged.

Temporal values travel as text. The driver would turn the offset Z into the zone UTC, and cannot decode
some zones and years at all. No property is a map, so a map marks such a value.
"""

TEMPORAL = {
    "ZONED DATETIME": "datetime",
    "LOCAL DATETIME": "localdatetime",
    "ZONED TIME": "time",
    "LOCAL TIME": "localtime",
    "DATE": "date",
    "DURATION": "duration",
}


def packed(entity: str) -> str:
    """Cypher for the list of the entity's values under $keys."""
    kind = " ".join(f"WHEN items[0] IS :: {name} NOT NULL THEN '{function}'" for name, function in TEMPORAL.items())
    # Two servers' zone tables can disagree about an offset, so a zoned value also travels as an instant.
    instants = "[each IN items WHERE kind = 'datetime' | [each.epochSeconds, each.nanosecond, each.timezone]]"
    return (
        f"[v IN [key IN $keys | {entity}[key]] | "
        "[items IN [CASE WHEN v IS :: LIST<ANY> NOT NULL THEN v ELSE [v] END] | "
        f"[kind IN [CASE {kind} END] | CASE WHEN kind IS NULL THEN v ELSE "
        f"{{kind: kind, list: v IS :: LIST<ANY>, texts: [each IN items | toString(each)], instants: {instants}}} "
        "END][0]][0]]"
    )


def unpacked(value: str) -> str:
    """Cypher that undoes `packed` for one value."""
    instant = "datetime({epochSeconds: each[0], nanosecond: each[1], timezone: each[2]})"
    cases = [f"WHEN 'datetime' THEN [each IN {value}.instants | {instant}]"]
    cases += [f"WHEN '{kind}' THEN [each IN {value}.texts | {kind}(each)]" for kind in list(TEMPORAL.values())[1:]]
    return (
        f"CASE WHEN NOT {value} IS :: MAP NOT NULL THEN {value} ELSE "
        f"[items IN [CASE {value}.kind {' '.join(cases)} END] | "
        f"CASE WHEN {value}.list THEN items ELSE items[0] END][0] END"
    )
