"""The Notify/Push channel: a bound that travels while a superstep runs."""

from collections.abc import Callable
from typing import Any, Protocol

from .declaration import Declaration, check_choice


class ChannelLink(Protocol):
    """The runtime's end of a worker's channels."""

    def notify(self, channel: "Channel") -> None: ...
    def poll(self) -> None: ...


def _merge_top(k: int, left: Any, right: Any) -> list[tuple[Any, Any]]:
    best: dict[Any, Any] = {}
    for score, key in sorted([*left, *map(tuple, right)]):
        best.setdefault(key, score)
        if len(best) == k:
            break
    return [(score, key) for key, score in best.items()]


class Channel(Declaration):
    """Declares a value that workers improve and share *during* a superstep.

    A worker that finds a better value notifies the coordinator, which merges it and pushes the outcome
    to the others. They see it when they poll, so run a long kernel in slices and poll between them.
    A push wakes no subtask. When the query ends, the coordinator holds the merge of all that was
    notified, and so does every worker unless there is a `threshold`.

    Parameters
    ----------
    merge
        ``"min"``, ``"max"``, ``"top"``, or a function of two values that is commutative, associative
        and idempotent. Under ``"top"`` the value is a sorted list of the `k` least ``(score, key)``
        pairs, where a key counts once. Values are numbers, text, or tuples and lists of them.
    start
        The first value. By default infinity for ``"min"``, minus infinity for ``"max"``, an empty list
        for ``"top"``, and for a function None, which it is never called with.
    k
        The length of a ``"top"`` list.
    threshold
        The paper's notification counter. The coordinator pushes to a worker only when that worker has
        notified more than this many times less than the most active one. By default it always pushes.
    """

    value: Any
    """The best value that this worker knew at its last poll."""

    _link: ChannelLink

    def __init__(
        self,
        merge: str | Callable[[Any, Any], Any],
        *,
        start: Any = None,
        k: int | None = None,
        threshold: int | None = None,
    ) -> None:
        if not callable(merge):
            check_choice("merge", merge, ("min", "max", "top"))
            if start is None:
                start = {"min": float("inf"), "max": -float("inf"), "top": []}[merge]
        if merge == "top" and (k is None or k < 1):
            raise ValueError("a 'top' channel needs k of at least 1")
        self._merge = merge
        self._k = k or 0
        self._threshold = threshold
        self.value = start

    def notify(self, value: Any) -> None:
        """Merge `value` into this worker's own, and tell the coordinator if that improved it."""
        merged = self._merged(self.value, value)
        if merged != self.value:
            self.value = merged
            self._link.notify(self)

    def poll(self) -> Any:
        """Take in what has been pushed, and return :attr:`value`. It costs about a microsecond."""
        self._link.poll()
        return self.value

    def _merged(self, known: Any, offered: Any) -> Any:
        if callable(self._merge):
            return offered if known is None else self._merge(known, offered)
        if self._merge == "top":
            return _merge_top(self._k, known, offered)
        return min(known, offered) if self._merge == "min" else max(known, offered)
