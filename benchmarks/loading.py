"""Times a graph from text to ready, and the opening of its store: ``python -m benchmarks.loading``.

Each case runs in a new process, whose peak memory is reported. Kernels are compiled beforehand.
"""

import argparse
import multiprocessing
import re
import shutil
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

import pine

CACHE = Path(tempfile.gettempdir()) / "pine-benchmarks"
EDGES_A_VERTEX = 10
_ROWS_A_BLOCK = 2_000_000


def zipf(random: np.random.Generator, items: int, exponent: float, draws: int) -> Any:
    """Draw ranks by inverting the continuous power law, which needs no table of `items` entries."""
    return (items * random.random(draws) ** (1 / (1 - exponent))).astype(np.int64)


def cached_table(name: str, rows: int, block: Callable[[int, int], list[Any]]) -> Path:
    """Return a tab-separated file of the columns that ``block(start, count)`` gives, written once."""
    path = CACHE / name
    if not path.exists():
        CACHE.mkdir(exist_ok=True)
        options = pyarrow.csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
        with open(path.with_suffix(".partial"), "wb") as file:
            for start in range(0, rows, _ROWS_A_BLOCK):
                columns = block(start, min(_ROWS_A_BLOCK, rows - start))
                pyarrow.csv.write_csv(pa.table(columns, names=list("abc"[: len(columns)])), file, options)
        path.with_suffix(".partial").replace(path)
    return path


def edge_file(edges: int, prefix: str = "") -> Path:
    """Return a file of edges in random order, with power-law degrees and weights from 1 to 100."""
    vertices = edges // EDGES_A_VERTEX
    random = np.random.default_rng(0)
    sources, targets = random.permutation(vertices), random.permutation(vertices)

    def block(start: int, count: int) -> list[Any]:
        ends = [sources[zipf(random, vertices, 0.5, count)], targets[zipf(random, vertices, 0.8, count)]]
        if prefix:
            ends = [pc.binary_join_element_wise(prefix, pa.array(end).cast(pa.string()), "") for end in ends]
        return [*ends, random.integers(1, 101, count)]

    return cached_table(f"edges-{prefix}{edges}.tsv", edges, block)


def peak_megabytes(process: int | str = "self") -> float:
    """Return the most memory that a process has had resident, as Linux reports it."""
    found = re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{process}/status").read_text())
    assert found
    return int(found[1]) * 1024 / 1e6


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _load(path: Path, save_as: Path | None = None) -> tuple[float, float, int]:
    read_graph = pine.read_graph
    read_graph([("a", "b", 1)])  # Imports and loads the kernels, which does not depend on the graph.
    started = time.perf_counter()
    graph = read_graph(path)
    graph.fragments()
    measured = time.perf_counter() - started, peak_megabytes(), graph.edge_count
    if save_as:
        graph.save(save_as)
    return measured


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=float, nargs="+", default=[1e6, 1e7], help="sizes to load")
    parser.add_argument("--repeats", type=int, default=3, help="the best of this many runs is shown")
    arguments = parser.parse_args()
    print("| Edges | Ids | Text to ready | Peak memory | Store size | Store opens in |")
    print("|---:|---|---:|---:|---:|---:|")
    for prefix, kind in (("", "integers"), ("v", "text")):
        for edges in map(int, arguments.edges):
            path, store = edge_file(edges, prefix), CACHE / "loading.pine"
            loads = [in_new_process(_load, path, None if run else store) for run in range(arguments.repeats)]
            opens = [in_new_process(_load, store) for _ in range(arguments.repeats)]
            assert len({count for _, _, count in loads + opens}) == 1
            size = sum(file.stat().st_size for file in store.rglob("*.arrays"))
            shutil.rmtree(store)
            seconds, megabytes, _ = min(loads)
            print(
                f"| {edges:,} | {kind} | {seconds:.2f} s | {megabytes:,.0f} MB | {size / 1e6:,.0f} MB "
                f"| {min(opens)[0]:.3f} s |",
                flush=True,
            )


if __name__ == "__main__":
    main()
