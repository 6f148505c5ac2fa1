"""Each experiment's ratios, beside those that the paper states. A table's first row is its header."""

from statistics import fmean
from typing import Any

from pine.report.values import byte_size, duration

from .figures import distinct, where
from .sweeps import Row

Table = list[list[Any]]

VARIANTS = ("bf", "pads", "np", "pine", "default")
PAPER_SPEEDUPS = {
    "keywords": {
        "YAGO3": (None, None, 2.32, 3.3),
        "DBLP": (5.73, 6.12, 9.22, 12.86),
        "WebUK": (14.6, 17.05, 21.45, 46.8),
        "DBpedia": (5.06, 5.31, 5.83, 22.32),
    },
    "tau": {
        "YAGO3": (1.08, 1.33, 3.02, 3.71),
        "DBLP": (4.37, 4.76, 6.10, 6.65),
        "WebUK": (9.18, 11.80, 19.0, 29.32),
        "DBpedia": (1.25, 1.48, 2.66, 16.2),
    },
    "k": {
        "YAGO3": (1.58, 1.67, 1.98, 2.54),
        "DBLP": (4.07, 4.39, 5.83, 7.14),
        "WebUK": (14.96, 15.97, 22.92, 35.63),
        "DBpedia": (1.30, 1.39, 6.37, 19.66),
    },
}
PAPER_BYTES = {"DBLP": (0.36, 0.36, 0.304, 0.18), "WebUK": (0.336, 0.336, 0.298, 0.13)}
PAPER_GROWTH = (6.7, 6.3, 6.8, 6.1, 6.3)
PAPER_GAINS = {"order": {"DBLP": 1.86, "WebUK": 1.13}, "backtrack": {"DBLP": 2.22, "WebUK": 1.34}}
PAPER_AGAINST_BANKS = 82.58


def mean(rows: list[Row], column: str, **values: Any) -> float:
    return fmean(row.get(column, 0) for row in where(rows, **values))


def times(ratio: float | None) -> str:
    return "" if ratio is None else f"{ratio:,.0f}×" if ratio >= 100 else f"{ratio:#.3g}×"


def _on_each_graph(rows: list[Row]) -> list[tuple[str, list[Row]]]:
    return [(graph, where(rows, graph=graph)) for graph in distinct(rows, "graph")]


def _names(variants: tuple[str, ...]) -> list[str]:
    return [name if name == "default" else f"`{name}`" for name in variants]


def speedups(name: str, rows: list[Row]) -> Table:
    table: Table = [["Graph", "`baseline`", *_names(VARIANTS)]]
    for graph, own in _on_each_graph(rows):
        baseline = mean(own, "seconds", variant="baseline")
        ratios = [baseline / mean(own, "seconds", variant=variant) for variant in VARIANTS]
        table.append([graph, duration(baseline), *map(times, ratios)])
    return table + [
        [f"*Paper: {graph}*", "", *map(times, row), ""] for graph, row in PAPER_SPEEDUPS[name].items()
    ]


def work(name: str, rows: list[Row]) -> Table:
    table: Table = [["Graph", "`baseline`", *_names(VARIANTS)]]
    for graph, own in _on_each_graph(rows):
        edges = [mean(own, "edges_read", variant=variant) for variant in ("baseline", *VARIANTS)]
        table.append([graph, *(f"{count:,.0f}" for count in edges)])
    return table


def workers(name: str, rows: list[Row]) -> Table:
    most, variants = max(distinct(rows, "workers")), ("baseline", *VARIANTS)
    table: Table = [["Graph", "Measure", *_names(variants)]]
    for graph, own in _on_each_graph(rows):

        def ratios(column: str, above: int, below: int, own: list[Row] = own) -> list[str]:
            pairs = (
                [mean(own, column, variant=v, workers=count) for count in (above, below)] for v in variants
            )
            return [times(upper / lower) for upper, lower in pairs]

        table.append([graph, "Speed on 2 workers against 1", *ratios("seconds", 1, 2)])
        table.append([graph, f"Edges read on {most} workers against 1", *ratios("edges_read", most, 1)])
    return table


