"""Edge lists, triples and vertex files as delimited text."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

from ..tables import Tables
from .arrays import scalar, to_numpy
from .dialect import without_attributes
from .fields import Fields
from .layout import Layout
from .parts import SkipCount, Skipped, combine, counted, in_parallel, vertex_part
from .roles import EdgeRoles, VertexRoles
from .settings import Settings
from .textfile import Block, Span
from .values import BadRows, in_rows, refuse


class _Read(NamedTuple):
    part: Tables
    comments: int = 0
    skipped: Skipped | None = None


def read_delimited(layout: Layout, settings: Settings, span: Span, alone: bool) -> Tables:
    """Read the rows of a file that belong to `span`."""
    dialect = layout.dialect
    quoted_by = None if settings.quotes is False or dialect.attributes else dialect.delimiter
    blocks = layout.file.blocks(dialect.start, span, quoted_by)
    # A share with no rows must still say whether there are weights and relations.
    parts = [_read_block(layout, settings, Block(layout.file, 0, b"\n")).part]
    comments = 0
    skipped = SkipCount()
    for read in in_parallel(partial(_read_block, layout, settings), blocks, alone):
        parts.append(read.part)
        comments += read.comments
        skipped.add(read.skipped)
    remarks = [f"{counted(comments, 'comment line')} among the rows"] * (comments > 0) + skipped.report()
    description = ", ".join(layout.description + remarks * alone)
    return combine(parts, layout.conversion.directed, description)


def _read_block(layout: Layout, settings: Settings, block: Block) -> _Read:
    roles = layout.conversion.roles
    if layout.dialect.attributes:
        block = block._replace(data=without_attributes(block.data, layout.dialect.sample.width > 2))
    if isinstance(roles, EdgeRoles) and (part := _read_numbers(layout, roles, block.data)):
        return _Read(part)
    rows = Fields(block, layout.dialect.delimiter, settings.quotes is not False)
    rows = rows.keep(rows.counts > 0)
    filled = len(rows)
    rows = _without_comments(layout, rows)
    comments = filled - len(rows)
    skipped = None
    while True:
        try:
            _check_quotes(rows, layout.dialect.delimiter, settings)
            with in_rows(data := np.flatnonzero(_without_headers(layout, rows))):
                return _Read(_convert(layout, rows.keep(data)), comments, skipped)
        except BadRows as bad:
            if not settings.skip_bad_lines:
                raise rows.located(bad) from None
            first = Skipped(0, block, int(rows.offsets[bad.rows[0]]), bad.problem.split(". ")[0])
            rows = rows.keep(np.delete(np.arange(len(rows)), bad.rows))
            earliest = first if skipped is None or first.position < skipped.position else skipped
            skipped = earliest._replace(lines=filled - comments - len(rows))


def _read_numbers(layout: Layout, roles: EdgeRoles, data: bytes) -> Tables | None:
    """Read a block of plain numbers straight into arrays. Any other block gives None."""
    if not layout.dialect.integer_ids or roles.relation is not None or roles.direction is not None:
        return None
    if layout.conversion.decimal == "," or any(mark in data for mark in (b'"', b"#", b"%", b"x", b"X")):
        return None
    delimiter = layout.dialect.delimiter
    if delimiter == " " and b"\t" in data:
        delimiter = "\t"
    types = {
        str(column): pa.float64() if column == roles.weight else pa.int64() for column in roles.columns()
    }
    names = list(map(str, range(layout.dialect.sample.width)))
    # A stray irregular row usually has many like it, and the first few fail sooner than all.
    for text in (data[: data.find(b"\n", 200) + 1] or data, data):
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(text),
                pyarrow.csv.ReadOptions(use_threads=False, block_size=len(text) + 1, column_names=names),
                pyarrow.csv.ParseOptions(delimiter=delimiter, quote_char=False),
                pyarrow.csv.ConvertOptions(column_types=types, include_columns=list(types), null_values=[]),
            )
        except pa.ArrowInvalid:
            return None
    if not len(table) or _has_leading_zeros(data):
        return None
    try:
        return layout.conversion.convert(lambda column: table[str(column)].combine_chunks())
    except BadRows:
        return None


def _has_leading_zeros(data: bytes) -> bool:
    """Return whether some field starts like 007 or -0, which as an id is not the number that it spells."""
    digits = np.frombuffer(b"\n" + data, np.uint8) - np.uint8(ord("0"))
    is_digit = digits < 10
    inside = is_digit | (digits == np.uint8(ord(".") - ord("0") + 256))
    return bool(((digits[1:-1] == 0) & is_digit[2:] & ~inside[:-2]).any()) or (b"-" in data and b"-0" in data)


def _without_comments(layout: Layout, rows: Fields) -> Fields:
    if b"#" not in rows.block.data and b"%" not in rows.block.data:
        return rows
    marked = np.isin(rows.initials(), list(b"#%"))
    if not layout.dialect.integer_ids:
        marked &= np.isin(rows.initials(1), list(b" #%\r\n")) | ~_fits(layout, rows)
    return rows.keep(~marked)


def _fits(layout: Layout, rows: Fields) -> NDArray[np.bool_]:
    """Return which rows have a width that the layout allows."""
    roles, sample = layout.conversion.roles, layout.dialect.sample
    if isinstance(roles, VertexRoles):
        return (rows.counts <= sample.width) | (sample.names is None)
    needed = max(column for column in roles.columns() if column not in (roles.relation, roles.direction))
    return (rows.counts > needed) & (rows.counts <= sample.width)


def _convert(layout: Layout, rows: Fields) -> Tables:
    conversion, dialect = layout.conversion, layout.dialect
    roles = conversion.roles
    if isinstance(roles, VertexRoles):
        # In `7 Kurt Gödel`, the rest of the line is one text.
        words = dialect.delimiter == " "
        is_last = roles.texts == (roles.id + 1,) == (dialect.sample.width - 1,)
        if roles.texts is None or (words and is_last):
            texts = rows.joined(roles.id + 1, " " if words else "\t")
            return vertex_part(conversion.ids(rows.column, roles.id, "id"), texts)
    refuse(~_fits(layout, rows), lambda row: _wrong_width(layout, int(rows.counts[row])))
    return conversion.convert(rows.column)


def _without_headers(layout: Layout, rows: Fields) -> NDArray[np.bool_]:
    """Return which rows are not the header over again, as they are where files were joined."""
    names = layout.dialect.sample.names or []
    repeated = np.full(len(rows), len(names) > 1 and names[-1].encode() in rows.block.data)
    for column, name in enumerate(names):
        if repeated.any():
            repeated &= to_numpy(pc.equal(rows.column(column), scalar(name)))
    return ~repeated


def _wrong_width(layout: Layout, count: int) -> str:
    sample = layout.dialect.sample
    others = "the header has" if sample.names else "most rows have"
    problem = f"the row has {counted(count, 'field')}, but {others} {sample.width}"
    if layout.dialect.delimiter == " " and not sample.names:
        return f"{problem}. If each row lists a vertex and its neighbours, set `format: adjacency`"
    if count > sample.width:
        return f"{problem}. A field that holds the delimiter must be in double quotes"
    return problem


def _check_quotes(rows: Fields, delimiter: str, settings: Settings) -> None:
    """Refuse quotes that may have swallowed rows or split a field."""
    quotes, text = rows.quotes, rows.text
    if delimiter != "\t" and len(quotes.strays):
        marks = np.flatnonzero(text == ord('"'))
        ends = rows.ends[np.searchsorted(rows.starts, quotes.strays, "right") - 1]
        odd = (np.searchsorted(marks, ends) - np.searchsorted(marks, quotes.strays)) % 2 == 1
        if len(bad := rows.rows_at(quotes.strays[odd])):
            raise BadRows(bad, "a quote is not closed. If quotes are plain text here, set `quotes: false`")
    if delimiter == "\t" and len(quotes.opens) and settings.quotes is None:
        holds = [
            np.searchsorted(marks, quotes.opens) < np.searchsorted(marks, quotes.closes)
            for marks in (np.flatnonzero(text == ord("\t")), np.flatnonzero(text == ord("\n")))
        ]
        if len(bad := rows.rows_at(quotes.opens[holds[0] & holds[1]])):
            problem = "a quote opens here and closes on a later row, so it may or may not enclose one field"
            raise rows.located(BadRows(bad, f"{problem}. Set `quotes: true` or `quotes: false`"))
