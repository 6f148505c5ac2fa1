"""The memory that four replicas take beside one: ``python -m benchmarks.replica_memory``.

It sums the proportional set size of every process, in which a page that several map counts once, after a
batch of keyword queries. The same on a tiny graph gives what the processes take merely to start.
"""

import argparse
import itertools
import multiprocessing
import os
import re
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import pine
from pine_algorithms.kws import KeywordSearch

from .workloads import open_graph

GRAPH = "DBLP-sized"


def family(process: int) -> list[int]:
    children = " ".join(file.read_text() for file in Path(f"/proc/{process}/task").glob("*/children"))
    return [process, *itertools.chain.from_iterable(family(int(child)) for child in children.split())]


def megabytes(replicas: int, is_tiny: bool, queries: list[dict[str, list[str]]]) -> list[float]:
    """Return what is mapped from files, and what each process has to itself."""
    with pine.Session(open_graph(GRAPH, is_tiny), replicas=replicas) as session:
        if not all(answer.result for answer in session.run_many("kws", queries)):
            raise AssertionError("a sampled query has an answer")
        sums = "".join(Path(f"/proc/{each}/smaps_rollup").read_text() for each in family(os.getpid()))
    return [
        sum(map(int, re.findall(rf"Pss_(?:{kind}): +(\d+)", sums))) / 1e3 for kind in ("File|Shmem", "Anon")
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a graph of 1%% of the size")
    sizes = (parser.parse_args().quick, True)
    batches = [KeywordSearch.sample_queries(open_graph(GRAPH, is_tiny), 400) for is_tiny in sizes]
    print("| Replicas | Graph and indexes, MB | Scratch space, MB | Start-up, MB |\n|--:|--:|--:|--:|")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as fresh:
        fresh.submit(megabytes, 1, sizes[0], batches[0][:5]).result()  # It builds the indexes.
        for replicas in (1, 4):
            whole, start = np.array(list(fresh.map(megabytes, [replicas] * 2, sizes, batches)))
            print(
                f"| {replicas} | {' | '.join(f'{each:,.0f}' for each in (*(whole - start), start.sum()))} |"
            )


if __name__ == "__main__":
    main()
