"""The jobs, for tests that are not about the gate. The audit takes seconds, and refuses many answers that they try.

Here a job is audited only if the test asks for that, and held only to a limit that the test gives.
`tests/job/test_defaults.py` and `tests/database/test_defaults.py` run the jobs as they come.
"""

from dataclasses import replace

import neo4j_anonimos
from neo4j_anonimos import Options


def _ungated(options):
    options = options or Options()
    if options.audit or options.report or options.exposed_file:
        return replace(options, max_exposure=options.max_exposure or "high")
    return replace(options, audit=False)


def ungated_command(arguments):
    arguments = [*map(str, arguments)]
    flags = {each.partition("=")[0] for each in arguments}
    if arguments[:1] not in (["anonymize"], ["publish"]) or "--max-exposure" in flags:
        return arguments
    return [*arguments, "--max-exposure=high" if flags & {"--audit", "--report", "--exposed-file"} else "--no-audit"]


def anonymize(graph, options=None, **more):
    return neo4j_anonimos.anonymize(graph, _ungated(options), **more)


def anonymize_file(original, release, options=None, *layout, **more):
    return neo4j_anonimos.anonymize_file(original, release, _ungated(options), *layout, **more)


def publish(driver, selection, options=None, *output, **more):
    return neo4j_anonimos.publish(driver, selection, _ungated(options), *output, **more)
