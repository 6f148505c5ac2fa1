"""Times `steiner` on instances of PACE 2018 and on people's queries, for `benchmarks.analytics`."""

import csv
import gzip
import statistics
import time
import warnings
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import pine

from .workloads import DATA


class Instance(NamedTuple):
    name: str
    edges: list[tuple[str, str, int]]
    groups: dict[str, list[str]]
    optimum: int


def instances(folder: Path) -> Iterator[Instance]:
    for row in csv.DictReader((folder / "optima.csv").read_text().splitlines()):
        with gzip.open(folder / row["file"], "rt") as file:
            lines = [line.split() for line in file]
        edges = [(line[1], line[2], int(line[3])) for line in lines if line[:1] == ["E"]]
        groups = {line[1]: [line[1]] for line in lines if line[:1] == ["T"]}
        yield Instance(row["file"].partition(".")[0], edges, groups, int(row["optimum"]))


def solve(session: pine.Session, whole: pine.Fragment, least: Any, **query: Any) -> float:
    """Return a query's seconds, after checking that its tree is real and weighs the `least`."""
    started = time.perf_counter()
    result = session.run("steiner", **query).result
    seconds = time.perf_counter() - started
    weight = None
    if result["edges"] is not None:
        wanted = [set(whole.matching(keyword).tolist()) for keyword in query.get("keywords", ())]
        wanted += [set(map(whole.find, ids)) for ids in query.get("groups", {}).values()]
        edges = [tuple(map(whole.find, edge)) for edge in result["edges"]]
        reached = set(edges[0]) if edges else set.intersection(*wanted)
        for _ in edges:
            reached.update(*(edge for edge in edges if reached.intersection(edge)))
        is_tree = all(map(reached.issuperset, edges)) and all(map(reached.intersection, wanted))
        weight = sum(dict(whole.out_edges.of(u))[v] for u, v in edges) if is_tree else np.nan
    if not result["weight"] == weight == least:
        raise AssertionError(f"{query} has a tree of weight {least}, unlike {result}")
    return seconds


def fewest_edges(whole: pine.Fragment, keywords: list[str]) -> int | None:
    """Dreyfus and Wagner's program, with no pruning, where every vertex has an edge and each weighs 1."""
    offsets, neighbors, _ = whole.out_edges
    root, *others = map(whole.matching, keywords)
    far = 10_000
    least = np.full((2 ** len(others), whole.size), far, np.int16)
    least[0] = 0
    for number, matches in enumerate(others):
        least[1 << number, matches] = 0
    for subset, row in islice(enumerate(least), 1, None):
        for part in (part for part in range(1, subset) if part & subset == part):
            np.minimum(row, least[part] + least[subset - part], out=row)
        while ((grown := np.minimum.reduceat(row.take(neighbors), offsets[:-1]) + 1) < row).any():
            np.minimum(row, grown, out=row)
    found = int(least[-1, root].min(initial=far))
    return found if found < far else None


def time_steiner(quick: bool) -> None:
    if not DATA.is_dir():
        return print("\n`steiner` is left out, since the folder of real data, ../shared, is absent.")
    warnings.simplefilter("ignore", pine.PineWarning)
    films = pine.read_graph(DATA / "films" / "triples.tsv.gz", vertices=DATA / "films" / "labels.tsv.gz")
    whole = films.fragments()[0].view(direction="both")
    queries = [line.split() for line in (DATA / "queries" / "films.txt").read_text().splitlines()]
    # A query with a word that the graph lacks has no tree, and would flatter the median.
    queries = [words for words in queries if len(words) <= 5 and all(len(whole.matching(w)) for w in words)]
    cases = [(words, fewest_edges(whole, words)) for words in queries[: 3 if quick else None]]
    rows = {}
    for workers in (1, 2):
        with pine.Session(films, workers) as session:
            session.run("steiner", keywords=max(queries, key=len))
            seconds = [solve(session, whole, least, keywords=words) for words, least in cases]
            rows[f"{len(cases)} films queries of up to five keywords", workers] = seconds
    seconds = []
    for _, edges, groups, optimum in islice(instances(DATA / "steiner"), 3 if quick else None):
        graph = pine.read_graph(edges, directed=False)
        with pine.Session(graph) as session:
            seconds.append(solve(session, graph.fragments()[0], optimum, groups=groups))
    rows[f"{len(seconds)} instances of PACE 2018", 1] = seconds
    print("\n### Steiner trees\n\n| Queries | Workers | Median | Worst |\n|---|--:|--:|--:|")
    for (name, workers), times in rows.items():
        median, worst = (f"{1000 * each(times):,.0f} ms" for each in (statistics.median, max))
        print(f"| {name} | {workers} | {median} | {worst} |")
