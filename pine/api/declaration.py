"""What variables, messages, aggregators and channels have in common."""

import functools
import numbers
import warnings
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import PineWarning

if TYPE_CHECKING:
    from ..graph.fragment import Fragment


class Declaration:
    """Stands in a class body, or is made in ``setup``. Each query on each worker gets its own copy."""

    _fragment: "Fragment"

    def _fresh(self) -> Self:
        copy = object.__new__(type(self))
        copy.__dict__.update(self.__dict__)
        return copy

    def _open(self, fragment: "Fragment") -> None:
        """Make the state of one query."""
        self._fragment = fragment


def identity(merge: Any, dtype: np.dtype[Any]) -> Any:
    """Return the value that changes nothing when it is merged."""
    if dtype.names:
        return tuple(identity(merge, dtype[name]) for name in dtype.names)
    if merge == "and":
        return ~dtype.type(0)
    if merge not in ("min", "max"):
        return 0
    if dtype.kind == "b":
        return merge == "min"
    if dtype.kind == "f":
        return np.inf if merge == "min" else -np.inf
    return np.iinfo(dtype).max if merge == "min" else np.iinfo(dtype).min


@functools.cache
def record_type(*fields: tuple[str, np.dtype[Any]]) -> np.dtype[Any]:
    """Return the dtype of a vertex and these fields.

    Always the same object: Numba knows a structured dtype by its identity, and keeps each that it meets.
    """
    return np.dtype([("vertex", np.int32), *fields])


def check_choice(name: str, value: Any, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def number_type(dtype: Any) -> np.dtype[Any]:
    checked: np.dtype[Any] = np.dtype(dtype)
    if checked.kind not in "biuf":
        raise TypeError(f"the dtype must be a number or bool, not {checked}")
    if checked.kind == "f" and checked.itemsize not in (4, 8):
        raise TypeError(f"kernels have no {checked}: use float32 or float64")
    return checked


def row_type(dtype: Any, shape: Any) -> np.dtype[Any]:
    """Return the dtype of a row of `shape` numbers."""
    if isinstance(shape, tuple) and len(shape) == 1:
        (shape,) = shape
    if isinstance(shape, bool) or not isinstance(shape, numbers.Integral) or int(shape) < 1:
        raise ValueError(f"a shape is a whole number of at least 1, not {shape!r}")
    return np.dtype((number_type(dtype), (int(shape),)))


def warn_if_cut(given: Any, stored: NDArray[Any], place: str, depth: int) -> None:
    """Warn the caller at `depth` if whole numbers could not hold what they were given."""
    if stored.dtype.kind == "f" or np.can_cast((given := np.asarray(given)).dtype, stored.dtype):
        return
    if (is_cut := stored != given).any():
        was, now = np.broadcast_to(given, stored.shape)[is_cut][0], stored[is_cut][0]
        text = (
            f"{place} is {stored.dtype}, so {was} became {now}. Declare a dtype that holds it, or round first"
        )
        warnings.warn(text, PineWarning, stacklevel=depth + 1)


def local_numbers(vertices: ArrayLike) -> NDArray[Any]:
    """Return one or more vertices as an array. A mask or an id would be misread as a number."""
    numbers = np.atleast_1d(vertices)
    if numbers.ndim != 1 or (numbers.dtype.kind not in "iu" and len(numbers)):
        raise TypeError(f"vertices must be local numbers, not {numbers.dtype}{list(numbers.shape)}")
    return numbers
