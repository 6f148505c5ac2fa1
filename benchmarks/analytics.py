"""Times the analytics beside SciPy, igraph and NetworKit, and `steiner`: ``python -m benchmarks.analytics``.

The generated graphs are those of `benchmarks.reference`.
"""

import argparse
from collections.abc import Callable
from functools import partial

import pine

from .peers import TOLERANCE, Peers
from .racing import Trial, print_heading, print_row
from .reference import trial
from .steiner import time_steiner
from .workloads import SKEWS, generated

SOURCES = 4


def _betweenness(peers: Peers, weighted: bool) -> Trial:
    sources = list(peers.random_sources(SOURCES))
    return trial(peers.betweenness(sources, weighted), "betweenness", sources=sources, weighted=weighted)


def _pagerank(peers: Peers, weighted: bool = False, has_seeds: bool = False) -> Trial:
    query = {"weighted": weighted, "seeds": list(peers.random_sources(SOURCES)) if has_seeds else None}
    return trial(peers.converged_pagerank(**query), "pagerank", tolerance=TOLERANCE, **query)


ROWS: dict[str, tuple[str, Callable[[Peers], Trial]]] = {
    "scc": ("`scc`", lambda peers: trial(peers.scc(), "scc")),
    "kcore": ("`kcore`", lambda peers: trial(peers.kcore(), "kcore")),
    "triangles": ("`triangles`", lambda peers: trial(peers.triangles(), "triangles")),
    "betweenness": ("`betweenness`", partial(_betweenness, weighted=False)),
    "weighted_betweenness": ("`betweenness`, weighted", partial(_betweenness, weighted=True)),
    "pagerank": ("`pagerank` to a tolerance", _pagerank),
    "weighted_pagerank": ("The same, weighted", partial(_pagerank, weighted=True)),
    "seeded_pagerank": ("The same, with `seeds`", partial(_pagerank, has_seeds=True)),
    "msf": ("`msf`", lambda peers: trial(peers.msf(), "msf", peers.weight_of_forest)),
}


def compare(skew: str, vertices: int, rows: list[str], turns: int) -> None:
    small = generated(5_000, skew)
    peers = Peers(graph := generated(vertices, skew))
    print_heading(f"Generated, {skew}", graph)
    for row in rows:
        name, make = ROWS[row]
        with pine.Session(small) as session:  # So that the first call loads no kernel.
            make(Peers(small)).ours(session).run()
        print_row(name, generated(vertices, skew), [make(peers)], turns, 10 * TOLERANCE * ("pagerank" in row))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="use tiny graphs and few queries")
    parser.add_argument("--graphs", nargs="+", choices=[*SKEWS, "steiner"], default=[*SKEWS, "steiner"])
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    parser.add_argument("--repeats", "--peer-repeats", type=int, default=3, help="how often each is timed")
    parser.add_argument("--vertices", type=int, default=1_000_000, help="of the generated graphs")
    options = parser.parse_args()
    vertices, turns = (5_000, 1) if options.quick else (options.vertices, options.repeats)
    for name in options.graphs:
        if name in SKEWS:
            compare(name, vertices, options.rows, turns)
        else:
            time_steiner(options.quick)


if __name__ == "__main__":
    main()
