"""A block of text split into rows of fields, by array operations and without copying the text."""

import copy
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...arrays.arrow import from_numpy, scalar
from ..columns.values import BadRows, in_rows
from ..text.decoding import is_western, not_utf8
from ..text.quoting import Quotes, find_quotes
from ..text.textfile import Block

Indices = NDArray[np.int64]
BLANKS = b" \t\n\v\f\r\0"
_IS_SOLID = ~np.isin(np.arange(256), list(BLANKS))
_INVISIBLE = "\u00a0\u200b\ufeff"


def decoded(cells: pa.Array) -> pa.Array:
    """Return fields as strings, without the blanks that web pages and joined files leave around them."""
    return pc.utf8_trim(cells.cast(pa.string()), _INVISIBLE)


def _from_western(cells: pa.Array) -> pa.Array:
    """Turn fields in Windows-1252 into UTF-8."""
    offsets = np.frombuffer(cells.buffers()[1], np.int32, len(cells) + 1)
    text = cells.buffers()[2].to_pybytes()[: offsets[-1]].decode("cp1252").encode()
    # Each old byte is one character, and a character starts at each byte that continues none.
    starts = np.append(np.flatnonzero(np.frombuffer(text, np.uint8) & 0xC0 != 0x80), len(text))
    buffers = [None, pa.py_buffer(starts[offsets].astype(np.int32)), pa.py_buffer(text)]
    return pa.Array.from_buffers(pa.binary(), len(cells), buffers)


class Row(NamedTuple):
    """One of the few rows from which a file's layout is worked out."""

    offset: int
    end: int
    cells: list[str]  # without the empty ones at the end


