"""The iterators at both ends of `run_many`. A generator would end in silence once Ctrl-C had passed it."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from ..errors import RunError
from .answer import Answer

Turn = Callable[[], Answer]
"""Gives one query's answer, or raises its error."""


class Queries(Iterator[Any]):
    """The caller's queries, which may well come from a generator."""

    def __init__(self, queries: Iterable[Any]) -> None:
        self._queries, self._was_interrupted = iter(queries), False

    def __next__(self) -> Any:
        was_interrupted, self._was_interrupted = self._was_interrupted, False
        try:
            return next(self._queries)
        except KeyboardInterrupt:
            self._was_interrupted = True
            raise
        except StopIteration:
            if was_interrupted:
                raise RunError(
                    "the batch can't go on: Ctrl-C ended the generator of its queries. "
                    "Call run_many again with those that are left"
                ) from None
            raise


class Answers(Iterator[Answer]):
    """Takes each turn once, or again if Ctrl-C stopped it."""

    def __init__(self, turns: Iterator[Turn]) -> None:
        self._turns = turns
        self._stopped: Turn | None = None

    def __next__(self) -> Answer:
        turn, self._stopped = self._stopped or next(self._turns), None
        try:
            return turn()
        except KeyboardInterrupt:
            self._stopped = turn
            raise
