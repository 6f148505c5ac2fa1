"""The delimiter, comments, title and header of delimited text, worked out from its first lines."""

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from ...errors import InputError, PineWarning
from . import headers
from .fields import Fields, Row
from .roles import Sample
from .settings import Settings
from .textfile import Block, TextFile
from .values import is_integer, is_number

SAMPLE_ROWS = 1000
_TITLE_LINES = 20
_COMMENT = re.compile(rb"[ \t]*(?:[#%](?:[ #%]|\r?$)|\"?sep=.\"?\r?$)", re.MULTILINE)
_ATTRIBUTES = re.compile(rb"(?m)^\S+ \S+ \{(?:'.*)?\}\r?$")


@dataclass
class Dialect:
    delimiter: str
    sample: Sample
    start: int  # the offset of the first row of data
    comments: list[str]  # those above the data
    title_lines: int
    integer_ids: bool  # then whatever starts with # or % is a comment
    attributes: bool  # rows end in a NetworkX attribute dictionary


def without_attributes(data: bytes, weighted: bool) -> bytes:
    """Turn NetworkX's ``u v {'weight': 3}`` into ``u v 3``, line for line."""
    data = re.sub(rb"(?m) \{.*?'weight': (?:np\.\w+\()?([^,})]+).*\}\r?$", rb" \1", data)
    return re.sub(rb"(?m) \{.*\}\r?$", b" 1" if weighted else b"", data)


def find_dialect(file: TextFile, settings: Settings, vertices: bool, edge_delimiter: str = " ") -> Dialect:
    """Work out how a file of edges or of vertices is written."""
    head = file.head()
    header = settings.vertex_header if vertices else settings.header
    chosen = (settings.vertex_columns if vertices else settings.columns).values()
    listed = [name for names in chosen for name in (names if isinstance(names, list) else [names])]
    wanted = [name for name in listed if isinstance(name, str) and not name.isdecimal()]
    skip = 0 if header is None or isinstance(header, bool) else _offset_of_line(head, header)
    attributes = not vertices and _ATTRIBUTES.search(head.data) is not None
    if attributes:
        head = head._replace(data=without_attributes(head.data, b"'weight': " in head.data))

    def split(delimiter: str, most: int = SAMPLE_ROWS) -> list[Row]:
        fields = Fields(head, delimiter, settings.quotes is not False)
        marked = fields.without_comments(b"#%").offsets[:1]
        opening = int((fields.offsets < marked[0]).sum()) if len(marked) else 0
        return [row for row in fields.sample(opening + most) if row.offset >= skip]

    def content(rows: list[Row]) -> list[Row]:
        return [row for row in rows if not _COMMENT.match(head.data, row.offset)]

    delimiter = _given_delimiter(head, settings, vertices) or _find_delimiter(
        {mark: content(split(mark, 200)) for mark in "\t;,| " if mark.encode() in head.data or mark == " "},
        vertices,
        edge_delimiter,
    )
    all_rows = split(delimiter)
    rows, integer_ids = _without_marked_comments(head, content(all_rows), vertices)
    place = _place_header(head, rows, header, wanted, vertices)
    if place is not None:
        names, start, rows = rows[place].cells, rows[place].end, rows[place + 1 :]
        names = [names[0].lstrip("#% "), *names[1:]]
        if _has_row_names(head, names, rows):
            names = ["", *names]
    else:
        start = rows[0].offset if rows else len(head.data)
        above = [row for row in all_rows if row.offset < start]
        names = _commented_header(above[-1], rows, wanted, vertices) if above and header is None else None
        _warn_of_lone_mark(head, rows)
    comments = head.data[:start].decode(errors="replace").splitlines()
    cells = [row.cells for row in rows if row.cells != names]
    sample = Sample(str(file.path), names, cells, len(names) if names else _usual_width(rows))
    if attributes:  # offsets have moved, but lines have not
        start = _offset_of_line(file.head(), head.data.count(b"\n", 0, start) + 1)
    comments = [line.strip() for line in comments if line.lstrip().startswith(("#", "%"))]
    return Dialect(delimiter, sample, start, comments, place or 0, integer_ids, attributes)


def _offset_of_line(head: Block, line: int) -> int:
    breaks = [0, *(match.end() for match in islice(re.finditer(b"\n", head.data), line - 1))]
    if len(breaks) < line:
        raise InputError(
            f"{head.file.path}: the header cannot be on line {line}, which is past the file's start"
        )
    return breaks[-1]