class Fields:
    """The rows of a block. A delimiter of " " stands for any run of spaces and tabs.

    Attributes
    ----------
    offsets, first, counts
        For each row: where it starts in the block, the number of its first field, and how many fields
        it has, not counting empty ones at its end.
    widths
        How many fields each row has, with those.
    """

    def __init__(self, block: Block, delimiter: str = " ", quoted: bool = False) -> None:
        self.block = block
        self.text = np.frombuffer(block.data, np.uint8)
        self.quotes = find_quotes(block.data, delimiter) if quoted else Quotes()
        starts, ends, breaks, after = self._at_blanks() if delimiter == " " else self._at(ord(delimiter))
        self._is_quoted = np.zeros(len(starts), bool)
        if len(self.quotes.opens):
            self._is_quoted[np.searchsorted(starts, self.quotes.opens, "right") - 1] = True
            starts, ends = starts + self._is_quoted, ends - self._is_quoted
        self.starts, self.ends = starts, ends
        self.offsets = np.concatenate([[0], breaks + 1])[:-1]
        self.row_ends = breaks + 1
        self.first = np.concatenate([[0], after])[:-1]
        self.counts = self.widths = after - self.first
        if delimiter != " " and (empty := starts == ends).any():
            reach = np.where(empty, 0, np.arange(1, len(starts) + 1))
            self.counts = np.maximum(np.maximum.reduceat(reach, self.first) - self.first, 0)
        # Fields and the gaps between them alternate in one Arrow array. The last field is an empty one.
        bounds = np.full(2 * len(starts) + 2, len(self.text), np.int32)
        bounds[:-2:2], bounds[1:-2:2] = starts, ends
        buffers = [None, pa.py_buffer(bounds), pa.py_buffer(block.data)]
        self._cells = pa.Array.from_buffers(pa.binary(), len(bounds) - 1, buffers)
        self._is_ascii = block.data.isascii()

    def _at_blanks(self) -> tuple[Indices, Indices, Indices, Indices]:
        solid = np.zeros(len(self.text) + 1, bool)
        solid[1:] = _IS_SOLID[self.text]
        if len(self.quotes.opens):
            flips = np.zeros(len(solid), bool)
            flips[self.quotes.opens + 1] = flips[self.quotes.closes + 1] = True
            solid |= np.logical_xor.accumulate(flips)
        borders = np.flatnonzero(solid[1:] != solid[:-1])
        breaks = self.quotes.outside(np.flatnonzero(self.text == ord("\n")))
        starts, ends = borders[::2], borders[1::2]
        # Rows nearly always have one width, which is quicker to confirm than to search for.
        width = len(starts) // max(len(breaks), 1)
        is_even = width > 0 and width * len(breaks) == len(starts)
        if (
            is_even
            and (starts[width - 1 :: width] < breaks).all()
            and (starts[width::width] > breaks[:-1]).all()
        ):
            return starts, ends, breaks, np.arange(width, len(starts) + 1, width)
        return starts, ends, breaks, np.searchsorted(starts, breaks)

    def _at(self, delimiter: int) -> tuple[Indices, Indices, Indices, Indices]:
        text = self.text
        ends = self.quotes.outside(np.flatnonzero((text == delimiter) | (text == ord("\n"))))
        starts = np.concatenate([[0], ends + 1])[:-1]
        last = np.flatnonzero(text[ends] == ord("\n"))
        breaks = ends[last]
        ends[last] -= text[breaks - 1] == ord("\r")
        padded = np.flatnonzero(~(_IS_SOLID[text[starts]] & _IS_SOLID[text[ends - 1]]) & (starts < ends))
        if len(padded):
            solid = np.concatenate([[-1], np.flatnonzero(_IS_SOLID[text]), [len(text)]])
            start = np.minimum(solid[np.searchsorted(solid, starts[padded])], ends[padded])
            ends[padded] = np.maximum(solid[np.searchsorted(solid, ends[padded]) - 1] + 1, start)
            starts[padded] = start
        return starts, ends, breaks, last + 1

    def __len__(self) -> int:
        return len(self.first)

    def keep(self, rows: NDArray[Any] | slice) -> "Fields":
        """Return only some of the rows."""
        if isinstance(rows, np.ndarray) and rows.dtype == bool and rows.all():
            return self
        kept = copy.copy(self)
        kept.offsets, kept.row_ends = self.offsets[rows], self.row_ends[rows]
        kept.first, kept.counts, kept.widths = self.first[rows], self.counts[rows], self.widths[rows]
        return kept

    def initials(self, skip: int = 0) -> NDArray[np.uint8]:
        """Return the first byte of each row, or the one `skip` further on. Quoted and blank rows give 0."""
        if not len(self.starts):
            return np.zeros(len(self), np.uint8)
        first = np.minimum(self.first, len(self.starts) - 1)
        initials: NDArray[np.uint8] = self.text.take(self.starts[first] + skip, mode="clip")
        initials[(self.counts == 0) | self._is_quoted[first]] = 0
        return initials

    def without_comments(self, marks: bytes) -> "Fields":
        """Drop blank rows, and those that start with one of `marks`."""
        return self.keep((self.counts > 0) & ~np.isin(self.initials(), list(marks)))

    def column(self, index: int) -> pa.Array:
        """Return one field of each row, or "" where the row is shorter."""
        numbers = self.first + index
        numbers[self.counts <= index] = len(self.starts)
        return self.take(numbers)

    def spread(self, skip: int | Indices, counts: Indices, step: int = 1) -> tuple[Indices, Indices]:
        """Return the row and number of `counts` fields a row, `step` apart, after its first `skip`."""
        rows = np.repeat(np.arange(len(self)), counts)
        within = np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
        return rows, (self.first + skip)[rows] + step * within

    def raw(self, numbers: Indices) -> pa.Array:
        """Return the fields with these numbers as bytes."""
        return pc.take(self._cells, from_numpy(2 * numbers), boundscheck=False)

    def take(self, numbers: Indices) -> pa.Array:
        """Return the fields with these numbers as strings. `BadRows` counts among these, not among rows."""
        cells = self.raw(numbers)
        cells = cells.view(pa.string()) if self._is_ascii else self._decoded(cells)
        if len(self.quotes.opens) and b'""' in self.block.data:
            is_quoted = from_numpy(np.append(self._is_quoted, False)[numbers])
            cells = pc.if_else(is_quoted, pc.replace_substring(cells, '""', '"'), cells)
        return cells

    @cached_property
    def _is_western(self) -> bool:
        return not self._is_ascii and self.block.file.may_be_western and is_western(self.block.data)

    def _decoded(self, cells: pa.Array) -> pa.Array:
        try:
            return decoded(cells)
        except pa.ArrowInvalid:
            if self._is_western:
                self.block.file.warn_of_western(self.block)
                return decoded(_from_western(cells))
            raw = cells.to_pylist()
            bad = np.flatnonzero([cell.decode(errors="ignore").encode() != cell for cell in raw])
            raise BadRows(bad, not_utf8(raw[bad[0]])) from None

    def joined(self, skip: int, separator: str) -> pa.Array:
        """Return the fields of each row after its first `skip`, as one string."""
        counts = np.maximum(self.counts - skip, 0)
        offsets = np.concatenate([[0], np.cumsum(counts)]).astype(np.int32)
        owners, numbers = self.spread(skip, counts)
        with in_rows(owners):
            lists = pa.ListArray.from_arrays(from_numpy(offsets), self.take(numbers))
        return pc.binary_join(lists, scalar(separator))

    def rows_at(self, positions: Indices) -> Indices:
        """Return the rows that hold these positions of the block, leaving out rows that were dropped."""
        rows = np.searchsorted(self.offsets, positions, "right") - 1
        return rows[(rows >= 0) & (positions < self.row_ends[rows])] if len(self) else rows[:0]

    def sample(self, most: int, widest: int = 4096) -> list[Row]:
        """Return the first rows that are not blank as Python strings, whatever their encoding."""
        rows = self.keep(np.flatnonzero(self.counts > 0)[:most])
        counts = np.minimum(rows.counts, widest)
        raw = self.raw(rows.spread(0, counts)[1]).to_pylist()
        cells = [
            cell.decode("cp1252" if self._is_western else "utf-8", "replace").strip(_INVISIBLE)
            for cell in raw
        ]
        stops = np.cumsum(counts).tolist()
        places = zip(rows.offsets.tolist(), rows.row_ends.tolist(), [0, *stops], stops, strict=False)
        return [Row(offset, end, cells[start:stop]) for offset, end, start, stop in places]

    def located(self, bad: BadRows) -> Exception:
        """Return the error that names the file and line of the first bad row."""
        return self.block.error(int(self.offsets[bad.rows[0]]), bad.problem)
