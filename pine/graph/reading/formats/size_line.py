"""What the formats that open with their sizes have in common."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ....errors import InputError
from ...arrays.arrow import from_numpy
from ..columns.conversion import Columns
from ..columns.values import BadRows, refuse
from ..combining import counted, in_parallel, vertex_part
from ..delimited.fast_path import read_plain
from ..delimited.fields import Fields, Row
from ..tables import Tables
from ..text.textfile import Block, TextFile

MAX_VERTICES = 2**31 - 1
# A few bytes of header must not make us fill the memory with vertices that no edge touches.
MAX_UNTOUCHED_VERTICES = 10_000_000

Result = TypeVar("Result")


def first_row(file: TextFile, comments: bytes) -> tuple[Block, Row]:
    """Return the head of a file, and its first row that is not a comment."""
    head = file.head(comments)
    rows = Fields(head).without_comments(comments).sample(1)
    if not rows:
        raise InputError(f"{file.path} is empty, or has only comments")
    return head, rows[0]


def sizes(head: Block, row: Row, cells: list[str], expected: str, vertex_counts: int = 1) -> list[int]:
    """Return the numbers of a header, of which the first `vertex_counts` count vertices."""
    if not cells or not all(cell.isascii() and cell.isdecimal() and len(cell) < 100 for cell in cells):
        raise head.error(
            row.offset, f"expected {expected}, not {' '.join(row.cells)!r:.60}. Is `format` right?"
        )
    numbers = list(map(int, cells))
    if (claimed := max(numbers[:vertex_counts])) > MAX_VERTICES:
        raise head.error(row.offset, f"the header claims {claimed:,} vertices; the limit is {MAX_VERTICES:,}")
    return numbers


def map_rows(
    file: TextFile,
    start: int,
    comments: bytes,
    form: str,
    convert: Callable[[Columns], Result],
) -> list[Result]:
    """Convert each block's columns from offset `start`. `form` names the fields that every row must have."""
    width = len(form.split())

    def from_fields(rows: Fields) -> Result:
        problem = f"but should be `{form}`"
        refuse(
            rows.counts != width, lambda row: f"the row has {counted(rows.counts[row], 'field')}, {problem}"
        )
        return convert(rows.column)

    def read(block: Block) -> Result:
        result = read_plain(block, " ", width, range(width), convert)
        return checked(Fields(block).without_comments(comments), from_fields) if result is None else result

    return list(in_parallel(read, file.blocks(start)))


def checked(rows: Fields, work: Callable[[Fields], Result]) -> Result:
    """Apply `work`, and name the line of any row that it refuses."""
    try:
        return work(rows)
    except BadRows as bad:
        raise rows.located(bad) from None


def require_range(ids: NDArray[np.int64], low: int, high: int) -> None:
    problem = f"is outside the range that the header gives, {low} to {high}"
    refuse((ids < low) | (ids > high), lambda row: f"the vertex {ids[row]} {problem}")


def miscount(head: Block, row: Row, claimed: int, found: int, things: str) -> InputError:
    cause = "Is the file cut short?" if found < claimed else "Correct the header"
    return head.error(
        row.offset, f"the header claims {claimed:,} {things}, but the file has {found:,}. {cause}"
    )


def numbered_vertices(head: Block, row: Row, count: int, edges: int, first: int = 1) -> Tables:
    """Return the vertices that a header declares."""
    if count > MAX_UNTOUCHED_VERTICES + 2 * edges:
        limit = f"the limit is {MAX_UNTOUCHED_VERTICES:,} more than its edges can touch"
        raise head.error(
            row.offset, f"the header claims {count:,} vertices for {counted(edges, 'edge')}; {limit}"
        )
    return vertex_part(from_numpy(np.arange(first, first + count)))
