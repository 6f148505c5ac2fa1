"""Seeded random graphs with power-law degrees and a Zipf vocabulary."""

import math
from dataclasses import dataclass, fields
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import InputError, unknown
from ..arrays import Array
from ..arrays.arrow import from_numpy, scalar
from ..arrays.strings import offsets_of
from .tables import Tables

_WHERE = "graph: generate"
_MOST_VERTICES = 2**31 - 1
_MOST_DRAWS = 2**36
_MOST_WEIGHT = 2**53
_WORDS_A_CHUNK = 1 << 22


@dataclass(frozen=True)
class _Settings:
    vertices: int
    edges: int
    directed: bool
    seed: int
    source_skew: float
    target_skew: float
    words_per_vertex: float
    vocabulary: int
    word_skew: float
    weights: tuple[int, int] | None


def generate_tables(**settings: Any) -> Tables:
    """Draw a graph whose ids are 0 to ``vertices - 1``. The same settings give the same graph.

    A skew is the exponent of a Zipf law: the item of rank r is drawn in proportion to ``r ** -skew``,
    so 0 is uniform. Every setting may be given as text.

    Parameters
    ----------
    vertices, edges
        How many to draw. An edge that is drawn twice counts once.
    directed : default True
    seed : default 0
    source_skew, target_skew : default 0.5 and 0.8
        Sources and targets rank the vertices in two independent random orders.
    words_per_vertex : default 0, which is no text
        The mean number drawn for a vertex. With 3.8, four vertices in five get four, and the rest three.
    vocabulary : default a fifth of `vertices`
        The number of words. They are ``w0``, ``w1``, ..., by rank.
    word_skew : default 0.9
    weights : default none
        ``[low, high]``: whole numbers, drawn uniformly with both ends included.
    """
    checked = _check(settings)
    try:
        return _draw(checked)
    except MemoryError:
        raise InputError(f"{_WHERE}: a graph of this size does not fit in memory.") from None


def _draw(settings: _Settings) -> Tables:
    # A stream for each part, so that adding words or weights leaves the edges as they were.
    for_sources, for_targets, for_weights, for_words = np.random.default_rng(settings.seed).spawn(4)
    sources, targets = (
        random.permutation(settings.vertices)[_zipf(random, settings.vertices, skew, settings.edges)]
        for random, skew in ((for_sources, settings.source_skew), (for_targets, settings.target_skew))
    )
    weights = None
    if settings.weights:
        weights = for_weights.integers(*settings.weights, settings.edges, endpoint=True).astype(np.float64)
    return Tables(
        pa.chunked_array([from_numpy(sources)]),
        pa.chunked_array([from_numpy(targets)]),
        weights,
        vertices=pa.chunked_array([from_numpy(np.arange(settings.vertices))]),
        texts=_texts(for_words, settings) if settings.words_per_vertex else None,
        directed=settings.directed,
        description=f"generated with seed {settings.seed}",
    )


def _zipf(random: np.random.Generator, items: int, skew: float, draws: int) -> Array:
    """Return independent draws of ranks, counted from 0."""
    if skew == 0:
        return random.integers(items, size=draws, dtype=np.int32)
    # Counting and then shuffling is several times faster than a binary search for each draw.
    shares = np.arange(1.0, items + 1) ** -skew
    ranks = np.repeat(np.arange(items, dtype=np.int32), random.multinomial(draws, shares / shares.sum()))
    random.shuffle(ranks)
    return ranks


def _texts(random: np.random.Generator, settings: _Settings) -> pa.ChunkedArray:
    fraction, whole = math.modf(settings.words_per_vertex)
    lengths = int(whole) + (random.random(settings.vertices) < fraction)
    ranks = from_numpy(np.arange(settings.vocabulary)).cast(pa.string())
    words = pc.binary_join_element_wise(scalar("w"), ranks, scalar(""))
    step = max(_WORDS_A_CHUNK // (int(whole) + 1), 1)
    chunks = []
    for start in range(0, settings.vertices, step):
        offsets = offsets_of(lengths[start : start + step])
        drawn = _zipf(random, settings.vocabulary, settings.word_skew, offsets[-1])
        lists = pa.LargeListArray.from_arrays(from_numpy(offsets), words.take(from_numpy(drawn)))
        chunks.append(pc.binary_join(lists, scalar(" ")))
    return pa.chunked_array(chunks)


def _check(given: dict[str, Any]) -> _Settings:
    known = [field.name for field in fields(_Settings)]
    for name in given:
        if name not in known:
            raise unknown("setting", name, known, _WHERE)
    given = {name: value for name, value in given.items() if value is not None}
    for name in ("vertices", "edges"):
        if name not in given:
            raise InputError(f"{_WHERE}: give `{name}`, the number of {name} to draw.")

    def whole(name: str, least: int, most: int, default: int = 0) -> int:
        return int(_number(name, given.get(name, default), least, most, whole=True))

    def real(name: str, most: int, default: float) -> float:
        return float(_number(name, given.get(name, default), 0, most, whole=False))

    vertices = whole("vertices", 1, _MOST_VERTICES)
    settings = _Settings(
        vertices=vertices,
        edges=whole("edges", 0, _MOST_DRAWS),
        directed=_direction(given.get("directed", True)),
        seed=whole("seed", 0, 2**64 - 1),
        source_skew=real("source_skew", 10, 0.5),
        target_skew=real("target_skew", 10, 0.8),
        words_per_vertex=real("words_per_vertex", 10_000, 0),
        vocabulary=whole("vocabulary", 1, 10**8, min(max(vertices // 5, 1), 10**8)),
        word_skew=real("word_skew", 10, 0.9),
        weights=_weight_range(given["weights"]) if "weights" in given else None,
    )
    for name in ("vocabulary", "word_skew"):
        if name in given and "words_per_vertex" not in given:
            raise InputError(f"{_WHERE}: `{name}` needs `words_per_vertex`, without which there is no text.")
    return settings


def _number(name: str, value: Any, least: int, most: int, *, whole: bool) -> Decimal:
    try:
        number = Decimal(str(value))
        if least <= number <= most and (not whole or number == int(number)):
            return number
    except InvalidOperation:
        pass
    kind = "a whole number" if whole else "a number"
    raise InputError(f"{_WHERE}: {name} must be {kind} from {least} to {most:,}, not {value!r}.")


def _direction(value: Any) -> bool:
    text = str(value).strip().lower()
    if text not in ("true", "yes", "on", "false", "no", "off"):
        raise InputError(f"{_WHERE}: directed must be true or false, not {value!r}.")
    return text in ("true", "yes", "on")


def _weight_range(value: Any) -> tuple[int, int]:
    if isinstance(value, list | tuple) and len(value) == 2:
        low, high = (int(_number("each of weights", end, 0, _MOST_WEIGHT, whole=True)) for end in value)
        if low <= high:
            return low, high
    raise InputError(f"{_WHERE}: weights must be [low, high], such as [1, 100], not {value!r}.")
