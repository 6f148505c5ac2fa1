"""Edge lists, triples and vertex files as delimited text."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...arrays.arrow import scalar, to_numpy
from ..attributes.choosing import offered
from ..attributes.from_python import pieces_of
from ..columns.conversion import Columns
from ..columns.roles import EdgeRoles, VertexRoles
from ..columns.suspect_ids import warn
from ..columns.values import SPREADSHEET_ERROR, WITHOUT_WEIGHTS, BadRows, in_rows, matches, refuse
from ..combining import SkipCount, Skipped, combine, counted, in_parallel
from ..settings import Settings
from ..tables import Tables
from ..text.textfile import Block, Span
from .dialect import FENCE, dictionary_at, without_attributes, without_remarks
from .fast_path import read_plain
from .fields import Fields
from .layout import Layout


class _Read(NamedTuple):
    part: Tables
    comments: int = 0
    headers: int = 0
    skipped: Skipped | None = None


def read_delimited(layout: Layout, settings: Settings, span: Span, alone: bool) -> Tables:
    """Read the rows of a file that belong to `span`."""
    dialect = layout.dialect
    settings = replace(settings, quotes=False) if dialect.literals else settings
    quoted_by = None if settings.quotes is False or dialect.attributes else dialect.delimiter
    blocks = layout.file.blocks(dialect.start, span, quoted_by)
    # A share with no rows must still say whether there are weights and relations.
    parts = [_read_block(layout, settings, Block(layout.file, 0, b"\n")).part]
    comments = headers = 0
    skipped = SkipCount()
    for read in in_parallel(partial(_read_block, layout, settings), blocks, alone):
        parts.append(read.part)
        comments += read.comments
        headers += read.headers
        skipped.add(read.skipped)
    passed = {"comment line": comments, "repeated header": headers}
    remarks = [f"{counted(count, noun)} among the rows" for noun, count in passed.items() if count]
    remarks += skipped.report()
    whole = combine(parts, layout.conversion.directed, ", ".join(layout.description + remarks * alone))
    names = dialect.sample.attribute_names()
    if isinstance(layout.conversion.roles, VertexRoles):
        whole.vertex_attributes += offered(settings.vertex_attributes, names)
    elif not dialect.attributes:
        whole.edge_attributes += offered(settings.edge_attributes, names)
    found = len(whole.sources if whole.vertices is None else whole.vertices)
    if alone and dialect.count not in (None, found):
        warn(f"{layout.file.path}: its first line counts {dialect.count:,} rows, but {found:,} follow")
    return whole


def _read_block(layout: Layout, settings: Settings, block: Block) -> _Read:
    dialect = layout.dialect
    with_dictionaries = block if dialect.attributes and settings.edge_attributes else None
    if dialect.attributes:
        block = block._replace(data=without_attributes(block.data, dialect.sample.width > 2))
    if dialect.integer_ids and isinstance(layout.conversion.roles, EdgeRoles):
        block = block._replace(data=without_remarks(block.data))
    if not with_dictionaries and (part := _read_plain(layout, block)):
        return _Read(part)
    rows = Fields(block, dialect.delimiter, settings.quotes is not False)
    rows = rows.keep(rows.counts > 0)
    filled = len(rows)
    rows = _without_comments(layout, rows)
    comments = filled - len(rows)
    skipped = None
    while True:
        try:
            _check_quotes(rows, dialect.delimiter, settings)
            with in_rows(data := np.flatnonzero(~_repeated_headers(layout, rows))):
                part = _convert(layout, kept := rows.keep(data), settings)
                if with_dictionaries:
                    found = _dictionaries(with_dictionaries, kept)
                    part.edge_attributes = pieces_of(found, settings.edge_attributes)
                return _Read(part, comments, len(rows) - len(data), skipped)
        except BadRows as bad:
            if not settings.skip_bad_lines:
                raise rows.located(bad) from None
            first = Skipped(0, block, int(rows.offsets[bad.rows[0]]), bad.problem.split(". ")[0])
            rows = rows.keep(np.delete(np.arange(len(rows)), bad.rows))
            earliest = first if skipped is None or first.position < skipped.position else skipped
            skipped = earliest._replace(lines=filled - comments - len(rows))


def _dictionaries(original: Block, rows: Fields) -> list[dict[Any, Any]]:
    """Return the NetworkX attributes that were cut from the end of each row."""
    lines = original.data.split(b"\n")
    numbers = np.searchsorted(np.flatnonzero(rows.text == ord("\n")), rows.offsets)
    found = [dictionary_at(lines[number]) for number in numbers.tolist()]
    refuse(np.array([each is None for each in found], bool), lambda _: "its attributes are not plain values")
    return [each or {} for each in found]


def _read_plain(layout: Layout, block: Block) -> Tables | None:
    roles, dialect = layout.conversion.roles, layout.dialect
    if not isinstance(roles, EdgeRoles) or layout.conversion.vertex_rows:
        return None

    def convert(column: Columns) -> Tables | None:
        sources, name = column(roles.source), scalar(dialect.sample.name(roles.source))
        if dialect.header_repeats and sources.type == name.type and pc.any(pc.equal(sources, name)).as_py():
            return None
        return layout.conversion.convert(column)

    return read_plain(block, dialect.delimiter, dialect.sample.width, layout.conversion.columns(), convert)


def _without_comments(layout: Layout, rows: Fields) -> Fields:
    data = rows.block.data
    if b"```" in data:
        rows = rows.keep(~np.isin(rows.offsets, [fence.start() for fence in FENCE.finditer(data)]))
    if b"#" not in data and b"%" not in data:
        return rows
    marked = np.flatnonzero(np.isin(rows.initials(), list(b"#%")))
    some = rows.keep(marked)
    is_comment = np.isin(some.initials(1), list(b" #%\r\n")) | ~_fits(layout, some)
    if layout.dialect.integer_ids:
        is_comment = ~matches(some.raw(some.first), SPREADSHEET_ERROR)
    return rows.keep(np.delete(np.arange(len(rows)), marked[is_comment]))


def _fits(layout: Layout, rows: Fields, is_ragged: bool = False) -> NDArray[np.bool_]:
    """Return which rows have a width that the layout allows."""
    roles, sample = layout.conversion.roles, layout.dialect.sample
    fits: NDArray[np.bool_] = (rows.counts <= sample.width) | is_ragged
    if isinstance(roles, VertexRoles):
        fits |= sample.names is None
    elif not layout.conversion.vertex_rows:
        fits &= rows.counts > max(c for c in roles.columns() if c not in (roles.relation, roles.direction))
    return fits


def _convert(layout: Layout, rows: Fields, settings: Settings) -> Tables:
    conversion, dialect = layout.conversion, layout.dialect
    roles = conversion.roles
    if isinstance(roles, VertexRoles):
        # In `7 Kurt Gödel`, the rest of the line is one text.
        words = dialect.delimiter == " "
        is_last = roles.texts == (roles.id + 1,) == (dialect.sample.width - 1,)
        if roles.texts is None or (words and is_last):
            texts = rows.joined(roles.id + 1, " " if words else "\t")
            if words and is_last:  # Its attribute is all of that text too.
                return conversion.vertices(roles, lambda c: texts if c > roles.id else rows.column(c), texts)
            return conversion.vertices(roles, rows.column, texts)
    is_ragged = {"source", "target"} <= settings.columns.keys() and not dialect.sample.names
    refuse(~_fits(layout, rows, is_ragged), lambda row: _wrong_width(layout, rows, row))
    return conversion.convert(rows.column)


def _repeated_headers(layout: Layout, rows: Fields) -> NDArray[np.bool_]:
    """Return which rows are the header over again, as they are where files were joined."""
    names = layout.dialect.sample.names or [""]
    repeated = np.full(len(rows), layout.dialect.header_repeats and names[-1].encode() in rows.block.data)
    for column, name in enumerate(names):
        if repeated.any():
            repeated &= to_numpy(pc.equal(rows.column(column), scalar(name)))
    return repeated


def _wrong_width(layout: Layout, rows: Fields, row: int) -> str:
    dialect, roles, count = layout.dialect, layout.conversion.roles, int(rows.counts[row])
    sample = dialect.sample
    others = "the header has" if sample.names else "most rows have"
    problem = f"the row has {counted(count, 'field')}, but {others} {sample.width}"
    if not sample.names and count == 1 and rows.block.offset + rows.offsets[row] == dialect.start:
        return f"{problem}. If it is a title, start it with `# `, or set `skip_bad_lines: true`"
    if isinstance(roles, EdgeRoles) and count < sample.width <= rows.widths[row]:
        role = next(role for role in ("source", "target", "weight") if (getattr(roles, role) or 0) >= count)
        problem = f"the {role} is missing, as the cell of {sample.label(getattr(roles, role))} is empty"
        return f"{problem}. {WITHOUT_WEIGHTS}" if role == "weight" else problem
    if isinstance(roles, EdgeRoles) and max(roles.source, roles.target) < count <= (roles.weight or 0):
        problem += f", so the weight is missing. {WITHOUT_WEIGHTS}"
    if dialect.delimiter == " " and not sample.names:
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
