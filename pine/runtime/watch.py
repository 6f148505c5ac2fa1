"""Follows a variable from one run of a subtask to the next, to see that it is written rightly."""

from typing import Any

import numpy as np

from ..graph.arrays import Array
from ..graph.fragment import Fragment
from .buffers.rows import differing_rows, merged
from .buffers.variables import VariableBuffer
from .mistakes import warn_at


class MonotonicityError(ValueError):
    """A variable moved against its merge order, which breaks the paper's monotonic condition."""

    def __init__(self, movement: str, fragment: Fragment, vertex: int) -> None:
        self.movement, self.worker = movement, fragment.worker
        self.position, self.is_mirror = int(fragment.order[vertex]), vertex >= fragment.inner
        place = f"the mirror {vertex}" if self.is_mirror else f"vertex {fragment.ids([vertex])[0]!r}"
        super().__init__(f"{movement} at {place}")
        self.add_note("To start a variable afresh, pass it to self.reset in pine.phases or on_quiet.")


class Watch:
    """Follows one variable on one worker."""

    def __init__(self, buffer: VariableBuffer, fragment: Fragment) -> None:
        self.buffer, self.fragment = buffer, fragment
        self.before: Array | None = None
        self.written_mirrors = np.empty(0, np.int32)

    def check(self, has_run: bool) -> None:
        """Compare the values with those at the last call, since which the subtask `has_run` or not."""
        name, merge, inner = self.buffer.name, self.buffer.variable._merge, self.fragment.inner
        before, values = self.before, self.buffer.values.copy()
        self.before = values
        if before is None or merge == "sum":
            return
        if merge == "replace":
            if has_run:
                self.written_mirrors = differing_rows(before[inner:], values[inner:]) + inner
            return
        if values.ndim == 1 and merge in ("min", "max") and not values.dtype.names:
            wrong = np.flatnonzero(values > before if merge == "min" else values < before)
        else:
            moved = differing_rows(before, values)
            wrong = moved[differing_rows(merged(merge, before[moved], values[moved]), values[moved])]
        for vertex in wrong[:1]:
            movement = (
                f"the variable {name!r} moved against its merge order {getattr(merge, '__name__', merge)!r}, "
                f"from {before[vertex]} to {values[vertex]},"
            )
            raise MonotonicityError(movement, self.fragment, int(vertex))

    def check_released(self) -> None:
        """Check that a sparse variable is back at its start, after the query."""
        buffer = self.buffer
        if buffer.variable._sparse and buffer.values.tobytes() != buffer._allocate()[0].tobytes():
            raise ValueError(
                f"the sparse variable {buffer.name!r} was written at a vertex that was never marked"
            )


def check_mirror_writes(watches_by_worker: list[list[tuple[Any, Watch]]], hook: str) -> None:
    """Warn of a value that was written on a mirror, where only the owner's counts, and is not the owner's."""
    for watches in watches_by_worker:
        for number, (member, watch) in enumerate(watches):
            fragment = watch.fragment
            mirrors, watch.written_mirrors = watch.written_mirrors, watch.written_mirrors[:0]
            for mirror in mirrors.tolist():
                at, name = mirror - fragment.inner, watch.buffer.name
                owned = watches_by_worker[fragment.owners[at]][number][1].buffer.values
                if owned[fragment.remote[at]].tobytes() != watch.buffer.values[mirror].tobytes():
                    warn_at(
                        getattr(type(member), hook),
                        f"{type(member).__name__}.{hook} wrote a mirror of {name!r}, which no other worker "
                        "sees: under merge='replace' only the owner's value is shipped",
                    )
                    break
