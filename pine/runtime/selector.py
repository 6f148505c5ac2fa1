"""How a worker picks the subtask to run, among those that have work."""

from collections.abc import Callable, Mapping

from ..api.algorithm import Program
from .alarms import call_algorithm

Indicators = Mapping[str, Callable[[], float]]
"""The staleness indicator of each subtask that has work, not yet computed."""

PATIENCE = 8
"""A subtask that was passed over this many times in a row runs next, whatever the selector says."""


class Selector:
    def __init__(self) -> None:
        self.passed_over: dict[str, int] = {}

    def choose(self, program: Program, ready: Indicators, names: list[str], superstep: int) -> str:
        for name in ready:
            self.passed_over[name] = self.passed_over.get(name, 0) + 1
        longest = max(ready, key=self.passed_over.__getitem__)
        if self.passed_over[longest] > PATIENCE:
            return longest
        return self._prefer(program, ready, names, superstep)

    def _prefer(self, program: Program, ready: Indicators, names: list[str], superstep: int) -> str:
        selector = program.selector
        if selector == "staleness":  # The paper's. The subtask that was declared first wins a tie.
            return min(ready, key=lambda name: ready[name]())
        if selector == "pie":  # They take turns, and one with no work gives its turn to the next.
            return min(ready, key=lambda name: (names.index(name) - (superstep - 1)) % len(names))
        if not callable(selector):
            raise ValueError(f"the selector must be 'staleness', 'pie' or a method, not {selector!r}")
        chosen: str = call_algorithm(selector, {name: staleness() for name, staleness in ready.items()})
        if chosen not in ready:
            raise ValueError(f"the selector must return one of {list(ready)}, not {chosen!r}")
        return chosen
