"""Telling a release that someone damaged from one whose source has moved on."""

from typing import NamedTuple

from neo4j_anonimos.errors import MismatchError
from neo4j_anonimos.release.figures import SinceReleaseFigures
from neo4j_anonimos.support.words import counted


class SinceRelease(NamedTuple):
    """Only published values are compared. An edited secret weight leaves no trace, since we store nothing of it."""

    published_at: str
    intact: bool | None
    """Whether the published weights are as we wrote them. None if an old record cannot tell."""
    added: int
    removed: int
    """Relationships that the query selects and the release lacks; and the other way round."""

    @property
    def message(self) -> str:
        if self.intact is False:
            return (
                f"The release is damaged: someone has changed what was published at {self.published_at}. "
                "Publish again to repair it."
            )
        state = f"The published weights are intact: they are as they were written at {self.published_at}."
        if self.intact is None:
            state = f"The record of {self.published_at} is too old to tell whether someone changed the release."
        changes = "it has the same relationships, but their weights may have been edited"
        if self.added or self.removed:
            changes = f"the query now selects {counted(self.added, 'relationships')} more, and {self.removed:,} fewer"
        return (
            f"{state} The source may have changed since the release: {changes}. If it has not, check that the query "
            "and the options are those of the release. Publish again to bring it up to date."
        )

    def to_json(self) -> SinceReleaseFigures:
        return SinceReleaseFigures(
            published_at=self.published_at,
            intact=self.intact,
            added=self.added,
            removed=self.removed,
            message=self.message,
        )

    def error(self, finding: str) -> MismatchError:
        return MismatchError(f"{finding} {self.message}", {"verified": False, "since_release": self.to_json()})
