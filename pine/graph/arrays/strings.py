"""Columns of strings as two NumPy arrays, which can be mapped from a file and read without Arrow."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from ...errors import InputError
from . import Array

_FEW = 100

MAX_VERTICES = 2**31 - 1


def check_count(count: int) -> None:
    """Refuse more vertices, or words, than 32 bits can number. Edges have no such limit."""
    if count > MAX_VERTICES:
        raise InputError(
            f"The graph has more than {MAX_VERTICES:,} distinct ids or words, which is PINE's limit."
        )


class Strings:
    """String ``i`` is the UTF-8 bytes ``data[offsets[i]:offsets[i + 1]]``."""

    def __init__(self, offsets: Array, data: Array) -> None:
        self.offsets = offsets
        self.data = data
        # A memoryview is indexed several times faster than an array.
        self._offsets = offsets.data
        self._data = data.data

    def __reduce__(self) -> tuple[Any, ...]:
        return Strings, (self.offsets, self.data)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, index: int) -> str:
        return str(self._data[self._offsets[index] : self._offsets[index + 1]], "utf-8")

    def find(self, text: str, key: Callable[[str], Any] | None = None) -> int | None:
        """Return the place of a text among strings that are sorted, by `key` if there is one."""
        place = bisect_left(self, key(text) if key else text, key=key)
        return place if place < len(self) and self[place] == text else None

    def pick(self, indices: Iterable[int] | Array) -> list[str]:
        """Return the strings at `indices`."""
        if (
            isinstance(indices, np.ndarray)
            and len(indices) > _FEW
            and 0 <= indices.min() <= indices.max() < len(self)
        ):
            return self._pick_many(indices)
        chosen = indices.tolist() if isinstance(indices, np.ndarray) else list(indices)
        if chosen and not 0 <= min(chosen) <= max(chosen) < len(self):
            raise IndexError(f"only the inner vertices, those below {len(self)}, have their id and name here")
        offsets, data = self._offsets, self._data
        return [str(data[offsets[index] : offsets[index + 1]], "utf-8") for index in chosen]

    def _pick_many(self, indices: Array) -> list[str]:
        """Decode them all at once, each followed by a byte that none of them has."""
        starts = self.offsets.take(indices)
        lengths = self.offsets[1:].take(indices) - starts + 1
        ends = lengths.cumsum()
        places = np.repeat(starts - ends + lengths, lengths)
        places += np.arange(len(places))
        data = self.data.take(places, mode="clip") if len(self.data) else np.empty(len(places), np.uint8)
        data[ends - 1] = 0
        if np.count_nonzero(data) == len(data) - len(ends):
            return str(data.data[:-1], "utf-8").split("\0")
        data[ends - 1] = 0xFF
        return str(data.data[:-1], "utf-8", "surrogateescape").split("\udcff")

    def take(self, indices: Array) -> "Strings":
        """Return the strings at `indices` as a column."""
        from .arrow import from_numpy

        return Strings.from_arrow(self.to_arrow().take(from_numpy(indices)))

    def prefixes(self, skip: int = 0) -> Array:
        """Return each string's first eight bytes after `skip` as a number, which sorts as the strings do."""
        padded = np.concatenate([self.data, np.zeros(8, np.uint8)])
        words: Array = np.ndarray(len(self.data) + 1, "<u8", padded, strides=(1,))[self.offsets[:-1] + skip]
        masks = np.array([(1 << 8 * length) - 1 for length in range(9)], np.uint64)
        words &= masks[np.minimum(np.diff(self.offsets) - skip, 8)]
        return words.byteswap(inplace=True)

    def to_arrow(self) -> Any:
        """Return an Arrow array over the same memory."""
        import pyarrow as pa

        buffers = [None, pa.py_buffer(self.offsets), pa.py_buffer(self.data)]
        return pa.Array.from_buffers(pa.large_string(), len(self), buffers)

    @staticmethod
    def from_arrow(column: Any) -> "Strings":
        """Convert an Arrow column of strings or integers. A null becomes the empty string."""
        import pyarrow as pa

        if len(column) == 0:
            return Strings.blank(0)
        column = column.cast(pa.large_string())
        if isinstance(column, pa.ChunkedArray):
            column = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
        if column.null_count:
            column = column.fill_null(Strings.blank(1).to_arrow()[0])
        _, offset_buffer, data_buffer = column.buffers()
        offsets = np.frombuffer(offset_buffer, np.int64, len(column) + 1, 8 * column.offset)
        data = np.frombuffer(data_buffer or b"", np.uint8)[offsets[0] : offsets[-1]]
        return Strings(offsets - offsets[0] if offsets[0] else offsets, data)

    @staticmethod
    def from_list(strings: Iterable[str]) -> "Strings":
        encoded = [string.encode() for string in strings]
        lengths = np.fromiter(map(len, encoded), np.int64, len(encoded))
        return Strings(offsets_of(lengths), np.frombuffer(b"".join(encoded), np.uint8))

    @staticmethod
    def blank(count: int) -> "Strings":
        return Strings(np.zeros(count + 1, np.int64), np.empty(0, np.uint8))

    @staticmethod
    def concatenate(columns: Sequence["Strings"]) -> "Strings":
        if len(columns) == 1:
            return columns[0]
        lengths = np.concatenate([np.diff(column.offsets) for column in columns])
        return Strings(offsets_of(lengths), np.concatenate([column.data for column in columns]))


def offsets_of(lengths: Array) -> Array:
    """Return where rows of these lengths start when laid end to end, and where the last one ends."""
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets
