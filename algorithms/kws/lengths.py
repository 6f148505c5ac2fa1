"""Distances as integers, so that a sum is exact and does not depend on the order of its terms."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

import pine

from .labels import Array

_SMALL_FRACTIONS = 9009
"""9 * 7 * 11 * 13. With it in the scale, thirds, sevenths and the like are whole, as decimals are."""

_SLACK = 1 + 1e-12
"""A path this much longer than tau is still within it: its weights were rounded when they were typed."""

_LARGEST_SCORE = 2.0**59
_LARGEST_EXACT = 2.0**50
_SMALLEST = 1e-280
_TOO_FEW_UNITS, _ENOUGH_UNITS = 1e6, 1e10
"""In the least distance that matters."""


class Weights(NamedTuple):
    """What the units depend on: the range of the edges' weights and of the matches' costs."""

    lightest: float = math.inf
    heaviest: float = 0.0
    dearest: float = 0.0
    finest: float = math.inf
    """The least weight or cost that is not 0."""
    are_whole: bool = True

    @staticmethod
    def of_graph(fragment: pine.Fragment) -> "Weights":
        """Those of the whole graph. It does not know its `finest` fraction if it has a weight of 0."""
        lightest, are_whole = fragment.min_weight, fragment.integer_weights
        finest = lightest or (1.0 if are_whole else math.inf)
        return Weights(lightest=lightest, heaviest=fragment.max_weight, finest=finest, are_whole=are_whole)

    @staticmethod
    def of_edges(lengths: Array) -> "Weights":
        own = Weights.of_costs(lengths)
        return own._replace(lightest=float(lengths.min(initial=math.inf)), heaviest=own.dearest, dearest=0.0)

    @staticmethod
    def of_costs(costs: Array) -> "Weights":
        return Weights(
            dearest=float(costs.max(initial=0)),
            finest=float(costs.min(initial=math.inf, where=costs > 0)),
            are_whole=bool((costs == np.floor(costs)).all()),
        )

    @staticmethod
    def merged(parts: Iterable["Weights"]) -> "Weights":
        lightest, heaviest, dearest, finest, are_whole = zip(*parts, strict=True)
        return Weights(min(lightest), max(heaviest), max(dearest), min(finest), all(are_whole))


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
        if math.isinf(distance):
            raise pine.InputError("a score overflows: it is above 1.8e308. Scale the weights down")
        return int(distance) if distance.is_integer() else distance


def choose_units(weights: Weights, vertices: int, tau: float, keywords: int) -> list[Units]:
    """Return the units to search in, the finest first. The last reach tau, and no score overflows in any.

    One is enough unless the weights span too many digits, as where a closed road weighs 1e15. Then the
    nearer roots are ranked in finer units, which reach less far.
    """
    most = _LARGEST_SCORE / keywords
    reach = min(tau, weights.heaviest * vertices + weights.dearest)
    if weights.are_whole and reach < most:
        return [Units(1.0, int(min(reach * _SLACK, reach + 0.5)) if reach < _LARGEST_EXACT else int(reach))]
    largest = max(min(reach, max(weights.heaviest, weights.dearest)), _SMALLEST)
    # The reach again, in a measure that can't overflow.
    span = min(tau / largest, weights.heaviest / largest * vertices + weights.dearest / largest)
    scale = _round_scale(min(_LARGEST_EXACT, most / max(span, 1)) / largest)
    finer: list[Units] = []
    least = max(weights.finest, _SMALLEST)
    while least * scale < _TOO_FEW_UNITS:
        fine = 1.0 if weights.are_whole and not finer else _round_scale(_ENOUGH_UNITS / least)
        finer.append(Units(fine, int(most)))
        least = most / fine
        if least >= reach:
            return [*finer[:-1], Units(fine, int(reach * fine * _SLACK))]
    return [*finer, Units(scale, int(span * (largest * scale) * _SLACK))]


def _round_scale(most: float) -> float:
    return float(_SMALL_FRACTIONS * 10.0 ** math.floor(math.log10(most / _SMALL_FRACTIONS)))
