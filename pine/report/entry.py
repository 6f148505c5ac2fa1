"""One query of a batch, as the writers get it."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from ..runtime.answer import Answer


class Entry(NamedTuple):
    number: int
    """Counted from 1."""
    query: Mapping[str, Any]
    answer: "Answer | None"
    """None if the query failed."""
    error: str = ""
    seconds: float = 0.0
    """How long a query ran before it failed."""

    @property
    def stats(self) -> Mapping[str, Any]:
        if self.answer is None:
            return {"seconds": self.seconds, "supersteps": 0, "messages": 0, "bytes": 0}
        return self.answer.stats
