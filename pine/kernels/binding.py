"""Calls a kernel again and again with the same state."""

from collections.abc import Callable
from functools import partial
from typing import Any, Generic, TypeVar

from ..compiled.ahead import foresee
from ..compiled.binding import entry_point, types_of
from .piles import Full, Pile

Result = TypeVar("Result")


def bind(kernel: Callable[..., Result], *arguments: Any) -> Callable[..., Result]:
    """Return a function that calls `kernel` with these arguments and then its own, like ``partial``.

    Numba inspects each array inside a named tuple on every call, which takes ten times as long as passing
    it. Here that happens once. The arrays' contents may change between calls, but not their dtypes or shapes.
    The arguments may be, or hold, a :class:`Pile`. In a first run, a kernel that is bound to all its
    arguments may be compiled ahead of its call, on a core that would be waiting.
    """
    return _Bound(kernel, arguments).call


class _Bound(Generic[Result]):
    def __init__(self, kernel: Callable[..., Result], arguments: tuple[Any, ...]) -> None:
        self._kernel, self._arguments = kernel, arguments
        self._calls: dict[bytes | None, Callable[..., Result]] = {}
        self._growths = Pile.growths
        foresee(self)

    def call_to_come(self) -> tuple[Any, tuple[Any, ...]]:
        return self._kernel, _in_kernel(self._arguments)

    def call(self, *more: Any) -> Result:
        while True:
            if self._growths != Pile.growths:
                self._calls, self._growths = {}, Pile.growths
            key = types_of(more) if more else b""
            if key not in self._calls:
                arguments = _in_kernel(self._arguments)
                self._calls[key] = partial(entry_point(self._kernel, arguments + more), *arguments)
            try:
                return self._calls[key](*more)
            except Full:
                if not any([pile._grow() for pile in _piles(self._arguments)]):
                    raise


def _piles(value: Any) -> list[Pile]:
    if isinstance(value, tuple):
        return [pile for item in value for pile in _piles(item)]
    return [value] if isinstance(value, Pile) else []


def _in_kernel(value: Any) -> Any:
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(_in_kernel, value))
    return value._in_kernel() if isinstance(value, Pile) else value
