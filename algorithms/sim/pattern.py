"""Reads the pattern of a query: which vertices each node allows, and its edges."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

import pine


def candidates(fragment: pine.Fragment, name: str, condition: Any) -> Any:
    """Return, as a bool for each inner vertex, whether it meets a node's condition."""
    if isinstance(condition, list):
        allowed = np.ones(fragment.inner, bool)
        for part in condition:
            allowed &= candidates(fragment, name, part)
        return allowed
    if isinstance(condition, dict):
        allowed = np.ones(fragment.inner, bool)
        for key, values in condition.items():
            allowed &= has_value(fragment, name, key, values if isinstance(values, list) else [values])
        return allowed
    allowed = np.full(fragment.inner, condition is None)
    if condition is not None:
        allowed[fragment.matching(str(condition))] = True
    return allowed


def has_value(fragment: pine.Fragment, name: str, key: str, values: Sequence[Any]) -> Any:
    if any(isinstance(value, dict | list) for value in values):
        raise pine.InputError(f"nodes: {name}: {key} must be a value or a list of values")
    try:
        attribute = fragment.vertex_attributes[key]
        codes = [attribute.encode(value) for value in values if value is not None]
    except pine.InputError as error:
        raise pine.InputError(f"nodes: {name}: {error}") from None
    own, allowed = attribute.values[: fragment.inner], np.zeros(fragment.inner, bool)
    for code in codes:
        allowed |= own == code
    return np.where(attribute.present[: fragment.inner], allowed, None in values)


def parents_of(nodes: Mapping[str, Any], edges: Sequence[Sequence[str]]) -> Any:
    """Return, for each node, the nodes with an edge to it, as bits."""
    numbers, parents = {name: number for number, name in enumerate(nodes)}, np.zeros(len(nodes), np.int64)
    for edge in edges:
        if len(edge) != 2:
            raise pine.InputError(
                f"edges: each is a pair of nodes, as in [[a, b], [b, c]], unlike {edge!r:.80}"
            )
        for end in edge:
            if end not in numbers:
                raise pine.InputError(f"edges: {end!r} is not one of the nodes, which are {list(nodes)}")
        parents[numbers[edge[1]]] |= 1 << numbers[edge[0]]
    return parents