def _usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(len(row.cells) for row in rows)
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _given_delimiter(head: Block, settings: Settings, vertices: bool) -> str | None:
    if settings.delimiter and (not vertices or settings.delimiter.encode() in head.data):
        return settings.delimiter
    excel = re.match(rb'"?sep=([^\w"\r\n\x80-\xff])"?\r?\n', head.data)
    return excel[1].decode() if excel else None


def _find_delimiter(splits: dict[str, list[Row]], vertices: bool, edge_delimiter: str) -> str:
    """Choose among the ways to split the first rows. Spaces come last, since names have them too."""
    words = splits.pop(" ")
    body = [row.cells for row in words[1:] or words]
    is_even = len({len(cells) for cells in body}) == 1 and len(body[0]) > 1 and not vertices

    def is_usual(mark: str) -> bool:
        return 2 * sum(len(row.cells) > 1 for row in splits[mark]) >= max(len(splits[mark]), 1)

    def is_header(row: Row) -> bool:
        return len(row.cells) > 1 and (_names_vertices(row.cells) if vertices else _names_edges(row.cells))

    def evenness(mark: str) -> float:
        width = _usual_width(splits[mark])
        return sum(len(row.cells) == width for row in splits[mark]) / len(splits[mark])

    for mark, rows in splits.items():
        if any(map(is_header, rows[:_TITLE_LINES])) and (is_usual(mark) or vertices):
            return mark
    if is_even and "\t" in splits and all(is_number(cell) for cells in body for cell in cells):
        # Tabs and spaces mixed, or tabs doubled to line numbers up.
        tabbed = [row.cells for row in splits["\t"][1:] or splits["\t"]]
        if tabbed != body and not any(len(cells) > len(body[0]) and not cells[0] for cells in tabbed):
            return " "
    usual = [mark for mark in splits if is_usual(mark)]
    if usual == [","] and is_even:
        with_comma = [(place, cell) for cells in body for place, cell in enumerate(cells) if "," in cell]
        if with_comma and all(place >= 2 and is_number(cell) for place, cell in with_comma):
            return " "
    if "\t" in usual or (vertices and "\t" in splits and any(len(row.cells) > 1 for row in splits["\t"])):
        return "\t"
    if vertices and edge_delimiter in usual:
        return edge_delimiter
    numbered = all(is_integer(cells[0]) for cells in body)
    if usual and not (vertices and numbered):
        return max(usual, key=evenness)
    return edge_delimiter if vertices and not numbered else " "


def _without_marked_comments(head: Block, rows: list[Row], vertices: bool) -> tuple[list[Row], bool]:
    """Drop ``#comments`` but keep ``#hashtags``: those have a row's width, in a file whose ids are text."""

    def is_marked(row: Row) -> bool:
        return head.data[row.offset : row.end].lstrip(b" \t").startswith((b"#", b"%"))

    plain = [row for row in rows if not is_marked(row)]
    width = _usual_width(plain or rows)
    ends = 1 if vertices else 2
    integer_ids = bool(plain) and all(all(map(is_integer, row.cells[:ends])) for row in plain[1:] or plain)
    kept = [row for row in rows if not is_marked(row) or (not integer_ids and len(row.cells) == width)]
    return kept, integer_ids


def _warn_of_lone_mark(head: Block, rows: Sequence[Row]) -> None:
    marked = [cell for row in rows for cell in row.cells if cell.startswith(("#", "%"))]
    if len(rows) > 1 and marked == rows[0].cells[:1] and head.data[rows[0].offset] != ord('"'):
        problem = f"{marked[0]!r:.60} was read as an id. For a comment, put a space after the {marked[0][0]}"
        warnings.warn(str(head.error(rows[0].offset, problem)), PineWarning, stacklevel=2)


def _names_edges(names: Sequence[str]) -> bool:
    return len(names) <= 512 and headers.edge_ends(names) is not None


def _names_vertices(names: Sequence[str]) -> bool:
    return headers.is_vertex_header(names) or (any(map(headers.is_id_name, names[:2])) and _all_words(names))


def _all_words(cells: Sequence[str]) -> bool:
    return not any(map(is_number, cells))


def _has_names(cells: Sequence[str], wanted: Sequence[str]) -> bool:
    return any(headers.plain(name) in map(headers.plain, cells) for name in wanted if headers.plain(name))


