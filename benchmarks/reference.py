"""Times `sssp`, `bfs`, `wcc` and `pagerank` beside SciPy and NetworKit: ``python -m benchmarks.reference``.

The generated graphs have 1M vertices and 10M edges with weights from 1 to 100: one with power-law degrees,
and one uniform. The roads and a chain are the worst cases, since their fronts are narrow.
"""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import pine

from .peers import Peers, Ways, per_vertex
from .racing import QUERIES, Contender, Trial, print_heading, print_row
from .workloads import ROADS, SKEWS, generated

ALGORITHMS = ("sssp", "bfs", "wcc", "pagerank")


def trial(ways: Ways, algorithm: str, values: Any = per_vertex, **query: Any) -> Trial:
    return Trial(ways, lambda session: Contender(partial(session.run, algorithm, **query), values))


def trials(peers: Peers, algorithm: str, sources: int = QUERIES) -> Iterator[Trial]:
    if algorithm in ("sssp", "bfs"):
        for vertex, source in peers.random_sources(sources).items():
            yield trial(getattr(peers, algorithm)(vertex), algorithm, source=source)
    else:
        yield trial(getattr(peers, algorithm)(), algorithm)


def chain(vertices: int) -> pine.Graph:
    return pine.read_graph(np.column_stack([np.arange(vertices - 1), np.arange(1, vertices)]))


def compare(title: str, make: Callable[[], pine.Graph], algorithms: tuple[str, ...], quick: bool) -> None:
    peers = Peers(graph := make())
    small = generated(5_000, "uniform")
    print_heading(title, graph)
    for algorithm in algorithms:
        own = list(trials(peers, algorithm, 2 if quick else QUERIES))
        with pine.Session(small) as session:  # So that the first call loads no kernel.
            next(trials(Peers(small), algorithm)).ours(session).run()
        print_row(f"`{algorithm}`", make(), own, 1 if len(own) > 1 else 5)


def main() -> None:
    names = [*SKEWS, *["roads"] * ROADS.exists(), "chain"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="use tiny graphs")
    parser.add_argument("--graphs", nargs="+", choices=names, default=names)
    options = parser.parse_args()
    vertices = 5_000 if options.quick else 1_000_000
    for name in options.graphs:
        if name in SKEWS:
            compare(f"Generated, {name}", partial(generated, vertices, name), ALGORITHMS, options.quick)
        elif name == "roads":
            compare("Roads of Bremen", partial(pine.read_graph, ROADS), ALGORITHMS[:2], options.quick)
        else:
            compare("A chain", partial(chain, vertices // 5), ALGORITHMS[:2], options.quick)


if __name__ == "__main__":
    main()
