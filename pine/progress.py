"""Reports of long work, which the command or a notebook may show."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Literal

Event = Literal["begin", "end", "note"]
Listener = Callable[[Event, str], None]

_listeners: list[Listener] = []


def report(event: Event, text: str) -> None:
    """Tell every listener that a stage began or ended, or give them a line to print."""
    for listener in _listeners:
        listener(event, text)


@contextmanager
def stage(text: str) -> Iterator[None]:
    """Mark work that may take long, such as ``stage("Reading links.tsv")``."""
    report("begin", text)
    try:
        yield
    finally:
        report("end", text)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send reports to `listener` inside the block."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


@contextmanager
def without_notes() -> Iterator[None]:
    """Show only the stages of the block's work."""
    listeners = _listeners.copy()

    def relay(event: Event, text: str) -> None:
        for listener in listeners if event != "note" else ():
            listener(event, text)

    _listeners[:] = [relay]
    try:
        yield
    finally:
        _listeners[:] = listeners
