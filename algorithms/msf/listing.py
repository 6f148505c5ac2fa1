"""Turns the workers' edges into the result, whose many small objects are made only once."""

from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

import numpy as np

import pine

from .lightest import SPAN


def pack_ids(fragment: pine.Fragment) -> str:
    """Return the inner vertices' ids as one text, whose first character parts them."""
    ids = fragment.ids(np.arange(fragment.inner))
    text = "".join(ids)
    separator = next(character for character in map(chr, count()) if character not in text)
    return separator + separator.join(ids)


def unpack_ids(packs: Sequence[tuple[Any, str]], wanted: Any) -> Any:
    """Return the ids at some positions, from each worker's positions and `pack_ids`."""
    ids = np.empty(sum(len(positions) for positions, _ in packs), object)
    for positions, text in packs:
        ids[positions] = np.fromiter(text[1:].split(text[0]), object, len(positions))
    return ids[wanted]


def list_forest(ends: Any, weights: Any, ids_at: Callable[[Any], Any], is_whole: bool) -> dict[str, Any]:
    positions = np.stack(np.divmod(np.sort(ends), SPAN), axis=1).ravel()
    with np.errstate(over="ignore"):
        weight = float(np.sort(weights).sum())  # Sorted, it rounds the same however it was split.
    edges = np.asarray(ids_at(positions), object).reshape(-1, 2).tolist()
    return {"weight": int(weight) if is_whole and weight < 2**53 else weight, "edges": edges}
