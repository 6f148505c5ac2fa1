"""Graphs and queries that are made up to take any algorithm through its kernels."""

import itertools
import random
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ..api.algorithm import Program
from ..api.arguments import Argument, Vertex, _parts, declared_arguments
from ..api.results import VertexValues
from ..graph.graph import Graph
from ..graph.loading import read_graph

_VERTICES, _EDGES, _WORDS = 400, 1600, 200
_QUERIES = 12
_LARGE_EDGES = 600_000
"""Enough for the readers to turn to their kernels."""


def graphs_for(algorithm: type[Program], is_thorough: bool) -> Iterator[Graph]:
    """Yield a graph without weights and one with, or if `is_thorough` one of every kind that it takes."""
    needs, chance = algorithm.needs, random.Random(0)
    pairs = [(chance.randrange(_VERTICES), chance.randrange(_VERTICES)) for _ in range(_EDGES)]
    ends = dict(zip(("source", "target"), zip(*pairs, strict=True), strict=True))
    vertices = pa.table({"id": range(_VERTICES), "text": [f"w{at % _WORDS}" for at in range(_VERTICES)]})
    weights: list[Any] = [] if "weighted" in needs else [None]
    weights += [] if "unweighted" in needs else [(1, 2), (0.5, 1.1)][: 1 + is_thorough]
    ways = [way for way, rival in ((True, "undirected"), (False, "directed")) if rival not in needs]
    for directed, choices in itertools.product(ways[: 1 + is_thorough], weights):
        columns: dict[str, Any] = {"weight": chance.choices(choices, k=_EDGES)} if choices else {}
        yield read_graph(pa.table(ends | columns), vertices=vertices, directed=directed)


def queries_for(algorithm: type[Program], graph: Graph) -> list[dict[str, Any]]:
    """Return the algorithm's own samples, or else a query with a likely value for all that it requires."""
    if sample := getattr(algorithm, "sample_queries", None):
        return list(sample(graph, _QUERIES, 0))
    declared = enumerate(declared_arguments(algorithm).items())
    return [{name: _likely(argument, at) for at, (name, argument) in declared if argument._default is ...}]


def variations(algorithm: type[Program], query: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the query with each choice and switch in turn, and with each argument that it leaves unset."""
    varied = []
    for at, (name, argument) in enumerate(declared_arguments(algorithm).items()):
        values: list[Any] = [True, False] if argument._kind is bool else list(argument._choices or ())
        if not values and argument._default in (None, [], {}) and name not in query:
            values = [_likely(argument, at)]
        varied += [query | {name: value} for value in values]
    return varied


def _likely(argument: Argument[Any], place: int) -> Any:
    """Return a value of an argument's kind. All lists and mappings draw on the same few words."""
    least, most = argument._minimum, np.inf if argument._maximum is None else argument._maximum

    def value(kind: Any, number: int, length: int) -> Any:
        outer, inner = _parts(kind)
        if outer:
            items = {f"w{at}": value(inner, at, 2) for at in range(length)}
            return items if outer is dict else list(items.values())
        if argument._choices:
            return argument._choices[0]
        if inner in (int, float):
            return min(max(2, least or 0), most) if kind is argument._kind else 1
        return {Vertex: str(number), VertexValues: {"0": 1}, bool: True}.get(inner, f"w{number}")

    return value(argument._kind, place, int(min(max(least or 0, 3), most)))


def large_files(folder: Path) -> Iterator[Path]:
    """Write tables with text ids, one with weights and one with relations, and yield their paths."""
    numbers = np.random.default_rng(0).integers(1, 20_000, (3, _LARGE_EDGES))
    source, target, relation = (
        pc.binary_join_element_wise("vertex", pa.array(row).cast(pa.string()), "") for row in numbers
    )
    for name, column in (("weight", numbers[2]), ("relation", relation)):
        table = pa.table({"source": source, "target": target, name: column})
        options = pyarrow.csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
        with open(path := folder / f"{name}.tsv", "wb") as file:
            file.write("\t".join(table.column_names).encode() + b"\n")
            pyarrow.csv.write_csv(table, file, options)
        yield path
