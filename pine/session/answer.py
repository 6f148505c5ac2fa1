"""What a session gives back for a query."""

import os
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from ..report.drawing import Drawing, flattened, unflattened
from ..report.files import save_answer
from ..report.text import answer_text
from ..runtime.record import Event, Stats, timeline


class Answer:
    """A query's result and statistics. It prints as text, and a notebook shows it as a report.

    Attributes
    ----------
    query : dict
        The arguments that were given, as the kinds that the algorithm declares.
    result
        Plain data, or a :class:`VertexValues` for a value for each vertex.
    stats : dict
        ``seconds``, ``supersteps``, ``messages``, ``bytes`` and more. Its keys are attributes too.
    hints : list of str
        What the query has to say beside its result, such as why that is empty.
    """

    def __init__(
        self,
        query: dict[str, Any],
        result: Any,
        stats: Stats,
        events: list[Any],
        drawings: Callable[[bool], list[Drawing] | None],
        inputs: Sequence[Path] = (),
        hints: Sequence[str] = (),
    ) -> None:
        self._inputs = inputs
        self.query, self.result, self.stats, self.hints = query, result, stats, list(hints)
        self._events, self._draw = events, drawings

    @cached_property
    def timeline(self) -> list[Event]:
        """What each worker did and when, in the order of the events' start."""
        return timeline(self._events)

    @cached_property
    def _drawings(self) -> list[Drawing] | None:
        return self._draw(False)

    @property
    def _root_names(self) -> list[str]:
        return [drawing.root.name for drawing in vars(self).get("_drawings") or self._draw(True) or []]

    def __reduce__(self) -> tuple[Any, ...]:
        # Another process has no graph to look the trees up in, so they go ready to be drawn.
        drawings = None if self._drawings is None else list(map(flattened, self._drawings))
        return Answer, (
            self.query,
            self.result,
            self.stats,
            self._events,
            partial(_unflattened, drawings),
            self._inputs,
            self.hints,
        )

    def to_table(self) -> Any:
        """Return the result as an Arrow table, whose ``to_pandas()`` gives a data frame."""
        from ..report.tables import answer_table

        return answer_table(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the answer in the format that the file's suffix names, but not over the graph's files."""
        save_answer(self, path, self._inputs)

    def _repr_html_(self) -> str:
        from ..report.html.page import answer_html

        return answer_html(self)

    def __str__(self) -> str:
        return answer_text(self)

    def __repr__(self) -> str:
        return f"<Answer to {self.query!r}: {self.stats.supersteps} supersteps, {self.stats.seconds:.3g} s>"


def _unflattened(drawings: list[Any] | None, only_roots: bool) -> list[Drawing] | None:
    return None if drawings is None else list(map(unflattened, drawings))
