"""The threads of a process's workers. They need Numba, so nothing is made until an algorithm asks."""

from typing import TYPE_CHECKING

from ..graph.fragment import Fragment
from ..stopwatch import imported

if TYPE_CHECKING:
    from ..compiled.threads.layout import Threads
    from ..compiled.threads.team import Team


class WorkerThreads:
    """Inline workers take turns, so they all use the same threads."""

    def __init__(self, size: int, seed: int | None = None) -> None:
        self._size, self._seed = size, seed
        self._team: Team | None = None

    def lend(self, fragment: Fragment) -> "Threads":
        if self._team is None:
            self._team = imported("pine.compiled.threads.team").Team(self._size, self._seed)
        return self._team.threads_for((fragment.vertex_count + fragment.edge_count) // fragment.workers)

    def begin_query(self) -> None:
        if self._team:
            self._team.begin_query()

    def close(self) -> None:
        if self._team:
            self._team.close()
