"""How a worker picks the subtask to run, among those that have work."""

from collections.abc import Callable, Mapping
from typing import Any

PATIENCE = 8
"""A subtask that was passed over this many times in a row runs next, whatever the selector says."""


def least_staleness(ready: Mapping[str, Callable[[], float]]) -> str:
    """The paper's selector. The subtask that was declared first wins a tie."""
    return min(ready, key=lambda name: ready[name]())


def pie_order(ready: Mapping[str, Any], names: list[str], superstep: int) -> str:
    """Plain PIE: the subtasks take turns, and one with no work gives its turn to the next."""
    return min(ready, key=lambda name: (names.index(name) - (superstep - 1)) % len(names))


def choose(selector: Any, ready: Mapping[str, Callable[[], float]], names: list[str], superstep: int) -> str:
    """Apply a program's selector. `ready` gives each subtask's staleness indicator, not yet computed."""
    if selector == "staleness":
        return least_staleness(ready)
    if selector == "pie":
        return pie_order(ready, names, superstep)
    if not callable(selector):
        raise ValueError(f"the selector must be 'staleness', 'pie' or a method, not {selector!r}")
    chosen: str = selector({name: staleness() for name, staleness in ready.items()})
    if chosen not in ready:
        raise ValueError(f"the selector must return one of {list(ready)}, not {chosen!r}")
    return chosen
