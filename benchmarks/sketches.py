"""What the sketches cost to build and keep, and what they prune: ``python -m benchmarks.sketches``.

It runs on one worker, where lower bounds are at their strongest, since no path leaves the fragment. BPADS
is measured on the first of two fragments. Every answer is checked. The tables go to docs/figures.
"""

import argparse
from collections.abc import Callable
from typing import Any

import numpy as np

import pine
from pine.report.values import byte_size, duration
from pine_algorithms.kws.sampling import sample_queries
from pine_algorithms.kws.sketches import keyword_bounds
from pine_algorithms.kws.sketches.bpads import bpads, portal_bounds
from pine_algorithms.kws.sketches.kpads import kpads_index
from pine_algorithms.kws.sketches.pads import pads

from .figures import folder, write_table
from .racing import QUERIES, timed
from .sweeps import GRAPHS, Judge, graph_keys, measure, present, shrunk

SIZE = 2
"""The default size parameter of PADS."""
MORE_SIZES = {"WordNet": (1, SIZE, 4)}


def _timed(build: Callable[..., Any], *arguments: Any) -> tuple[Any, str]:
    seconds, built = timed(build, *arguments)
    return built, duration(seconds)


def _bytes(*groups: Any) -> str:
    """Return the size of some groups of arrays. An undirected graph's two directions are one array."""
    return byte_size(sum({id(array): array.nbytes for group in groups for array in group}.values()))


def cost(whole: pine.Fragment, size: int) -> list[str]:
    sketches, pads_time = _timed(pads, whole, size)
    merged, kpads_time = _timed(kpads_index, whole, size)
    entries = f"{len(sketches.outward.centers) / whole.inner:.1f}"
    edges = _bytes(whole.out_edges[:2], whole.in_edges[:2])
    return [edges, entries, _bytes(*sketches), pads_time, _bytes(merged.values()), kpads_time]


def pruning(graph: pine.Graph, judge: Judge, size: int, count: int) -> list[list[str]]:
    """Return a row for the variant `pads` against `bf`, and one for `pine` against the default."""
    queries, (whole,), rows = sample_queries(graph, count), graph.fragments(), []
    with pine.Session(graph, threads=1) as session:
        for variant in ("pads", "pine"):
            options = {"variant": variant, "sketch_size": size, "k": 10, "tau": 3}
            without, using = (
                measure(
                    session,
                    judge,
                    "kws",
                    [query | options | {"sketches": on} for query in queries],
                    whole.partition,
                )
                for on in (False, True)
            )
            counts = [
                f"{using.get(f'counts.{name}', 0):,.0f}"
                for name in ("pruned_by_sketches", "approximate_matches")
            ]
            edges = [f"{row['edges_read']:,.0f}" for row in (without, using)]
            rows.append([f"`{variant}`", *counts, *edges, f"{without['seconds'] / using['seconds']:.2f}×"])
    return rows


def borders(graph: pine.Graph) -> list[str]:
    """Return BPADS's cost, and the share of vertices that it and the exact distance keep from the border."""
    fragment = graph.fragments(2, "fennel")[0]
    pads(fragment, SIZE)
    merged, seconds = _timed(bpads, fragment, SIZE)
    vertices = np.arange(fragment.inner, dtype=np.int32)
    sketched, exact = (portal_bounds(fragment, SIZE, is_exact)(vertices) for is_exact in (False, True))
    if (sketched > exact).any():
        raise AssertionError("BPADS overstates a distance")
    return [_bytes(*merged), seconds, *(f"{np.mean(bounds > 2):.1%}" for bounds in (sketched, exact))]


def _compile() -> None:
    graph = pine.read_graph(generate={"vertices": 100, "edges": 300, "words_per_vertex": 2})
    keyword_bounds(graph.fragments(2)[0], SIZE, "w0")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="tiny graphs, and tables under build/")
    quick = parser.parse_args().quick
    costs: list[list[Any]] = [
        ["Graph", "Size parameter", "The edges", "Centers a vertex", "PADS", "Built in", "KPADS", "Built in"]
    ]
    pruned: list[list[Any]] = [
        [
            "Graph",
            "Size parameter",
            "Variant",
            "Candidates pruned",
            "Approximate matches",
            "Edges read without",
            "With",
            "Speed with",
        ]
    ]
    border: list[list[Any]] = [
        ["Graph", "BPADS", "Built in", "Vertices that BPADS puts over 2 edges from a portal", "In truth"]
    ]
    _compile()
    for name in present(GRAPHS, quick):
        graph = pine.read_graph(**(shrunk(graph_keys(name), 50) if quick else graph_keys(name)))
        judge, (whole,) = Judge(graph), graph.fragments()
        _ = whole.postings  # Any search needs the word index, so it is no cost of KPADS.
        for size in MORE_SIZES.get(name, (SIZE,)):
            costs.append([name, size, *cost(whole, size)])
            pruned += [[name, size, *row] for row in pruning(graph, judge, size, 2 if quick else QUERIES)]
        border.append([name, *borders(graph)])
    write_table(folder(quick) / "sketch-costs.md", costs)
    write_table(folder(quick) / "sketch-pruning.md", pruned, labels=3)
    write_table(folder(quick) / "sketch-borders.md", border)


if __name__ == "__main__":
    main()
