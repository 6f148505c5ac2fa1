"""Distances as integers, so that a sum is exact and does not depend on the order of its terms."""

import math
from typing import NamedTuple

import pine

_SMALL_FRACTIONS = 9009
"""9 * 7 * 11 * 13. With it in the scale, thirds, sevenths and the like are whole, as decimals are."""

_SLACK = 1 + 1e-12
"""A path this much longer than tau is still within it: its weights were rounded when they were typed."""

_LARGEST_SCORE = 2.0**59
_LARGEST_EXACT = 2.0**50


class Units(NamedTuple):
    scale: float
    """Units in a weight of 1."""
    tau: int

    def length(self, weight: float) -> int:
        """Return what the kernels make of a weight."""
        return int(min(weight * self.scale + 0.5, 2 * _LARGEST_SCORE))

    def distance(self, length: int) -> float:
        """Return a length as the user counts it: a whole number where it is one."""
        if self.scale == 1:
            return length
        distance = length / self.scale
        return int(distance) if distance.is_integer() else distance


def choose_units(fragment: pine.Fragment, tau: float, keywords: int) -> Units:
    """Return the finest units in which no score overflows. Every worker finds the same."""
    reach = min(tau, fragment.max_weight * fragment.vertex_count, 1e300)
    if fragment.integer_weights and reach * keywords < _LARGEST_SCORE:
        return Units(1.0, int(min(reach * _SLACK, reach + 0.5)) if reach < _LARGEST_EXACT else int(reach))
    heaviest = max(min(reach, fragment.max_weight), 1e-280)
    finest = min(_LARGEST_EXACT / heaviest, _LARGEST_SCORE / keywords / max(reach, heaviest))
    scale = _SMALL_FRACTIONS * 10.0 ** math.floor(math.log10(finest / _SMALL_FRACTIONS))
    return Units(scale, int(reach * scale * _SLACK))
