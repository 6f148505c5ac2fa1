"""The table of a sweep: a row of measures for each setting."""

import re
import statistics
from collections.abc import Callable, Mapping, Sequence
from typing import Any, BinaryIO

from .text import Line, table_lines, unstyled
from .values import byte_size, duration, plain, printable, shown, to_json

PICTURES = (".png", ".svg", ".pdf")
ENDINGS = (".csv", ".tsv", ".parquet", ".jsonl", ".json", ".md", ".txt", ".html", *PICTURES)

_TIMES = ("seconds", "median_seconds", "worst_seconds")
_MEANS = ("supersteps", "messages", "bytes", "notifies", "pushes")
_QUALITY = ("edge_cut", "balance")
COLUMNS = ("queries", "failed", *_TIMES, *_MEANS, *_QUALITY)


def summary(found: Sequence[Mapping[str, Any]], queries: int, quality: Mapping[str, Any]) -> dict[str, Any]:
    """Return the measures of a setting, from the statistics of those of its queries that ran."""
    row: dict[str, Any] = {"queries": queries, "failed": queries - len(found)}
    if found:
        times = [stats["seconds"] for stats in found]
        row.update(zip(_TIMES, (statistics.fmean(times), statistics.median(times), max(times)), strict=True))
        row |= {name: statistics.fmean(stats[name] for stats in found) for name in _MEANS}
        for name in dict.fromkeys(name for stats in found for name in stats["counts"]):
            row[f"counts.{name}"] = statistics.fmean(stats["counts"].get(name, 0) for stats in found)
    return row | {name: float(quality[name]) for name in _QUALITY}


def formatter(column: str) -> Callable[[float], str]:
    """Return what writes a column's figures for people."""
    if column in _TIMES:
        return duration
    if column == "bytes":
        return byte_size
    if column == "edge_cut":
        return "{:.1%}".format
    return lambda value: f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


class Measures:
    def __init__(self, title: str, axes: list[str], rows: list[dict[str, Any]], plotted: list[str]) -> None:
        self.title, self.axes, self.plotted = title, axes, plotted
        counts = dict.fromkeys(name for row in rows for name in row if name not in (*axes, *COLUMNS))
        self.columns = [*axes, *COLUMNS[: -len(_QUALITY)], *counts, *_QUALITY]
        self.rows: list[dict[str, Any]] = [{name: row.get(name) for name in self.columns} for row in rows]

    def cells(self) -> tuple[list[str], list[list[str]]]:
        """Return the header and the rows as people read them, less the columns that are zero throughout."""
        measured = [name for name in self.columns[len(self.axes) :] if any(row[name] for row in self.rows)]
        rows = [
            [shown(row[name]) for name in self.axes]
            + ["" if row[name] is None else formatter(name)(row[name]) for name in measured]
            for row in self.rows
        ]
        brief = {"seconds": "mean", "median_seconds": "median", "worst_seconds": "worst"}
        header = [*self.axes, *(brief.get(name, name.removeprefix("counts.")) for name in measured)]
        return list(map(printable, header)), rows

    def lines(self) -> list[Line]:
        return list(table_lines(*self.cells(), left=len(self.axes)))

    def write(self, file: BinaryIO, ending: str) -> None:
        if ending in PICTURES:
            from .plots import draw_plots

            draw_plots(self, file, ending[1:])
        elif ending in (".csv", ".tsv", ".parquet"):
            from .tables import write_rows

            write_rows(file, self.rows, ending)
        else:
            file.write(self._text(ending).encode())

    def _text(self, ending: str) -> str:
        if ending == ".html":
            from .html import sweep_page

            return sweep_page(self)
        if ending == ".md":
            return self._markdown()
        if ending == ".txt":
            return unstyled(iter(self.lines()))
        records = [to_json(plain(row)) for row in self.rows]
        return "\n".join(records) + "\n" if ending == ".jsonl" else "[\n" + ",\n".join(records) + "\n]\n"

    def _markdown(self) -> str:
        header, rows = self.cells()
        header, *rows = (
            [re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", cell) for cell in row] for row in (header, *rows)
        )
        rule = ["---" if at < len(self.axes) else "--:" for at in range(len(header))]
        return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *rows))
