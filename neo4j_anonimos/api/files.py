"""Jobs on files."""

from pathlib import Path

from neo4j_anonimos.ends.files.file_destination import FileDestination
from neo4j_anonimos.ends.files.frame_destination import FrameDestination
from neo4j_anonimos.ends.files.layout import Layout
from neo4j_anonimos.ends.files.source import TableSource
from neo4j_anonimos.pipeline import verbs
from neo4j_anonimos.pipeline.options import Options
from neo4j_anonimos.pipeline.results import Advice, Summary, Verification
from neo4j_anonimos.privacy.auditing.findings import Audit
from neo4j_anonimos.support.monitor import Progress
from neo4j_anonimos.support.whole_files import File


def anonymize_file(
    original: File,
    release: File,
    options: Options | None = None,
    layout: Layout | None = None,
    *,
    key: str | bytes | None = None,
    progress: Progress | None = None,
) -> Summary:
    """Read an edge list, and write a verified release of it: whole, or not at all.

    The `original` is delimited text, a workbook, Parquet or GraphML. The `release` ends in .csv, .csv.gz, .parquet or
    .graphml. `help(neo4j_anonimos)` has the arguments and errors that all jobs share.

    >>> anonymize_file("edges.csv", "release.csv", Options(preserve="degree", top=3)).verified
    True
    """
    return verbs.publish(TableSource(Path(original), layout), FileDestination(Path(release)), options, key, progress)


def verify_file(
    original: File,
    release: File,
    options: Options | None = None,
    layout: Layout | None = None,
    *,
    key: str | bytes | None = None,
    progress: Progress | None = None,
) -> Verification:
    """Check that a release file keeps its answers. A wrong answer is in the result, and no error.

    >>> _ = anonymize_file("edges.csv", "release.csv", Options(preserve="degree"))
    >>> verify_file("edges.csv", "release.csv").verified
    True
    """
    return verbs.verify(TableSource(Path(original), layout), FileDestination(Path(release)), options, key, progress)


def audit_file(
    original: File,
    release: File,
    options: Options | None = None,
    layout: Layout | None = None,
    *,
    key: str | bytes | None = None,
    progress: Progress | None = None,
) -> Audit:
    """Measure what a release file gives away.

    >>> _ = anonymize_file("edges.csv", "release.csv", Options(preserve="nearest", k=1, audit=False))
    >>> audit_file("edges.csv", "release.csv").verdict
    'high'
    """
    return verbs.audit(TableSource(Path(original), layout), FileDestination(Path(release)), options, key, progress)


def advise_file(
    original: File,
    options: Options | None = None,
    layout: Layout | None = None,
    *,
    key: str | bytes | None = None,
    progress: Progress | None = None,
) -> Advice:
    """Measure what each of several candidate jobs on a file would give away. Nothing is written.

    >>> advise_file("edges.csv", Options(preserve="degree", max_exposure="high")).recommended
    '--preserve degree'
    """
    return verbs.advise(TableSource(Path(original), layout), FrameDestination(), options, key, progress)
