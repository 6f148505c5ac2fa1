"""Columns of numbers and strings, and sorting them, in NumPy and Arrow."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
