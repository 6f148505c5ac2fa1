"""Times a graph from text to ready, and the opening of its store: ``python -m benchmarks.loading``.

Each case runs in a new process with compiled kernels in the cache. Its time includes the start of Python
and every import that a query needs. Every graph that was timed is compared with SciPy's, and every row's
attributes with those that were written.
"""

import argparse
import hashlib
import shutil
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import pine

from .graph_files import (
    EDGES_A_VERTEX,
    ID_KINDS,
    Workload,
    attributes_of,
    import_what_a_query_needs,
    peak_megabytes,
    since_launch,
)


class Load(NamedTuple):
    seconds: float
    megabytes: float
    digest: str


def _digest(*arrays: Any) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(np.ascontiguousarray(array, float).data)
    return digest.hexdigest()


def _expected(workload: Workload) -> str:
    """Return the digest of the edges in both directions, among the vertices that have one."""
    forward, backward = workload.matrix(), workload.matrix(backward=True)
    is_present = np.diff(forward.indptr) + np.diff(backward.indptr) > 0
    positions = np.cumsum(is_present) - 1
    rows = [(np.diff(m.indptr)[is_present], positions[m.indices], m.data) for m in (forward, backward)]
    return _digest(*rows[0], *rows[1])


def _check_attributes(whole: pine.Fragment, workload: Workload) -> None:
    every = whole.view(parallel=True)
    offsets, neighbors, weights = every.out_edges
    numbers = np.array([int(id.rpartition("/")[2].lstrip("v")) for id in whole.ids(np.arange(whole.inner))])
    expected = attributes_of(np.repeat(numbers, np.diff(offsets)), numbers[neighbors], weights)
    found = [attribute.values for attribute in every.edge_attributes.values()]
    if len(neighbors) != workload.edges or not np.array_equal(found, expected):
        raise AssertionError(f"the attributes differ from those written: {workload}")


def _load(started: float, path: Path, workload: Workload, save_as: Path | None = None) -> Load:
    keys = {"edge_attributes": [4, 5]} if workload.attributes and path.is_file() else {}
    graph = pine.read_graph(path, **keys)
    (whole,) = graph.fragments()
    import_what_a_query_needs()
    measured = time.monotonic() - started, peak_megabytes()
    if save_as:
        graph.save(save_as)
        if workload.attributes:
            _check_attributes(whole, workload)
    rows = [
        (e.offsets[1:] - e.offsets[:-1], e.neighbors, e.weights) for e in (whole.out_edges, whole.in_edges)
    ]
    return Load(*measured, _digest(*rows[0], *rows[1]))


def _row(workload: Workload, repeats: int, folder: Path) -> str:
    path, store = workload.write_edges(folder / "edges.tsv"), folder / "graph.pine"
    expected = _expected(workload)
    loads = [since_launch(_load, path, workload, None if run else store) for run in range(repeats)]
    opens = [since_launch(_load, store, workload) for _ in range(repeats)]
    if any(load.digest != expected for load in loads + opens):
        raise AssertionError(f"the graph differs from SciPy's: {workload}")
    size = sum(file.stat().st_size for file in store.rglob("*.arrays"))
    shutil.rmtree(store)
    return (
        f"| {workload.edges:,} | {workload.ids} | {2 * workload.attributes} "
        f"| {path.stat().st_size / 1e6:,.0f} MB "
        f"| {min(loads).seconds:.2f} s | {min(loads).megabytes:,.0f} MB "
        f"| {size / 1e6:,.0f} MB | {min(opens).seconds:.2f} s |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=float, nargs="+", default=[1e6, 1e7], help="sizes to load")
    parser.add_argument("--ids", choices=ID_KINDS, nargs="+", default=ID_KINDS[:2], help="kinds of id")
    parser.add_argument("--repeats", type=int, default=3, help="the best of this many runs is shown")
    parser.add_argument("--quick", action="store_true", help="one tiny run")
    arguments = parser.parse_args()
    sizes, repeats = ([2e4], 1) if arguments.quick else (arguments.edges, arguments.repeats)
    print(
        "| Weighted edges | Ids | Attributes | Text | Text to ready | Peak memory | Store | Store opens in |"
    )
    print("|---:|---|---:|---:|---:|---:|---:|---:|")
    with tempfile.TemporaryDirectory(prefix="pine-benchmark-") as folder:
        for ids in arguments.ids:
            for edges in map(int, sizes):
                for attributes in (False, True)[: 1 + (ids == arguments.ids[0] and edges == max(sizes))]:
                    workload = Workload(edges, edges // EDGES_A_VERTEX, ids=ids, attributes=attributes)
                    print(_row(workload, repeats, Path(folder)), flush=True)


if __name__ == "__main__":
    main()
