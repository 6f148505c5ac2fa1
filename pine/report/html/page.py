"""Answers as HTML: one page that needs no script and no other file, or a piece for a notebook."""

import functools
import warnings
from collections.abc import Iterator, Mapping
from importlib.resources import files
from typing import Any, BinaryIO

from ...api.results import VertexValues
from ...errors import PineWarning
from ..entry import Answered, Entry, Writer
from ..text import ROWS_SHOWN, first_vertices, heading, plain_lines
from ..values import byte_size, cost, counted, duration, plain, query_title
from .markup import Markup, joined, table, tag
from .timeline_picture import timeline_picture
from .tree_picture import Link, legend, tree_picture

MOST_QUERIES_DRAWN = 500
_ROWS_ON_A_PAGE = 1000
_HEAD = (
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" '
    """content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">"""
)


def answer_html(answer: Answered) -> str:
    """Return an answer as a piece of a notebook, with its timeline folded away."""
    details = tag("details", tag("summary", "Timeline and statistics"), *_account(answer))
    content = [tag("h2", query_title(answer.query)), *_result(answer, ROWS_SHOWN), details]
    # The other classes keep a notebook from reading dollar signs in names as formulas.
    return str(tag("div", _style(), *content, class_="pine tex2jax_ignore mathjax_ignore"))


class HtmlWriter(Writer):
    def __init__(self, file: BinaryIO, title: str = "") -> None:
        super().__init__(file, title)
        self._overview: list[list[str]] = []
        self._sections: list[Markup] = []

    def add(self, entry: Entry) -> None:
        name, stats = heading(entry), entry.stats
        if len(self._sections) < MOST_QUERIES_DRAWN:
            self._sections.append(_section(entry))
            name = tag("a", name, href=f"#query-{entry.number}")
        figures = [f"{stats['supersteps']:,}", f"{stats['messages']:,}", byte_size(stats["bytes"])]
        if entry.answer is None:
            self._overview.append([str(entry.number), name, tag("b", "failed", class_="failed"), "", "", ""])
        else:
            self._overview.append([str(entry.number), name, duration(stats["seconds"]), *figures])

    def finish(self) -> None:
        content = []
        if len(self._overview) > len(self._sections):
            notice = f"The page draws the first {len(self._sections):,} of {len(self._overview):,} queries."
            warnings.warn(f"{notice} A .jsonl output holds every result.", PineWarning, stacklevel=2)
            content.append(tag("p", notice, class_="note"))
        if len(self._overview) > 1:
            content.append(
                table(["#", "Query", "Time", "Supersteps", "Messages", "Bytes"], self._overview, 2)
            )
        self.file.write(whole_page(self.title, *content, *self._sections).encode())


def whole_page(title: str, *content: Markup) -> str:
    return document(title, tag("h1", title), *content)


def document(title: str, *content: Markup) -> str:
    head = tag("head", Markup(_HEAD), tag("title", f"{title} · PINE"), _style())
    body = tag("body", *content, class_="pine")
    return f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n"


@functools.cache
def _style() -> Markup:
    return tag("style", Markup(files(__package__).joinpath("page.css").read_text(encoding="utf-8")))


def _section(entry: Entry) -> Markup:
    if entry.answer is None:
        content = [_lines(entry.error.splitlines(), "failed")]
    else:
        content = [*_result(entry.answer, _ROWS_ON_A_PAGE), tag("h3", "Timeline"), *_account(entry.answer)]
    return tag("section", tag("h2", heading(entry)), *content, id=f"query-{entry.number}")


def _result(answer: Answered, most_rows: int) -> Iterator[Markup]:
    yield tag("p", cost(answer.stats), class_="note")
    yield from hints_of(answer)
    yield from result_of(answer, most_rows)


def hints_of(answer: Answered) -> list[Markup]:
    return [tag("p", hint, class_="hint") for hint in answer.hints]


def result_of(answer: Answered, most_rows: int, link: Link | None = None) -> Iterator[Markup]:
    if isinstance(answer.result, VertexValues):
        count = len(answer.result)
        yield table(*first_vertices(answer.result, most_rows))
    elif answer._drawings:
        count = len(answer._drawings)
        figures = [
            tag("figure", tag("figcaption", tag("b", str(rank)), " ", title), tree_picture(root, link))
            for rank, (title, root, _) in enumerate(answer._drawings[:most_rows], 1)
        ]
        yield legend()
        yield tag("div", *figures, class_="trees")
    else:
        lines = plain_lines(plain(answer.result))
        count = len(lines)
        yield _lines(lines[:most_rows], "")
    if count > most_rows:
        yield tag("p", f"The first {most_rows:,} of {count:,} are shown.", class_="note")


def _lines(lines: list[str], style: str) -> Markup:
    return tag("pre", *(joined([line, Markup("\n")]) for line in lines), class_=style)


def _account(answer: Answered) -> Iterator[Markup]:
    stats = answer.stats
    yield timeline_picture(answer.timeline, stats)
    counts = {"notifies": stats["notifies"], "pushes": stats["pushes"], **stats["counts"]}
    rows = [[str(name), f"{count:,}"] for name, count in counts.items()]
    yield tag("div", _workers(stats["workers"]), table(["Count", "Total"], rows), class_="beside")


def _workers(workers: list[Mapping[str, Any]]) -> Markup:
    names = list(dict.fromkeys(name for worker in workers for name in worker["busy"]))
    rows = [
        [
            f"worker {number}",
            *map(duration, [*(worker["busy"].get(name, 0) for name in names), worker["idle"]]),
        ]
        for number, worker in enumerate(workers)
    ]
    return table([counted(len(workers), "worker"), *names, "waiting"], rows)
