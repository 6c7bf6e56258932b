"""A real server whose element ids are rewritten on their way to us, and back. It simulates ids that we cannot get.

ELEMENT_IDS=long or ELEMENT_IDS=odd does that for every database test.
"""

import re

import neo4j
from neo4j.graph import Entity, Path

ORDINARY = re.compile(r"([45]):([0-9a-f-]{36}):(\d{1,12})")
OFFSET = 6917529027641081856  # The block format's ids of relationships appear to be of this size.
FORMS = {
    "long": (
        lambda kind, database, number: f"{kind}:{database}:{int(number) + OFFSET * (kind == '5')}",
        re.compile(r"(5):([0-9a-f-]{36}):(\d{19})"),
        lambda kind, database, number: f"{kind}:{database}:{int(number) - OFFSET}",
    ),
    "odd": (
        lambda kind, database, number: f"{int(number):x}/{database}/{kind}!",
        re.compile(r"([0-9a-f]+)/([0-9a-f-]{36})/([45])!"),
        lambda number, database, kind: f"{kind}:{database}:{int(number, 16)}",
    ),
}


def _changed(value, pattern, change):
    if isinstance(value, str):
        found = pattern.fullmatch(value)
        return change(*found.groups()) if found else value
    if type(value) is list:
        return [_changed(each, pattern, change) for each in value]
    if type(value) is dict:
        return {name: _changed(each, pattern, change) for name, each in value.items()}
    if isinstance(value, Path):
        _changed([*value.nodes, *value.relationships], pattern, change)
    elif isinstance(value, Entity):
        value._element_id = _changed(value.element_id, pattern, change)
        _changed([*getattr(value, "nodes", ())], pattern, change)
    return value


def rewrite_ids(monkeypatch, form):
    outward, rewritten, back = FORMS[form]
    run, records = neo4j.Result._run, neo4j.Result.__iter__

    def run_with_true_ids(result, query, parameters, *more, **named):
        return run(result, query, _changed(parameters, rewritten, back), *more, **named)

    def records_with_other_ids(result):
        for record in records(result):
            yield neo4j.Record(zip(record.keys(), _changed([*record], ORDINARY, outward), strict=True))

    monkeypatch.setattr(neo4j.Result, "_run", run_with_true_ids)
    monkeypatch.setattr(neo4j.Result, "__iter__", records_with_other_ids)
