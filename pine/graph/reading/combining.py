"""Tables that are read in parts, and how the parts are put together."""

import os
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from itertools import chain, islice
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...errors import PineWarning
from ..arrays.arrow import from_numpy, to_numpy
from .tables import Tables
from .text.textfile import Block

Item = TypeVar("Item")
Result = TypeVar("Result")
_RELATIONS = pa.dictionary(pa.int32(), pa.string())


def edge_part(
    sources: pa.Array,
    targets: pa.Array,
    weights: NDArray[np.float64] | None = None,
    relations: pa.Array | None = None,
) -> Tables:
    named = None if relations is None else pa.chunked_array([relations])
    return Tables(pa.chunked_array([sources]), pa.chunked_array([targets]), weights, named)


def vertex_part(ids: pa.Array, texts: pa.Array | None = None) -> Tables:
    none = pa.chunked_array([], pa.int64())
    described = None if texts is None else pa.chunked_array([texts])
    return Tables(none, none, vertices=pa.chunked_array([ids]), texts=described)


def reversed_edges(part: Tables, which: NDArray[np.bool_]) -> Tables:
    """Return some of the edges, turned round. A loop is its own reverse, and is left out."""
    ends = [part.sources, part.targets]
    if part.sources.type != part.targets.type:
        ends = [end.cast(pa.string()) for end in ends]
    which = which & to_numpy(pc.not_equal(*ends))
    mask = from_numpy(which)
    turned = Tables(part.targets.filter(mask), part.sources.filter(mask))
    turned.weights = None if part.weights is None else part.weights[which]
    turned.relations = None if part.relations is None else part.relations.filter(mask)
    for piece in part.edge_attributes:
        values = piece.values.filter(mask.slice(piece.start, len(piece.values)))
        start = int(np.count_nonzero(which[: piece.start]))
        turned.edge_attributes.append(piece._replace(values=values, start=start))
    return turned


def combine(parts: Iterable[Tables], directed: bool = True, description: str = "") -> Tables:
    """Put parts end to end. Where only some have weights, the edges of the others weigh 1."""
    parts = list(parts)
    whole = Tables(_ids(part.sources for part in parts), _ids(part.targets for part in parts))
    weighted = [part.weights for part in parts if part.weights is not None]
    if len(weighted) == 1 and len(weighted[0]) == len(whole.sources):
        whole.weights = weighted[0]
    elif weighted:
        whole.weights = np.concatenate(
            [np.ones(len(part.sources)) if part.weights is None else part.weights for part in parts]
        )
    if any(part.relations is not None for part in parts):
        whole.relations = _padded([(part.relations, len(part.sources)) for part in parts], _RELATIONS)
    declared = [(part, part.vertices) for part in parts if part.vertices is not None]
    if declared:
        whole.vertices = _ids(ids for _, ids in declared)
    if any(part.texts is not None for part in parts):
        whole.texts = _padded([(part.texts, len(ids)) for part, ids in declared], pa.string())
    if any(part.precedence is not None for part in parts):
        _sort_texts(whole, [(part.precedence, len(ids)) for part, ids in declared])
    row = 0
    for part in parts:
        whole.edge_attributes += [piece._replace(start=row + piece.start) for piece in part.edge_attributes]
        whole.vertex_attributes += part.vertex_attributes
        row += len(part.sources)
    return replace(whole, directed=directed, description=description)


def _ids(columns: Iterable[pa.ChunkedArray]) -> pa.ChunkedArray:
    chunks = [chunk for column in columns for chunk in column.chunks if len(chunk)]
    kind = pa.int64() if all(chunk.type == pa.int64() for chunk in chunks) else pa.string()
    return pa.chunked_array([chunk.cast(kind) for chunk in chunks] or [pa.nulls(0, kind)])


def _padded(columns: list[tuple[pa.ChunkedArray | None, int]], kind: pa.DataType) -> pa.ChunkedArray:
    chunks = chain.from_iterable(
        [pa.nulls(length, kind)] if column is None else column.chunks for column, length in columns
    )
    return pa.chunked_array([chunk for chunk in chunks if len(chunk)] or [pa.nulls(0, kind)])


def _sort_texts(whole: Tables, precedences: list[tuple[NDArray[np.int8] | None, int]]) -> None:
    """Order the texts by precedence. Those that have none, a vertex file's, come first."""
    precedence = np.concatenate([np.zeros(n, np.int8) if own is None else own for own, n in precedences])
    whole.precedence = np.sort(precedence)
    if (precedence == whole.precedence).all():
        return
    # Filters keep the chunks apart; one `take` would join them, and overflow past 2 GiB of text.
    masks = [from_numpy(precedence == rank) for rank in np.unique(precedence)]
    columns: list[Any] = [whole.vertices, whole.texts]
    whole.vertices, whole.texts = (
        pa.chunked_array([chunk for mask in masks for chunk in column.filter(mask).chunks])
        for column in columns
    )


def in_parallel(
    work: Callable[[Item], Result], items: Iterable[Item], alone: bool = True
) -> Iterator[Result]:
    """Like `map`, on a few threads unless other processes are reading too. Few items are held at once."""
    items = iter(items)
    first = list(islice(items, 2))
    threads = min(
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1, 4
    )
    if len(first) < 2 or threads == 1 or not alone:
        yield from map(work, chain(first, items))
        return
    with ThreadPoolExecutor(threads) as pool:
        running: deque[Future[Result]] = deque()
        for item in chain(first, items):
            running.append(pool.submit(work, item))
            if len(running) > 2 * threads:
                yield running.popleft().result()
        yield from (future.result() for future in running)


class Skipped(NamedTuple):
    """The bad lines of a block that `skip_bad_lines` passed over, and the first of them."""

    lines: int
    block: Block
    position: int
    problem: str


class SkipCount:
    """Counts one file's skipped lines, and tells the user."""

    def __init__(self) -> None:
        self._lines = 0
        self._first: Skipped | None = None

    def add(self, skipped: Skipped | None) -> None:
        if skipped:
            self._lines += skipped.lines
            self._first = self._first or skipped

    def report(self) -> list[str]:
        """Warn of the skipped lines, and return what the description should say of them."""
        if not self._first:
            return []
        _, block, position, problem = self._first
        count = counted(self._lines, "bad line")
        message = f"{block.file.path}: skipped {count}. The first is line {block.line(position)}: {problem}"
        warnings.warn(message, PineWarning, stacklevel=2)
        return [f"{count} skipped"]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
