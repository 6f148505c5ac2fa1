"""Writes the plots and tables that docs/experiments.md includes."""

import io
import os
import platform
import re
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from PIL import Image

from pine.report.sweeps.measures import formatter

from .sweeps import Row
from .workloads import ROOT, STORES

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#000000", "#e69f00", "#009e73", "#56b4e9", "#d55e00", "#0072b2")
_MARKERS = "os^vDP"
_TITLES = {"seconds": "mean time", "bytes": "bytes sent", "edges_read": "edges read"}


def folder(quick: bool) -> Path:
    """Return where to write. A quick run must not replace the published figures."""
    path = STORES / "figures" if quick else ROOT / "docs" / "figures"
    path.mkdir(parents=True, exist_ok=True)
    return path


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return f"{os.cpu_count()} logical cores of {model[1] if model else platform.machine()}"


def write_table(path: Path, rows: list[list[Any]], labels: int = 1) -> None:
    """Print a Markdown table, whose first row is its header, and save it."""
    rule = ["---" if column < labels else "--:" for column in range(len(rows[0]))]
    text = "".join(f"| {' | '.join(map(str, row))} |\n" for row in (rows[0], rule, *rows[1:]))
    path.write_text(text, encoding="utf-8")
    print(f"\n### {path.stem}\n\n{text}", flush=True)


def distinct(rows: list[Row], column: str) -> list[Any]:
    return list(dict.fromkeys(row[column] for row in rows))


def where(rows: list[Row], **values: Any) -> list[Row]:
    return [row for row in rows if all(row[column] == value for column, value in values.items())]


def write_plot(path: Path, rows: list[Row], across: str, series: str, measures: list[str]) -> None:
    """Draw a panel for each graph and measure, with a line for each value of `series`."""
    panels = [(graph, measure) for measure in measures for graph in distinct(rows, "graph")]
    columns = len(panels) if len(panels) <= 3 else 2
    lines = -(-len(panels) // columns)
    figure = Figure(figsize=(8, 2.5 * lines + 0.4), layout="constrained")
    for number, (graph, measure) in enumerate(panels, 1):
        panel = figure.add_subplot(
            lines, columns, number, title=graph, xlabel=across, ylabel=_TITLES[measure]
        )
        _draw(panel, where(rows, graph=graph), across, series, measure)
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=len(labels), frameon=False)
    figure.savefig(picture := io.BytesIO(), format="png", dpi=110)
    Image.open(picture).convert("RGB").quantize(64, Image.Quantize.FASTOCTREE).save(path, optimize=True)


def _draw(panel: Any, rows: list[Row], across: str, series: str, measure: str) -> None:
    places = distinct(rows, across)
    for name, colour, marker in zip(distinct(rows, series), _COLOURS, _MARKERS, strict=False):
        values = [row[measure] for row in where(rows, **{series: name})]
        panel.plot(places, values, label=name, color=colour, marker=marker, markersize=4, linewidth=1.2)
    values = [row[measure] for row in rows]
    panel.set_yscale("log")
    panel.set_ylim(min(values) / 1.5, max(values) * 1.5)
    panel.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if max(values) < 50 * min(values) else (1,)))
    panel.yaxis.set_major_formatter(FuncFormatter(lambda value, _: formatter(measure)(value)))
    panel.yaxis.set_minor_formatter(NullFormatter())
    panel.set_xticks(places, [f"{place:,}" for place in places])
    panel.grid(axis="y", color="#dddddd")
    panel.spines[["top", "right"]].set_visible(False)
