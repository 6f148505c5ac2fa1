"""Id order: numeric where every id is an integer, and by code point otherwise."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import InputError
from .csr import renumber
from .peers import Array
from .readers.arrays import from_numpy, to_numpy
from .strings import Strings

MAX_VERTICES = 2**31 - 1
_ROWS_A_BLOCK = 1 << 18


def check_count(vertices: int) -> None:
    if vertices > MAX_VERTICES:
        raise InputError(f"The graph has {vertices:,} vertices or more, and PINE takes {MAX_VERTICES:,}.")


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
    chunks = [chunk for column in columns for chunk in column.chunks if len(chunk)]
    lengths = [len(column) for column in columns]
    if chunks and all(chunk.type == pa.int64() for chunk in chunks):
        numbered = _number_dense(columns)
        if numbered is not None:
            return numbered
    else:
        chunks = [chunk.cast(pa.large_string()) for chunk in chunks]
    if not chunks:
        return Strings.blank(0).to_arrow(), [np.empty(0, np.int32) for _ in columns]
    # Every chunk comes back with the one whole dictionary.
    encoded = pa.chunked_array(chunks).dictionary_encode()
    values = encoded.chunk(0).dictionary
    order = to_numpy(pc.sort_indices(keys(values))).view(np.int64)
    places = np.empty(len(order), np.int32)
    places[order] = np.arange(len(order), dtype=np.int32)
    results = [np.empty(length, np.int32) for length in lengths]
    codes = pa.chunked_array([chunk.indices for chunk in encoded.chunks])
    for result, end in zip(results, np.cumsum(lengths).tolist(), strict=True):
        if len(result):
            np.concatenate([to_numpy(chunk) for chunk in codes[end - len(result) : end].chunks], out=result)
            renumber(result, places)
    return values.take(from_numpy(order)), results


def _number_dense(columns: Sequence[pa.ChunkedArray]) -> tuple[pa.Array, list[Array]] | None:
    """Number integers through a table as long as their range, unless that is far more than they are."""
    blocks = [_blocks(column) for column in columns]
    low = min(int(block.min()) for some in blocks for block in some)
    span = max(int(block.max()) for some in blocks for block in some) - low + 1
    if span > min(2 * sum(map(len, columns)) + 1024, MAX_VERTICES):
        return None
    present = np.zeros(span, bool)
    results = []
    for column, some in zip(columns, blocks, strict=True):
        results.append(np.empty(len(column), np.int32))
        filled = 0
        for block in some:
            shifted = block - low
            present[shifted] = True
            results[-1][filled : filled + len(block)] = shifted
            filled += len(block)
    if not present.all():
        places = np.cumsum(present, dtype=np.int32) - 1
        for result in results:
            renumber(result, places)
    return from_numpy(np.flatnonzero(present) + low), results


def _blocks(column: Any) -> list[Array]:
    return [
        to_numpy(chunk[start : start + _ROWS_A_BLOCK])
        for chunk in column.chunks
        for start in range(0, len(chunk), _ROWS_A_BLOCK)
    ]
