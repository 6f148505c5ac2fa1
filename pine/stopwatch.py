"""Keeps compiling and index building off a query's clock."""

from time import perf_counter


class Stopwatch:
    """Adds up the time spent inside ``with`` blocks, which may nest."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.waited = 0.0
        """The seconds spent waiting while other workers were inside such a block."""
        self.depth = 0
        self._started = 0.0

    def __enter__(self) -> None:
        if self.depth == 0:
            self._started = perf_counter()
        self.depth += 1

    def __exit__(self, *error: object) -> None:
        self.depth -= 1
        if self.depth == 0:
            self.seconds += perf_counter() - self._started


untimed = Stopwatch()
