"""The reply to a request, as it comes in from ranks that the caller started."""

from time import monotonic
from typing import Any, Protocol

from ...errors import InputError, RunError
from .. import alarms
from .relay import Notice, Reply
from .wire import WorkerLost

NEVER = float("inf")


class Link(Protocol):
    def wait(self, deadline: float) -> list[int]: ...
    def read(self, descriptor: int) -> tuple[int, Any]: ...
    def stop(self) -> None: ...
    def show_output(self) -> None: ...


class AwaitedReply(Reply):
    def __init__(self, link: Link, time_limit: float | None, grace: float) -> None:
        super().__init__()
        self.link, self._time_limit, self._grace = link, time_limit, grace
        self._limit = NEVER if time_limit is None else monotonic() + time_limit + grace
        self._has_more, self._found_late = True, NEVER
        self._paused: dict[int, float] = {}
        self._failures: dict[int, tuple[float, Exception]] = {}  # With how long the others get to stop.

    @property
    def deadline(self) -> float:
        return min([self._limit + sum(self._paused.values()), *(time for time, _ in self._failures.values())])

    def advance(self, waits: bool) -> bool:
        try:
            while not self.outcome and self._listen(self.deadline if waits else 0):
                pass
            if self.outcome and self._has_more and not self.error:
                # What the other ranks said during the request was in their sockets before rank 0 replied.
                while self._listen(0):
                    pass
                self._has_more = False
                self.link.show_output()
        except (InputError, RunError, WorkerLost) as error:
            self.link.stop()
            self.fail(error)
        except BaseException:
            self.link.stop()
            self.fail(RunError("the query was interrupted"))
            self.display.close()
            raise
        return bool(self.outcome)

    def _listen(self, until: float) -> bool:
        """Take in what the ranks have said by then. Return whether to go on listening."""
        ready = self.link.wait(until)
        failure = next((error for _, error in self._failures.values()), None)
        for descriptor in ready:
            try:
                rank, notice = self.link.read(descriptor)
            except WorkerLost:
                if failure:
                    raise failure from None
                raise
            if notice is not None:
                self._hear(rank, notice)
        if not self.outcome and (now := monotonic()) >= self.deadline:
            # A rank that has more to say gets a little longer: its reply may have waited for a busy caller.
            self._found_late = min(self._found_late, now)
            if not ready or now >= max(self._found_late, self.deadline) + self._grace:
                raise failure or alarms.overtime(self._time_limit or 0)
        return bool(ready) or until > 0

    def _hear(self, rank: int, notice: Notice) -> None:
        kind = notice[0]
        if kind in ("result", "error"):
            self.outcome = notice
        elif kind == "failure":
            self._failures[rank] = (
                monotonic() + self._grace,
                (InputError if notice[1] else RunError)(notice[2]),
            )
        elif kind == "recovered":
            self._failures.pop(rank, None)
        elif kind == "crash":
            raise RunError(f"worker {rank} failed:\n{notice[1]}")
        elif kind == "paused":
            self._paused[rank] = notice[1]
        else:
            self.display.show(*notice[1:] if kind == "relayed" else (rank, notice))
