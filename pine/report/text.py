"""Answers as readable text."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..api.results import VertexValues
from .entry import Answered, Entry, Writer
from .outline import Line, cell_len, outline
from .values import cost, counted, plain, printable, query_title, shown

ROWS_SHOWN = 20
_COLUMNS_SHOWN = 6
WIDTH = 110
"""The columns that a tree takes at most, where no terminal says otherwise."""


def answer_text(answer: Answered) -> str:
    """Return an answer's trees, or its result, of which a per-vertex one is cut short."""
    return unstyled(answer_lines(answer, query_title(answer.query), answer.hints)).rstrip("\n")


class TextWriter(Writer):
    """Writes what the terminal shows, without colours and with every vertex."""

    def add(self, entry: Entry) -> None:
        self.file.writelines(piece.encode() for piece in whole_text(entry, entry.hints))
        if entry.answer is None:
            error = "\n".join(map(printable, entry.error.splitlines()))
            self.file.write(f"{heading(entry)}\nerror: {error}\n\n".encode())


def heading(entry: Entry) -> str:
    return query_title(entry.query) or f"query {entry.number}"


def whole_text(entry: Entry, hints: Sequence[str]) -> Iterator[str]:
    if entry.answer is None:
        return
    if isinstance(entry.answer.result, VertexValues):
        from .columns import text_rows

        yield f"# {heading(entry)} ({summary(entry.answer, cost(entry.stats))})\n"
        yield from (f"# hint: {printable(hint)}\n" for hint in hints)
        yield from text_rows(entry.answer.result)
    else:
        yield unstyled(answer_lines(entry.answer, heading(entry), hints)) + "\n"


def unstyled(lines: Iterator[Line]) -> str:
    return "".join("".join(text for text, _ in line) + "\n" for line in lines)


def answer_lines(answer: Answered, title: str, hints: Sequence[str], width: int = WIDTH) -> Iterator[Line]:
    if title:
        yield [(title, "bold")]
    yield [(summary(answer, cost(answer.stats)), "dim")]
    yield from ([(f"hint: {printable(hint)}", "yellow")] for hint in hints)
    if isinstance(answer.result, VertexValues):
        yield from _vertex_lines(answer.result)
    elif answer._drawings:
        for rank, drawing in enumerate(answer._drawings, 1):
            number = f"{rank}. " if len(answer._drawings) > 1 else ""
            yield []
            yield [(number + printable(drawing.title), "bold yellow")]
            yield from outline(drawing.root, " " * len(number), width)
    else:
        yield from ([(line, "")] for line in plain_lines(plain(answer.result)))


def summary(answer: Answered, price: str) -> str:
    """Return how much was found, at what `price`."""
    if isinstance(answer.result, VertexValues):
        return f"{counted(len(answer.result), 'vertex', 'vertices')} in {price}"
    if isinstance(answer.result, list) and answer._drawings is not None:
        return f"{counted(len(answer.result), 'answer')} in {price}"
    return price


def _vertex_lines(result: VertexValues) -> Iterator[Line]:
    yield from table_lines(*first_vertices(result, ROWS_SHOWN), left=1)
    if len(result) > ROWS_SHOWN:
        yield [(f"… and {len(result) - ROWS_SHOWN:,} more, which a file or a pipe gets", "dim")]


def first_vertices(result: VertexValues, count: int) -> tuple[list[str], list[list[str]]]:
    """Return the header and the first rows of a result's table, less the columns that would not fit."""
    table = result._first_rows(count)
    header, hidden = list(map(printable, table.column_names)), table.num_columns - 1 - _COLUMNS_SHOWN
    columns = [list(map(shown, column.to_pylist())) for column in table.columns[: 1 + _COLUMNS_SHOWN]]
    if hidden > 0:
        header, columns = [*header[: len(columns)], f"{hidden:,} more"], [*columns, ["…"] * len(table)]
    return header, list(map(list, zip(*columns, strict=True)))


def table_lines(header: Sequence[str], rows: Sequence[Sequence[str]], left: int) -> Iterator[Line]:
    """Yield aligned columns, of which the first `left` are set to the left and the others to the right."""
    widths = [max(map(cell_len, column)) for column in zip(header, *rows, strict=True)]
    for number, row in enumerate([header, *rows]):
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = [cell + gaps[at] if at < left else gaps[at] + cell for at, cell in enumerate(row)]
        yield [("  ".join(cells).rstrip(), "" if number else "bold")]


def plain_lines(result: Any) -> list[str]:
    """Return plain data with a line for each of its items."""
    if isinstance(result, Mapping) and result:
        return [f"{printable(key)}: {shown(value)}" for key, value in result.items()]
    if isinstance(result, list):
        return [f"- {shown(item)}" for item in result] or ["nothing found"]
    return [shown(result)]
