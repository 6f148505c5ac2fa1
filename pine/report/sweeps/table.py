"""The table of a sweep, with a row of measures for each setting, in each of its formats."""

import base64
import io
import re
from importlib.util import find_spec
from typing import Any, BinaryIO

from ..outline import Line
from ..text import table_lines, unstyled
from ..values import plain, printable, shown, to_json
from .measures import COLUMNS, QUALITY, formatter

PICTURES = (".png", ".svg", ".pdf")
ENDINGS = (".csv", ".tsv", ".parquet", ".jsonl", ".json", ".md", ".txt", ".html", *PICTURES)


class Measures:
    def __init__(self, title: str, axes: list[str], rows: list[dict[str, Any]], plotted: list[str]) -> None:
        self.title, self.axes, self.plotted = title, axes, plotted
        counts = dict.fromkeys(name for row in rows for name in row if name not in (*axes, *COLUMNS))
        self.columns = [*axes, *COLUMNS[: -len(QUALITY)], *counts, *QUALITY]
        self.rows: list[dict[str, Any]] = [{name: row.get(name) for name in self.columns} for row in rows]

    def cells(self) -> tuple[list[str], list[list[str]]]:
        """Return the header and the rows as people read them, less the columns that are zero throughout."""
        measured = [name for name in self.columns[len(self.axes) :] if any(row[name] for row in self.rows)]
        rows = [
            [shown(row[name]) for name in self.axes]
            + ["" if row[name] is None else formatter(name)(row[name]) for name in measured]
            for row in self.rows
        ]
        brief = {
            "seconds": "mean",
            "median_seconds": "median",
            "worst_seconds": "worst",
            "modelled_seconds": "modelled",
        }
        header = [*self.axes, *(brief.get(name, name.removeprefix("counts.")) for name in measured)]
        return list(map(printable, header)), rows

    def lines(self) -> list[Line]:
        return list(table_lines(*self.cells(), left=len(self.axes)))

    def write(self, file: BinaryIO, ending: str) -> None:
        if ending in PICTURES:
            from .plots import draw_plots

            draw_plots(self.rows, self.axes, self.columns, self.plotted, file, ending[1:])
        elif ending in (".csv", ".tsv", ".parquet"):
            from ..tables import write_rows

            write_rows(file, self.rows, ending)
        else:
            file.write(self._text(ending).encode())

    def _text(self, ending: str) -> str:
        if ending == ".html":
            return self._page()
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

    def _page(self) -> str:
        from ..html.markup import Markup, table, tag
        from ..html.page import whole_page

        if find_spec("matplotlib") is None:
            picture = tag("p", "Plots need matplotlib, which PINE's extra `plots` installs.", class_="note")
        else:
            self.write(drawn := io.BytesIO(), ".svg")
            source = f"data:image/svg+xml;base64,{base64.b64encode(drawn.getvalue()).decode()}"
            picture = Markup(f'<img class="plots" alt="Plots of the table below" src="{source}">')
        return whole_page(self.title, picture, table(*self.cells(), len(self.axes)))
