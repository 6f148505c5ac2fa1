"""Gathers what a query has to say beside its result."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_gathered: ContextVar[list[object]] = ContextVar("hints")


def add(*hints: object) -> None:
    """Add texts or warnings to the hints of the query that this thread is running, if it is running one."""
    _gathered.get([]).extend(hints)


def so_far() -> list[str]:
    """Return the distinct hints of the running query, in the order given."""
    texts = (str(hint).encode(errors="backslashreplace").decode() for hint in _gathered.get([]))
    return list(dict.fromkeys(filter(None, texts)))


@contextmanager
def gathering() -> Iterator[None]:
    token = _gathered.set([])
    try:
        yield
    finally:
        _gathered.reset(token)
