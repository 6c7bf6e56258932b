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
    kind = " ".join(f"WHEN one IS :: {name} NOT NULL THEN '{function}'" for name, function in TEMPORAL.items())
    return (
        f"[v IN [key IN $keys | {entity}[key]] | "
        "[kind IN [one IN [CASE WHEN v IS :: LIST<ANY> NOT NULL THEN head(v) ELSE v END] | "
        f"CASE {kind} END] | CASE WHEN kind IS NULL THEN v "
        "WHEN v IS :: LIST<ANY> THEN {kind: kind, texts: [each IN v | toString(each)]} "
        "ELSE {kind: kind, text: toString(v)} END][0]]"
    )


def unpacked(value: str) -> str:
    """Cypher that undoes `packed` for one value."""

    def parsed(text: str) -> str:
        cases = " ".join(f"WHEN '{function}' THEN {function}({text})" for function in TEMPORAL.values())
        # Two servers' zone tables can disagree about an offset, so keep the instant and then name its zone.
        instant, zone = f"datetime(split({text}, '[')[0])", f"replace(split({text}, '[')[1], ']', '')"
        zoned = f"datetime({{datetime: {instant}, timezone: {zone}}})"
        return f"CASE WHEN {text} ENDS WITH ']' THEN {zoned} ELSE CASE {value}.kind {cases} END END"

    return (
        f"CASE WHEN NOT {value} IS :: MAP NOT NULL THEN {value} WHEN {value}.texts IS NULL "
        f"THEN {parsed(f'{value}.text')} ELSE [each IN {value}.texts | {parsed('each')}] END"
    )
