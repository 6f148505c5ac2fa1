"""A sweep as a figure: a panel for each measure, along the first axis, with a series for the others."""

import math
import warnings
from typing import Any, BinaryIO

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from ...errors import PineWarning
from ..values import printable, shown
from .measures import formatter

_STYLE: Any = {
    "text.parse_math": False,  # A dollar sign in a label is text.
    "text.usetex": False,
    "svg.hashsalt": "pine",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
}
# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#000000", "#999999")
_MARKERS = "os^DvPX"
_TITLES = {
    "seconds": "mean time",
    "median_seconds": "median time",
    "worst_seconds": "worst time",
    "modelled_seconds": "modelled time",
    "edge_cut": "edges cut",
}
_PANELS_A_ROW = 3
_LOG_SPAN = 30

Series = dict[str, dict[Any, dict[str, Any]]]
"""The rows of each line, by their place on the first axis."""


def draw_plots(
    rows: list[dict[str, Any]],
    axes: list[str],
    columns: list[str],
    plotted: list[str],
    file: BinaryIO,
    kind: str,
) -> None:
    for name in plotted:
        if name not in columns:
            counts = ", ".join(column for column in columns if column.startswith("counts.")) or "none"
            warnings.warn(f"plot: no query has {name}. The counts are: {counts}", PineWarning, stacklevel=2)
    names = [name for name in plotted if name in columns] or ["seconds"]
    first, others = (axes or [""])[0], axes[1:]
    series: Series = {}
    for row in rows:
        series.setdefault(", ".join(shown(row[axis]) for axis in others), {})[row.get(first, "")] = row
    across = 2 if len(names) == 4 else min(len(names), _PANELS_A_ROW)
    down = math.ceil(len(names) / across)
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(4.4 * across + 1.4 * bool(others), 3.2 * down), layout="constrained")
        figure.set_layout_engine("constrained", w_pad=0.12, h_pad=0.08)
        for number, name in enumerate(names, 1):
            panel = figure.add_subplot(down, across, number)
            marks = _draw_panel(panel, series, name)
            panel.set_xlabel(_brief(first))
        if others:
            title = ", ".join(map(_brief, others))
            figure.legend(marks, list(series), title=title, loc="outside right upper", frameon=False)
        undated: Any = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
        figure.savefig(file, format=kind, dpi=150, metadata=undated)


def _draw_panel(panel: Any, series: Series, name: str) -> list[Any]:
    places = list(next(iter(series.values())))
    numbers = _numbers(places)
    if numbers:
        places.sort(key=float)
        numbers.sort()
    marks, width = [], 0.8 / len(series)
    for at, rows in enumerate(series.values()):
        values = [math.nan if rows[place][name] is None else rows[place][name] for place in places]
        colour = _COLOURS[at % len(_COLOURS)]
        if numbers:
            marks += panel.plot(
                numbers, values, color=colour, marker=_MARKERS[at % len(_MARKERS)], markersize=5
            )
        else:
            middles = [place - 0.4 + (at + 0.5) * width for place in range(len(places))]
            marks.append(panel.bar(middles, values, width, color=colour, hatch="//" * (at // len(_COLOURS))))
    if numbers and _spans_widely(numbers):
        panel.set_xscale("log")
    if len(places) <= 12 or not numbers:
        labels = [f"{place:,}" if isinstance(place, int) else shown(place) for place in places]
        slant = {"rotation": 30, "ha": "right"} if sum(map(len, labels)) > 36 else {}
        panel.set_xticks(numbers or range(len(places)), labels, **slant)
        panel.set_xticks([], minor=True)
    else:
        panel.xaxis.set_major_formatter("{x:,.10g}")
    _scale(panel, name, [row[name] for rows in series.values() for row in rows.values()])
    return marks


def _scale(panel: Any, name: str, values: list[float | None]) -> None:
    if _spans_widely([value for value in values if value is not None]):
        panel.set_yscale("log")
        panel.yaxis.set_minor_formatter(NullFormatter())
    else:
        panel.set_ylim(0, 1.08 * max(filter(None, values), default=1))
    panel.yaxis.set_major_formatter(FuncFormatter(lambda value, _: formatter(name)(value) if value else "0"))
    panel.set_ylabel(_TITLES.get(name) or printable(name.removeprefix("counts.").replace("_", " ")))
    panel.grid(axis="y", color="#e3e6ea")


def _numbers(places: list[Any]) -> list[float]:
    try:
        numbers = [float(place) for place in places]
    except ValueError:
        return []
    return numbers if all(map(math.isfinite, numbers)) else []


def _spans_widely(values: list[float]) -> bool:
    return bool(values) and min(values) > 0 and max(values) > _LOG_SPAN * min(values)


def _brief(axis: str) -> str:
    return printable(axis.rpartition(".")[2])
