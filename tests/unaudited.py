"""The jobs, for tests that are not about the audit. It takes seconds, and refuses many of the answers that they try.

They still audit if the options ask for that. `tests/job/test_defaults.py` runs the jobs as they come.
"""

from dataclasses import replace

import neo4j_anonimos
from neo4j_anonimos import Options


def _unaudited(options):
    options = options or Options()
    return replace(options, audit=bool(options.audit))


def anonymize(graph, options=None, **more):
    return neo4j_anonimos.anonymize(graph, _unaudited(options), **more)


def anonymize_file(original, release, options=None, *layout, **more):
    return neo4j_anonimos.anonymize_file(original, release, _unaudited(options), *layout, **more)


def publish(driver, selection, options=None, *output, **more):
    return neo4j_anonimos.publish(driver, selection, _unaudited(options), *output, **more)
