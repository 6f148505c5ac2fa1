"""The delimiter, comments, title and header of delimited text, worked out from its first lines."""

import ast
import re
from dataclasses import dataclass
from itertools import islice
from typing import Any

from ....errors import InputError
from ..columns.evidence import Sample
from ..columns.mixed_rows import has_literals
from ..columns.values import SPREADSHEET_ERROR, is_integer, is_number
from ..settings import Settings
from ..text.textfile import HEAD_BYTES, Block, TextFile
from . import first_rows
from .fields import Fields, Row
from .first_rows import TITLE_LINES, names_edges, names_vertices, usual_width

SAMPLE_ROWS = 1000
_FEWEST_ROWS = 50
FENCE = re.compile(rb"(?m)^```\w*\r?$")  # left around a table that was copied from a web page
_COMMENT = re.compile(rb"[ \t]*(?:[#%](?:[ #%]|\r?$)|(?:\"?sep=.\"?|```\w*)\r?$)", re.MULTILINE)
_REMARK = re.compile(rb"(?m)^( *+\d++(?:[ \t,;]++[\d.]++)++) ++# .*")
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
    header_repeats: bool  # a row that equals the header cannot be data
    count: int | None  # of the rows, as a first line gives it
    literals: bool  # quotes mark a target that is text, and enclose nothing


def without_attributes(data: bytes, weighted: bool) -> bytes:
    """Turn NetworkX's ``u v {'weight': 3}`` into ``u v 3``, line for line."""
    data = re.sub(rb"(?m) \{.*?'weight': (?:np\.\w+\()?([^,})]+).*\}\r?$", rb" \1", data)
    return re.sub(rb"(?m) \{.*\}\r?$", b" 1" if weighted else b"", data)


