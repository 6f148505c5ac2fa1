"""Turns the workers' edges into the result, whose many small objects are made only once."""

from itertools import count
from typing import Any

import numpy as np

import pine

from .lightest import SPAN


def pack_ids(fragment: pine.Fragment) -> list[str] | str:
    """Return the inner vertices' ids. To travel they are one text, whose first character parts them."""
    ids = fragment.ids(np.arange(fragment.inner))
    if fragment.workers == 1 or not ids:
        return ids
    text = "".join(ids)
    separator = next(character for character in map(chr, count()) if character not in text)
    return separator + separator.join(ids)


def list_forest(shares: list[Any], is_whole: bool) -> dict[str, Any]:
    ends, weights, positions, packed = zip(*shares, strict=True)
    ids = np.empty(sum(map(len, positions)), object)
    for own, text in zip(positions, packed, strict=True):
        ids[own] = np.fromiter(text[1:].split(text[0]) if isinstance(text, str) else text, object, len(own))
    pairs = np.stack(np.divmod(np.sort(np.concatenate(ends)), SPAN), axis=1)
    with np.errstate(over="ignore"):
        weight = float(np.sort(np.concatenate(weights)).sum())  # Sorted, it rounds the same however split.
    return {"weight": int(weight) if is_whole and weight < 2**53 else weight, "edges": ids[pairs].tolist()}