def size(name: str, rows: list[Row]) -> Table:
    least, *_, most = distinct(rows, "edges")
    variants = ("baseline", *VARIANTS)
    growth = [
        mean(rows, "seconds", variant=v, edges=most) / mean(rows, "seconds", variant=v, edges=least)
        for v in variants
    ]
    return [
        ["Time on a larger graph", *_names(variants)],
        [f"{most / least:g} times the size", *map(times, growth)],
        ["*Paper: 5 times the size*", *map(times, PAPER_GROWTH), ""],
    ]


def communication(name: str, rows: list[Row]) -> Table:
    table: Table = [["Graph", "`baseline`", *_names(VARIANTS)]]
    for graph, own in _on_each_graph(where(rows, workers=8)):
        baseline = mean(own, "bytes", variant="baseline")
        shares = [mean(own, "bytes", variant=variant) / baseline for variant in VARIANTS]
        table.append([graph, byte_size(baseline), *(f"{share:.1%}" for share in shares)])
    for graph, shares in PAPER_BYTES.items():
        table.append([f"*Paper: {graph}*", "", *(f"{share:.1%}" for share in shares), ""])
    return table


def threshold(name: str, rows: list[Row]) -> Table:
    timed, counted = distinct(rows, "cluster")
    table: Table = [["Graph", "Threshold", "Time, 2 workers", "Pushes, 8 workers", "Edges read, 8 workers"]]
    for graph, own in _on_each_graph(rows):
        for two, eight in zip(where(own, cluster=timed), where(own, cluster=counted), strict=True):
            figures = duration(two["seconds"]), f"{eight['pushes']:.1f}", f"{eight['edges_read']:,.0f}"
            table.append([graph, two["threshold"], *figures])
    return table


def partition(name: str, rows: list[Row]) -> Table:
    header = ["Graph", "Partition", "Edges cut", "`baseline`", "Its bytes", "`pine`", "Its bytes", "default"]
    table: Table = [header]
    for graph, own in _on_each_graph(rows):
        for method in distinct(own, "partition"):
            baseline, pine, default = (
                where(own, partition=method, variant=variant)[0]
                for variant in ("baseline", "pine", "default")
            )
            costs = [
                text
                for row in (baseline, pine)
                for text in (duration(row["seconds"]), byte_size(row["bytes"]))
            ]
            table.append([graph, method, f"{pine['edge_cut']:.0%}", *costs, duration(default["seconds"])])
    return table


def optimisation(name: str, rows: list[Row]) -> Table:
    axis = "expansion_order" if name == "order" else name
    table: Table = [["Graph", "Speed with it", "Forward edges without it", "With it"]]
    for graph, own in _on_each_graph(rows):
        without, using = (where(own, **{axis: value}) for value in distinct(own, axis))
        edges = [f"{mean(some, 'counts.forward_edges'):,.0f}" for some in (without, using)]
        table.append([graph, f"{mean(without, 'seconds') / mean(using, 'seconds'):.2f}×", *edges])
    return table + [
        [f"*Paper: {graph}*", f"{gain:.2f}×", "", ""] for graph, gain in PAPER_GAINS[name].items()
    ]


def banks(name: str, rows: list[Row]) -> Table:
    comparator, *methods = distinct(rows, "method")
    table: Table = [["Graph", comparator, "Its recall", *methods]]
    for graph, own in _on_each_graph(rows):
        seconds, recall = (mean(own, column, method=comparator) for column in ("seconds", "recall"))
        ratios = [times(seconds / mean(own, "seconds", method=method)) for method in methods]
        table.append([graph, duration(seconds), f"{recall:.1%}", *ratios])
    return [*table, ["*Paper: `pine` on 8 workers*", "", "", "", times(PAPER_AGAINST_BANKS)]]
