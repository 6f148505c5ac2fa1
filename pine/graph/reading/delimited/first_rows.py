"""Which of a table's first rows are a title, a header or data."""

import re
from collections import Counter
from collections.abc import Sequence

from ..columns import headers
from ..columns.evidence import MISSING
from ..columns.suspect_ids import warn
from ..columns.values import is_integer, is_number
from ..text.textfile import Block
from .fields import Row

TITLE_LINES = 20
_CODE = re.compile(r"[\d/:@<]")


def usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(len(row.cells) for row in rows)
    return max(widths, key=lambda width: (widths[width], width), default=0)


def doubt_vertex_header(head: Block, row: Row) -> None:
    """Warn of a header that has no name that we know, and was only told by its lack of numbers."""
    if not any(headers.is_id_name(name) or headers.plain(name) in headers.TEXTS for name in row.cells):
        problem = f"{', '.join(row.cells)!r:.60} was taken for a header"
        warn(head.error(row.offset, f"{problem}. Set `vertex_header: true` or `vertex_header: false`"))


def count_above(rows: Sequence[Row], is_whole: bool, vertices: bool) -> int | None:
    """Return the number of rows that a first line gives. Of a long file, it can only be checked later."""
    if len(rows) < 2 or len(rows[0].cells) > 1 or not re.fullmatch("[0-9]{1,18}", rows[0].cells[0]):
        return None
    if usual_width(rows[1:]) < 2 or (vertices and is_integer(rows[1].cells[0])):
        return None
    count = int(rows[0].cells[0])
    return count if count == len(rows) - 1 or (count >= len(rows) and not is_whole) else None


def doubt_sizes(head: Block, rows: Sequence[Row]) -> None:
    """Warn of a first row such as ``VERTICES EDGES``, which fits the whole file below it."""
    ids = {cell for row in rows[1:] for cell in row.cells[:2]}
    if len(rows) > 4 and rows[0].cells[-1] == str(len(rows) - 1) and rows[0].cells[0] == str(len(ids)):
        problem = f"{' '.join(rows[0].cells)!r:.60} was read as an edge, but may count the vertices and edges"
        warn(head.error(rows[0].offset, f"{problem}. Set `header: true` or `header: false`"))


def names_edges(names: Sequence[str]) -> bool:
    return len(names) <= 512 and headers.edge_ends(names) is not None


def names_vertices(names: Sequence[str]) -> bool:
    return headers.is_vertex_header(names) or (any(map(headers.is_id_name, names[:2])) and _all_words(names))


def _all_words(cells: Sequence[str]) -> bool:
    return not any(map(is_number, cells))


def _has_names(cells: Sequence[str], wanted: Sequence[str]) -> bool:
    return any(headers.plain(name) in map(headers.plain, cells) for name in wanted if headers.plain(name))


def place_header(
    head: Block, rows: list[Row], header: bool | int | None, wanted: Sequence[str], vertices: bool
) -> int | None:
    """Return which of the rows is the header, if any is. The rows above it are a title."""
    if header is False or not rows:
        return None
    if header is not None and header is not True:
        return 0
    for place, row in enumerate(rows[:TITLE_LINES]):
        below = rows[place + 1 :]
        if _has_names(row.cells, wanted) or _is_header(head, row, below, vertices, header is True):
            # A title of as many words as there are columns is not the header that follows it.
            if below and not names_edges(row.cells) and not vertices and names_edges(below[0].cells):
                continue
            if place == 0 or _is_title(rows[:place], row, below):
                return place
        elif not _is_title(rows[: place + 1], None, below):
            break
    if header is None and not wanted and not vertices:
        _doubt_first_edges(head, rows)
    return 0 if header or wanted else None


def _doubt_first_edges(head: Block, rows: Sequence[Row]) -> None:
    """Where all is text, a title or a header shows only in that its words are no other row's."""
    uses = Counter(cell for row in rows for cell in set(row.cells))
    apart = [all(uses[cell] == 1 for cell in row.cells) for row in rows]
    if len(rows) > 2 and apart[0] and apart[1] and names_edges(rows[1].cells):
        mend = f"Set `header: {head.line(rows[1].offset)}` or `header: false`"
        raise head.error(rows[1].offset, f"this may be a header below a title, or an edge. {mend}")
    are_words = all(re.fullmatch(r"\D{3,}", cell) for cell in rows[0].cells)
    if len(rows) > 5 and are_words and apart[0] and sum(apart[1:]) <= len(rows) / 100:
        problem = f"{', '.join(rows[0].cells)!r:.60} was read as an edge, but may be a header"
        warn(head.error(rows[0].offset, f"{problem}. Set `header: true` or `header: false`"))


def _is_title(lines: Sequence[Row], header: Row | None, below: Sequence[Row]) -> bool:
    """Return whether lines above a header are unlike the data below it."""
    width = len(header.cells) if header else usual_width(below)
    numeric = _numeric_columns(below[1:] or below, width)
    return all(
        sum(map(bool, line.cells)) < width
        or len(line.cells) > width
        or any(not is_number(line.cells[column]) for column in numeric)
        for line in lines
    ) and not any(all(map(is_number, line.cells)) for line in lines)


