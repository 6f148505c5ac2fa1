"""Id order: numeric where every id is an integer, and by code point otherwise."""

import os
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from . import Array
from .arrow import from_numpy, to_numpy
from .csr import renumber
from .strings import MAX_VERTICES, Strings

_STRINGS_FOR_ARROW = 1 << 19
"""Arrow numbers up to this many strings. More are worth compiling a quicker hash table for."""
_ROWS_A_BLOCK = 1 << 16


def all_integers(ids: pa.Array) -> bool:
    if pa.types.is_integer(ids.type):
        return True
    # Most graphs of names show it in their first ids.
    return all(
        pc.all(pc.match_substring_regex(some, r"\A[-+]?[0-9]+\z"), min_count=0).as_py()
        for some in (ids[:100], ids)
    )


def numeric_keys(ids: pa.Array) -> pa.Array:
    """Return strings whose code point order is the numeric order of ids of any length.

    Ids of one value, such as ``007`` and ``7``, follow each other in code point order.
    """
    digits = Strings.from_arrow(pc.ascii_ltrim(ids, "+-0"))
    lengths = np.diff(digits.offsets)
    negative = to_numpy(pc.starts_with(ids, "-"))
    sizes = from_numpy(5 * 10**10 + np.where(negative, -lengths, lengths)).cast(pa.large_string())
    flipped = np.where(np.repeat(negative, lengths), ord("0") + ord("9") - digits.data, digits.data)
    nothing = Strings.blank(1).to_arrow()[0]
    return pc.binary_join_element_wise(sizes, Strings(digits.offsets, flipped).to_arrow(), ids, nothing)


def number_sorted(
    columns: Sequence[pa.ChunkedArray], keys: Callable[[pa.Array], pa.Array] = lambda values: values
) -> tuple[pa.Array, list[Array]]:
    """Return the columns' distinct values, sorted by `keys`, and each column as places among those.

    The values are int64 if all the columns are, and large strings otherwise.
    """
    types = {column.type for column in columns if len(column)}
    if types == {pa.int64()}:
        return _number_dense(columns) or _number_with_arrow(columns, pa.int64(), keys)
    if sum(map(len, columns)) <= _STRINGS_FOR_ARROW:
        return _number_with_arrow(columns, pa.large_string(), keys)
    from .interning import Interner

    interner = Interner()
    results = [np.empty(len(column), np.int32) for column in columns]
    for column, result in zip(columns, results, strict=True):
        for rows, block in _blocks(column):
            result[rows] = interner.number(Strings.from_arrow(block))
    distinct = interner.strings().to_arrow()
    del interner
    return sort_numbered(distinct, results, keys), results


def sort_numbered(
    values: pa.Array, columns: list[Array], keys: Callable[[pa.Array], pa.Array] = lambda values: values
) -> pa.Array:
    """Sort distinct values, and change the columns that index them to match."""
    order = _ascending(keys(values))
    places = np.empty(len(order), np.int32)
    places[order] = np.arange(len(order), dtype=np.int32)
    for column in columns:
        renumber(column, places)
    return values.take(from_numpy(order))


def _ascending(values: pa.Array) -> Array:
    """Return the order that sorts distinct values.

    Many strings are first sorted as numbers, by the eight bytes after those that all of them start with.
    That is several times quicker than comparing them, which is then left for those that tie.
    """
    if len(values) <= _STRINGS_FOR_ARROW // 8 or values.type == pa.int64() or not len(values):
        return to_numpy(pc.sort_indices(values)).view(np.int64)
    strings = Strings.from_arrow(values)
    extremes = [end.as_py().encode() for end in pc.min_max(values).values()]
    prefixes = strings.prefixes(skip=len(os.path.commonprefix(extremes)))  # noqa: RUF071
    order = np.argsort(prefixes)
    prefixes = prefixes[order]
    is_same = prefixes[1:] == prefixes[:-1]
    ties = np.flatnonzero(np.append(is_same, False) | np.append(False, is_same))
    tied = order[ties]
    order[ties] = tied[to_numpy(pc.sort_indices(values.take(from_numpy(tied)))).view(np.int64)]
    return order


def _number_with_arrow(
    columns: Sequence[pa.ChunkedArray], kind: pa.DataType, keys: Callable[[pa.Array], pa.Array]
) -> tuple[pa.Array, list[Array]]:
    blocks = [block.cast(kind) for column in columns for _, block in _blocks(column)]
    if not blocks:
        return pa.nulls(0, kind), [np.empty(0, np.int32) for _ in columns]
    # Every chunk comes back with the one whole dictionary.
    encoded = pa.chunked_array(blocks).dictionary_encode()
    codes = np.concatenate([to_numpy(chunk.indices) for chunk in encoded.chunks])
    values = sort_numbered(encoded.chunk(0).dictionary, [codes], keys)
    return values, [
        part.copy() for part in np.split(codes, np.cumsum([len(c) for c in columns[:-1]], dtype=int))
    ]


def _number_dense(columns: Sequence[pa.ChunkedArray]) -> tuple[pa.Array, list[Array]] | None:
    """Number integers through a table as long as their range, unless that is far more than they are."""
    views = [to_numpy(block) for column in columns for _, block in _blocks(column)]
    extremes = [int(extreme) for view in views for extreme in (view.min(), view.max())]
    low, span = min(extremes), max(extremes) - min(extremes) + 1
    if span > min(4 * sum(map(len, columns)) + 1024, MAX_VERTICES):
        return None
    present = np.zeros(span, bool)
    results = [np.empty(len(column), np.int32) for column in columns]
    for column, result in zip(columns, results, strict=True):
        for rows, block in _blocks(column):
            result[rows] = shifted = to_numpy(block) - low
            present[shifted] = True
    if not present.all():
        places = np.cumsum(present, dtype=np.int32) - 1
        for result in results:
            renumber(result, places)
    return from_numpy(np.flatnonzero(present) + low), results


def _blocks(column: pa.ChunkedArray) -> Iterator[tuple[slice, pa.Array]]:
    """Cut a column into pieces that fit the processor's cache."""
    row = 0
    for chunk in column.chunks:
        for start in range(0, len(chunk), _ROWS_A_BLOCK):
            block = chunk[start : start + _ROWS_A_BLOCK]
            yield slice(row, row + len(block)), block
            row += len(block)