def _place_header(
    head: Block, rows: list[Row], header: bool | int | None, wanted: Sequence[str], vertices: bool
) -> int | None:
    """Return which of the rows is the header, if any is. The rows above it are a title."""
    if header is False or not rows:
        return None
    if header is not None and header is not True:
        return 0
    for place, row in enumerate(rows[:_TITLE_LINES]):
        below = rows[place + 1 :]
        if _has_names(row.cells, wanted) or _is_header(head, row, below, vertices, header is True):
            # A title of as many words as there are columns is not the header that follows it.
            if below and not _names_edges(row.cells) and not vertices and _names_edges(below[0].cells):
                continue
            if place == 0 or _is_title(rows[:place], row, below):
                return place
        elif not _is_title(rows[: place + 1], None, below):
            break
    return 0 if header or wanted else None


def _is_title(lines: Sequence[Row], header: Row | None, below: Sequence[Row]) -> bool:
    """Return whether lines above a header are unlike the data below it."""
    width = len(header.cells) if header else _usual_width(below)
    numeric = _numeric_columns(below[1:] or below, width)
    return all(
        sum(map(bool, line.cells)) < width
        or len(line.cells) > width
        or any(not is_number(line.cells[column]) for column in numeric)
        for line in lines
    ) and not any(all(map(is_number, line.cells)) for line in lines)


def _numeric_columns(rows: Sequence[Row], width: int) -> list[int]:
    columns = [
        [row.cells[c] for row in rows[:200] if c < len(row.cells) and row.cells[c]] for c in range(width)
    ]
    return [c for c, cells in enumerate(columns) if cells and sum(map(is_number, cells)) > 0.9 * len(cells)]


def _is_header(head: Block, row: Row, below: Sequence[Row], vertices: bool, expected: bool) -> bool:
    names = row.cells
    width = _usual_width(below)
    values = {cell for other in below if other.cells != names for cell in other.cells}
    if vertices:
        if _names_vertices(names) and (headers.is_vertex_header(names) or len(names) >= min(width, 2)):
            return True
        if {headers.plain(name) for name in names} & set(headers.TEXTS) and len(names) >= width:
            return headers.plain(names[0]) in ("", *headers.TEXTS) or 0 in _numeric_columns(below, 1)
    elif len(names) <= 512 and (ends := headers.edge_ends(names)):
        recurring = [names[end] for end in ends if names[end] in values]
        if len(recurring) == 2 and not expected and not _numeric_columns(below, len(names)):
            problem = f"{recurring[0]!r} and {recurring[1]!r} may be column names, but are ids too"
            raise head.error(row.offset, f"{problem}. Set `header: true` or `header: false`")
        return _all_words(names) or len(recurring) < 2
    if len(names) < width or not below:
        return False
    if not names[0] and below[0].cells[0] and all(names[1:]):  # a pandas index
        return all(is_integer(other.cells[0]) for other in below) and (_all_words(names) or names[1] == "0")
    if not _all_words(names) or not values.isdisjoint(filter(None, names)) or len(names) > max(width, 1) + 1:
        return False
    numeric = _numeric_columns(below, len(names))
    if vertices:
        return 0 in numeric and len(names) > 1
    if numeric:
        return any(names[column].lower() not in ("", "na", "n/a", "null", "none") for column in numeric)
    if twins := headers.numbered_ends(names):
        return not any(value.casefold().startswith(twins[2]) for value in values)
    known = [headers.plain(name) for name in names]
    return all(map(headers.is_id_name, names)) or any(name in ("relation", "predicate") for name in known)


def _commented_header(
    comment: Row, rows: Sequence[Row], wanted: Sequence[str], vertices: bool
) -> list[str] | None:
    """Return the names in a last comment such as ``# FromNodeId ToNodeId``."""
    first = comment.cells[0].lstrip("#% ")
    names = [first, *comment.cells[1:]] if first else comment.cells[1:]
    known = _has_names(names, wanted) or (_names_vertices(names) if vertices else _names_edges(names))
    return names if known and len(names) == _usual_width(rows) else None


def _has_row_names(head: Block, names: Sequence[str], rows: Sequence[Row]) -> bool:
    """Return whether R wrote this: every row starts with its quoted number, which the header leaves out."""
    return bool(rows) and all(
        len(row.cells) == len(names) + 1 and head.data[row.offset] == ord('"') and is_integer(row.cells[0])
        for row in rows
    )
