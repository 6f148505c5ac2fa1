"""Drops the answers that only repeat better ones."""

from itertools import chain
from typing import Any


def distinct_trees(answers: list[dict[str, Any]], k: int) -> list[dict[str, Any]]:
    """Return the first k answers whose root is needed, and whose vertices are not an earlier one's."""
    trees: dict[frozenset[str], dict[str, Any]] = {}
    for answer in answers:
        paths = answer["paths"].values()
        first_steps = {path[1] if len(path) > 1 else None for path in paths}
        if len(first_steps) > 1 or None in first_steps:
            trees.setdefault(frozenset(chain.from_iterable(paths)), answer)
            if len(trees) == k:
                break
    return list(trees.values())