def _numeric_columns(rows: Sequence[Row], width: int) -> list[int]:
    columns = [[cell for row in rows[:200] for cell in row.cells[c : c + 1] if cell] for c in range(width)]
    return [c for c, cells in enumerate(columns) if cells and sum(map(is_number, cells)) > 0.9 * len(cells)]


def _is_header(head: Block, row: Row, below: Sequence[Row], vertices: bool, expected: bool) -> bool:
    names = row.cells
    width = usual_width(below)
    values = {cell for other in below if other.cells != names for cell in other.cells}
    if vertices:
        if is_integer(names[0]):
            return False
        if names_vertices(names) and (headers.is_vertex_header(names) or len(names) >= min(width, 2)):
            return True
        if {headers.plain(name) for name in names} & set(headers.TEXTS) and len(names) >= width:
            return re.fullmatch(r"|[^\W\d][^\d/]+", names[0]) is not None or 0 in _numeric_columns(below, 1)
    elif len(names) <= 512 and (ends := headers.edge_ends(names)):
        recurring = [names[end] for end in ends if names[end] in values]
        if len(recurring) == 2 and not expected and not _numeric_columns(below, len(names)):
            problem = f"{recurring[0]!r} and {recurring[1]!r} may be column names, but are ids too"
            raise head.error(row.offset, f"{problem}. Set `header: true` or `header: false`")
        return _all_words(names) or len(recurring) < 2
    if len(names) < width or not below:
        return False
    if not vertices and (twins := headers.numbered_ends(names)) and _all_words(names):
        ids = {other.cells[end].casefold() for other in below for end in twins[:2] if end < len(other.cells)}
        if not any(id.startswith(twins[2]) for id in ids):
            return True
    if names == list(map(str, range(width))) and width > 1:  # pandas, for columns without names
        return not any(is_number(other.cells[0]) for other in below)
    if not names[0] and below[0].cells[0] and all(names[1:]):  # a pandas index
        return all(is_integer(other.cells[0]) for other in below) and (_all_words(names) or names[1] == "0")
    if not _all_words(names) or not values.isdisjoint(filter(None, names)) or len(names) > max(width, 1) + 1:
        return False
    numeric = _numeric_columns(below, len(names))
    if vertices:
        return 0 in numeric and len(names) > 1
    if numeric:
        named = [names[column] for column in numeric if names[column]]
        return bool(named) and all(re.search(r"\w", name) and name.lower() not in MISSING for name in named)
    if all(len(name) == 1 for name in names) and headers.edge_ends(names, letters=True):
        return not any(len(cell) == 1 for other in below for cell in other.cells[1:2])
    if _are_unlike(names, below):
        return True
    known = [headers.plain(name) for name in names]
    return all(map(headers.is_id_name, names)) or any(name in ("relation", "predicate") for name in known)


def _are_unlike(names: Sequence[str], below: Sequence[Row]) -> bool:
    """Return whether plain words stand above two columns of codes, such as Q42, /m/01 or addresses."""
    columns = [[row.cells[c] for row in below if c < len(row.cells)] for c in range(len(names))]
    coded = sum(len(cells) > 1 and all(map(_CODE.search, cells)) for cells in columns)
    return coded >= 2 and not any(map(_CODE.search, names))


def commented_header(
    comment: Row, rows: Sequence[Row], wanted: Sequence[str], vertices: bool
) -> list[str] | None:
    """Return the names in a last comment such as ``# FromNodeId ToNodeId``."""
    first = comment.cells[0].lstrip("#% ")
    names = [first, *comment.cells[1:]] if first else comment.cells[1:]
    known = _has_names(names, wanted) or (names_vertices(names) if vertices else names_edges(names))
    return names if known and len(names) == usual_width(rows) else None


def _has_row_names(head: Block, names: Sequence[str], rows: Sequence[Row]) -> bool:
    """Return whether R wrote this: every row starts with its quoted number, which the header leaves out."""
    return bool(rows) and all(
        len(row.cells) == len(names) + 1 and head.data[row.offset] == ord('"') and is_integer(row.cells[0])
        for row in rows
    )


def names_in(head: Block, header: Row, below: Sequence[Row], delimiter: str) -> list[str]:
    """Return a name for each column, which is empty where the header gives it none."""
    names = [header.cells[0].lstrip("#% "), *header.cells[1:]]
    if _has_row_names(head, names, below):
        return ["", *names]
    line = head.data[header.offset : header.end].rstrip(b"\r\n")
    unnamed = 0 if delimiter == " " else len(line) - len(line.rstrip(delimiter.encode()))
    return names + [""] * min(unnamed, max((len(row.cells) for row in below), default=0) - len(names))


def cannot_be_data(names: list[str], rows: Sequence[Row], vertices: bool) -> bool:
    others = [row for row in rows if row.cells != names]
    if any(not is_number(names[column]) for column in _numeric_columns(others, len(names))):
        return True
    is_known = names_vertices(names) if vertices else names_edges(names)
    return is_known and not any(cell in names for row in others for cell in row.cells[:2] if cell)
