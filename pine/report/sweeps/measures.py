"""What a sweep measures of each setting."""

import statistics
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ..values import byte_size, duration

_TIMES = ("seconds", "median_seconds", "worst_seconds")
_MEANS = ("supersteps", "messages", "bytes", "packets", "notifies", "pushes")
QUALITY = ("edge_cut", "balance")
MODELLED = "modelled_seconds"
COLUMNS = ("queries", "failed", *_TIMES, MODELLED, *_MEANS, *QUALITY)


def summary(
    found: Sequence[Mapping[str, Any]], queries: int, quality: Mapping[str, Any], is_inline: bool = False
) -> dict[str, Any]:
    """Return the measures of a setting, from the statistics of those of its queries that ran."""
    row: dict[str, Any] = {"queries": queries, "failed": queries - len(found)}
    if found:
        times = [stats["seconds"] for stats in found]
        row.update(zip(_TIMES, (statistics.fmean(times), statistics.median(times), max(times)), strict=True))
        if is_inline:  # One worker needs no model.
            row[MODELLED] = statistics.fmean(stats.get("model", stats)["seconds"] for stats in found)
        row |= {name: statistics.fmean(stats[name] for stats in found) for name in _MEANS}
        for name in dict.fromkeys(name for stats in found for name in stats["counts"]):
            row[f"counts.{name}"] = statistics.fmean(stats["counts"].get(name, 0) for stats in found)
    return row | {name: float(quality[name]) for name in QUALITY}


def formatter(column: str) -> Callable[[float], str]:
    """Return what writes a column's figures for people."""
    if column in (*_TIMES, MODELLED):
        return duration
    if column == "bytes":
        return byte_size
    if column == "edge_cut":
        return "{:.1%}".format
    return lambda value: f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
