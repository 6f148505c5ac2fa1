"""Large graphs as text files, with what NumPy and SciPy say of them, for the loading benchmarks."""

import multiprocessing
import re
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

EDGES_A_VERTEX = 10
WORDS_A_VERTEX = 4
ID_KINDS = ("integers", "names", "urls")
_ROWS_A_BLOCK = 2_000_000
_WEIGHT_BITS = 7


class Workload(NamedTuple):
    """Edges in random order, whose sources and targets follow Zipf laws of exponent 0.5 and 0.8."""

    edges: int
    vertices: int
    weighted: bool = True  # From 1 to 100.
    ids: str = "integers"
    attributes: bool = False  # Two more columns, which `attributes_of` gives.

    def write_edges(self, path: Path) -> Path:
        def columns(sources: Any, targets: Any, weights: Any) -> list[Any]:
            more = attributes_of(sources, targets, weights) if self.attributes else ()
            return [self.spell(sources), self.spell(targets), *[weights] * self.weighted, *more]

        return _write(path, (columns(*block) for block in self._edge_blocks()))

    def write_vertices(self, path: Path) -> Path:
        """Write each vertex's words, which are ``w0``, ``w1``, ... by rank."""
        import pyarrow.compute as pc

        words = self.words()

        def block(vertices: Any) -> list[Any]:
            spelled = [_prefixed("w", column) for column in words[vertices].T]
            return [self.spell(vertices), pc.binary_join_element_wise(*spelled, " ")]

        parts = np.array_split(np.arange(self.vertices), self.vertices // _ROWS_A_BLOCK + 1)
        return _write(path, map(block, parts))

    def words(self) -> Any:
        """Return a row of word ranks for each vertex."""
        ranks = _zipf(np.random.default_rng(1), self.vertices // 5, 0.7, self.vertices * WORDS_A_VERTEX)
        return ranks.astype(np.int32).reshape(-1, WORDS_A_VERTEX)

    def spell(self, vertices: Any) -> Any:
        """Return ids whose id order is that of the numbers. A name has 9 bytes, and a URL 40."""
        if self.ids == "integers":
            return _prefixed("", vertices)
        return _prefixed("v" if self.ids == "names" else "https://www.example.org/archive/", vertices, 8)

    def matrix(self, backward: bool = False) -> Any:
        """Return the graph as SciPy holds it, with the lightest of parallel edges."""
        from scipy.sparse import csr_array

        keys = np.empty(self.edges, np.int64)
        for number, (*ends, weights) in enumerate(self._edge_blocks()):
            rows, columns = reversed(ends) if backward else ends
            keys[number * _ROWS_A_BLOCK :][: len(rows)] = (
                rows * self.vertices + columns
            ) << _WEIGHT_BITS | weights
        keys.sort()
        weights = keys.astype(np.uint8) & (1 << _WEIGHT_BITS) - 1
        keys >>= _WEIGHT_BITS
        is_first = np.append(True, keys[1:] != keys[:-1])
        keys = keys[is_first]
        offsets = np.searchsorted(keys, np.arange(self.vertices + 1) * self.vertices).astype(np.int32)
        columns = np.remainder(keys, self.vertices, out=keys).astype(np.int32)
        return csr_array((weights[is_first].astype(float), columns, offsets), (self.vertices, self.vertices))

    def _edge_blocks(self) -> Iterator[tuple[Any, Any, Any]]:
        random = np.random.default_rng(0)
        sources, targets = random.permutation(self.vertices), random.permutation(self.vertices)
        for start in range(0, self.edges, _ROWS_A_BLOCK):
            count = min(_ROWS_A_BLOCK, self.edges - start)
            yield (
                sources[_zipf(random, self.vertices, 0.5, count)],
                targets[_zipf(random, self.vertices, 0.8, count)],
                random.integers(1, 101 if self.weighted else 2, count),
            )


def attributes_of(sources: Any, targets: Any, weights: Any) -> tuple[Any, Any]:
    """Return a whole number of up to six digits, and one of either sign with two decimals, for each edge."""
    mixed = sources * 7919 + targets * 104_729 + weights.astype(np.int64) * 31
    return mixed % 1_000_000, (mixed % 19_999 - 9_999) / 100


def peak_megabytes() -> float:
    """Return the most memory that this process has had resident, as Linux reports it."""
    found = re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())
    assert found
    return int(found[1]) * 1024 / 1e6


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def since_launch(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call it in a new process, with the time before that process starts as its first argument."""
    return in_new_process(function, time.monotonic(), *arguments)


def import_what_a_query_needs() -> None:
    import pine_algorithms.sssp  # noqa: F401  It brings the runtime and Numba, which a store alone does not.


def _zipf(random: np.random.Generator, items: int, exponent: float, draws: int) -> Any:
    """Draw ranks by inverting the continuous power law, which needs no table of `items` entries."""
    return (items * random.random(draws) ** (1 / (1 - exponent))).astype(np.int64)


def _prefixed(prefix: str, numbers: Any, width: int = 0) -> Any:
    import pyarrow as pa
    import pyarrow.compute as pc

    digits = pa.array(numbers).cast(pa.string())
    return pc.binary_join_element_wise(prefix, pc.ascii_lpad(digits, width, "0"), "") if prefix else digits


def _write(path: Path, blocks: Iterable[list[Any]]) -> Path:
    import pyarrow as pa
    import pyarrow.csv

    options = pyarrow.csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
    with open(path, "wb") as file:
        for columns in blocks:
            pyarrow.csv.write_csv(pa.table(columns, names=list("abcde"[: len(columns)])), file, options)
    return path
