"""One query of a batch, and what every writer of such entries has in common."""

from collections.abc import Mapping
from typing import Any, BinaryIO, NamedTuple, Protocol

from ..runtime.record import Event, Stats
from .drawing import Drawing


class Answered(Protocol):
    """What the writers read of a `pine.Answer`."""

    query: dict[str, Any]
    result: Any
    stats: Stats
    hints: list[str]

    @property
    def timeline(self) -> list[Event]: ...

    @property
    def _drawings(self) -> list[Drawing] | None: ...

    @property
    def _root_names(self) -> list[str]: ...


class Entry(NamedTuple):
    number: int
    """Counted from 1."""
    query: Mapping[str, Any]
    answer: Answered | None
    """None if the query failed."""
    error: str = ""
    seconds: float = 0.0
    """How long a query ran before it failed."""

    @property
    def stats(self) -> Mapping[str, Any]:
        if self.answer is None:
            return {"seconds": self.seconds, "supersteps": 0, "messages": 0, "bytes": 0}
        return self.answer.stats

    @property
    def hints(self) -> list[str]:
        return [] if self.answer is None else self.answer.hints


class Writer:
    """Writes entries to a file that it neither opens nor closes."""

    def __init__(self, file: BinaryIO, title: str = "") -> None:
        self.file, self.title = file, title

    def add(self, entry: Entry) -> None:
        raise NotImplementedError

    def finish(self) -> None:
        """Write what had to wait for the last entry."""

    def close(self) -> None:
        """Let go of scratch space, whether or not the output was finished."""