def dictionary_at(line: bytes) -> dict[Any, Any] | None:
    """Return the attributes that end one of NetworkX's lines, or None if they are not literals."""
    _, brace, rest = line.decode(errors="replace").rstrip().partition(" {")
    plain = re.sub(r"(?<=': )np\.\w+\(([^()]*)\)", r"\1", rest)
    try:
        found = ast.literal_eval("{" + re.sub(r"(?<=': )nan(?=[,}])", "None", plain)) if brace else {}
    except (ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
        return None
    return found if isinstance(found, dict) else None


def without_remarks(data: bytes) -> bytes:
    """Blank out the comment in ``1 2 # a remark``. Offsets stay as they are."""
    return _REMARK.sub(lambda row: row[1].ljust(len(row[0])), data) if b"#" in data else data


def find_dialect(
    file: TextFile, settings: Settings, vertices: bool, edge_delimiter: str = " ", files: int = 1
) -> Dialect:
    """Work out how a file is written, from fewer rows if it is one of many `files`."""
    sample_rows = max(SAMPLE_ROWS // max(files // 4, 1), _FEWEST_ROWS)
    head = file.head()
    if not vertices:
        head = head._replace(data=without_remarks(head.data))
    header = settings.vertex_header if vertices else settings.header
    chosen = (settings.vertex_columns if vertices else settings.columns).values()
    listed = [name for names in chosen for name in (names if isinstance(names, list) else [names])]
    wanted = [name for name in listed if isinstance(name, str) and not name.isdecimal()]
    skip = 0 if header is None or isinstance(header, bool) else _offset_of_line(head, header)
    attributes = not vertices and _ATTRIBUTES.search(head.data) is not None
    if attributes:
        head = head._replace(data=without_attributes(head.data, b"'weight': " in head.data))

    def split(delimiter: str, most: int = sample_rows) -> list[Row]:
        fields = Fields(head, delimiter, settings.quotes is not False)
        marked = fields.without_comments(b"#%").offsets[:1]
        opening = int((fields.offsets < marked[0]).sum()) if len(marked) else 0
        return [row for row in fields.sample(opening + most) if row.offset >= skip]

    def content(rows: list[Row]) -> list[Row]:
        return [row for row in rows if not _COMMENT.match(head.data, row.offset)]

    if not (delimiter := _given_delimiter(head, settings, vertices)):
        marks = [mark for mark in "\t;,| " if mark.encode() in head.data or mark == " "]
        splits = {mark: content(split(mark, min(sample_rows, 200))) for mark in marks}
        delimiter = _find_delimiter(splits, vertices, edge_delimiter)
    all_rows = split(delimiter)
    rows, integer_ids = _without_marked_comments(head, content(all_rows), vertices)
    names: list[str] | None = None
    is_whole = len(rows) < sample_rows - TITLE_LINES and len(head.data) <= HEAD_BYTES // 2
    count = first_rows.count_above(rows, is_whole, vertices) if header is None else None
    rows = rows[count is not None :]
    place = first_rows.place_header(head, rows, header, wanted, vertices)
    if place is not None:
        above_data, rows = rows[place], rows[place + 1 :]
        names, start = first_rows.names_in(head, above_data, rows, delimiter), above_data.end
        if vertices and header is None and not wanted:
            first_rows.doubt_vertex_header(head, above_data)
    else:
        start = rows[0].offset if rows else len(head.data)
        above = [row for row in all_rows if row.offset < start]
        if above and header is None:
            names = first_rows.commented_header(above[-1], rows, wanted, vertices)
        if header is None and is_whole and count is None and not vertices:
            first_rows.doubt_sizes(head, rows)
    comments = head.data[:start].decode(errors="replace").splitlines()
    repeats = names is not None and first_rows.cannot_be_data(names, rows, vertices)
    cells = [row.cells for row in rows if not repeats or row.cells != names]
    sample = Sample(str(file.path), names, cells, len(names) if names else usual_width(rows))
    sample.counted = count is not None
    if attributes:  # offsets have moved, but lines have not
        start = _offset_of_line(file.head(), head.data.count(b"\n", 0, start) + 1)
    comments = [line.strip() for line in comments if line.lstrip().startswith(("#", "%"))]
    is_quoted = re.search(rb'(?m)^"', head.data) is not None  # by a CSV writer, as ids are quoted too
    literals = delimiter == "\t" and has_literals(sample) and not is_quoted and not vertices
    return Dialect(
        delimiter, sample, start, comments, place or 0, integer_ids, attributes, repeats, count, literals
    )


def _offset_of_line(head: Block, line: int) -> int:
    breaks = [0, *(match.end() for match in islice(re.finditer(b"\n", head.data), line - 1))]
    if len(breaks) < line:
        raise InputError(f"{head.file.path}: the header cannot be on line {line}, past the file's start")
    return breaks[-1]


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
        return len(row.cells) > 1 and (names_vertices(row.cells) if vertices else names_edges(row.cells))

    def evenness(mark: str) -> float:
        width = usual_width(splits[mark])
        return sum(len(row.cells) == width for row in splits[mark]) / len(splits[mark])

    for mark, rows in splits.items():
        if any(map(is_header, rows[:TITLE_LINES])) and (is_usual(mark) or vertices):
            return mark
    if is_even and "\t" in splits and all(is_number(cell) for cells in body for cell in cells):
        # Tabs and spaces mixed, or tabs doubled to line numbers up.
        first = 0 if all(map(is_number, words[0].cells)) else 1
        tabbed, spaced = ([row.cells for row in rows[first:]] for rows in (splits["\t"], words))
        if tabbed != spaced and not any(len(cells) > len(body[0]) and not cells[0] for cells in tabbed):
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
        has_mark = head.data[row.offset : row.end].lstrip(b" \t").startswith((b"#", b"%"))
        return has_mark and not re.fullmatch(SPREADSHEET_ERROR, row.cells[0])

    plain = [row for row in rows if not is_marked(row)]
    width = usual_width(plain or rows)
    ends = 1 if vertices else 2
    integer_ids = bool(plain) and all(all(map(is_integer, row.cells[:ends])) for row in plain[1:] or plain)
    kept = [row for row in rows if not is_marked(row) or (not integer_ids and len(row.cells) == width)]
    return kept, integer_ids
