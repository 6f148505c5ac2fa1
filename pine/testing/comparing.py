"""Finds the first place where a result differs from the expected one."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from ..api.results import VertexValues


def difference(got: Any, expected: Any, tolerance: float, where: str = "result") -> str | None:
    """Return the first difference in words, or None. Lists, tuples and arrays are alike, as are 3 and 3.0."""
    got, expected = _plain(got), _plain(expected)
    if isinstance(got, VertexValues) and isinstance(expected, Mapping):
        got, expected = got.to_dict(), _for_each_vertex(expected, got)
    if isinstance(got, Mapping) and isinstance(expected, Mapping):
        for key in (*expected, *got):
            if key not in got or key not in expected:
                return f"{where} {'has the unexpected' if key in got else 'lacks the'} key {key!r}"
        parts = [(key, got[key], value) for key, value in expected.items()]
    elif isinstance(got, list) and isinstance(expected, list) and len(got) == len(expected):
        parts = list(zip(range(len(got)), got, expected, strict=True))
    elif _same(got, expected, tolerance):
        return None
    else:
        return f"{where} is {got!r:.400}, but should be {expected!r:.400}"
    found = (difference(left, right, tolerance, f"{where}[{key!r}]") for key, left, right in parts)
    return next(filter(None, found), None)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return list(value) if isinstance(value, tuple) else value


def _for_each_vertex(expected: Mapping[Any, Any], got: VertexValues) -> dict[str, Any]:
    """A reference may leave out a vertex that has no value, or give it infinity or NaN."""
    values: dict[str, Any] = dict.fromkeys(got)
    for vertex, value in expected.items():
        values[str(vertex)] = _finite(value)
    return values


def _finite(value: Any) -> Any:
    value = _plain(value)
    if isinstance(value, Mapping):
        return {name: _finite(item) for name, item in value.items()}
    if isinstance(value, list):
        return list(map(_finite, value))
    return None if isinstance(value, Real) and not math.isfinite(value) else value


def _same(got: Any, expected: Any, tolerance: float) -> bool:
    if got == expected:
        return True
    if not (isinstance(got, Real) and isinstance(expected, Real)):
        return False
    if math.isnan(got) or math.isnan(expected):
        return math.isnan(got) and math.isnan(expected)
    return tolerance > 0 and math.isclose(got, expected, rel_tol=tolerance, abs_tol=tolerance)
