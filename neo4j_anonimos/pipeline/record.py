"""What every release remembers of its job, wherever it goes. Analysts may read it."""

from dataclasses import dataclass, fields
from typing import Any

from neo4j_anonimos.graph.keys import Key
from neo4j_anonimos.pipeline.recorded_options import RecordedOptions


@dataclass(frozen=True, kw_only=True)
class JobRecord:
    options: RecordedOptions
    """What `verify` and `audit` need in order to ask the same questions."""
    history: tuple[RecordedOptions, ...] = ()
    """The other answers that have gone to this destination. See `pipeline.history`."""
    audited: bool | None = None
    """The verdict itself is confidential."""
    key_check: str | None = None
    withheld_check: str | None = None
    """A short hash under the key, which changes with whose weights are withheld."""

    def is_of_key(self, key: Key) -> bool | None:
        """None if it does not say."""
        return self.key_check == key.check if self.key_check else None

    @property
    def all_answers(self) -> tuple[RecordedOptions, ...]:
        return (*self.history, self.options)

    def answers_to_json(self) -> dict[str, Any]:
        return {"options": self.options.to_json(), "history": [each.to_json() for each in self.history]}

    def job_fields(self) -> dict[str, Any]:
        """For making a destination's own kind of record from it."""
        return {each.name: getattr(self, each.name) for each in fields(JobRecord)}
