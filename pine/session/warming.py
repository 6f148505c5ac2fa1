"""Compiles an algorithm's kernels ahead of its first query, by running it on small graphs."""

import warnings
from typing import Any

from .. import progress
from ..api.algorithm import Program
from ..api.arguments import Vertex, declared_arguments
from ..graph.loading import read_graph
from .session import Session

_GRAPH = {"vertices": 400, "edges": 1600, "words_per_vertex": 1, "vocabulary": 200}
_SAMPLES = 12


def is_shipped(algorithm: type[Program]) -> bool:
    """Whether it comes with PINE, and so does no harm when it runs unasked."""
    return algorithm.__module__.partition(".")[0] == "pine_algorithms"


def warm_up(algorithm: type[Program], for_several: bool) -> None:
    """Leave the kernels in this process and in the cache, for one worker or `for_several`."""
    with progress.stage("Getting ready"), progress.without_notes(), warnings.catch_warnings(action="ignore"):
        for weights in _weights_for(algorithm):
            settings = _GRAPH | weights | {"directed": "undirected" not in algorithm.needs}
            graph = read_graph(generate=settings)
            with Session(graph, 1 + for_several, transport="inline", partition="hash") as session:
                for query in _queries_for(algorithm, graph):
                    session.run(algorithm, **query)


def _weights_for(algorithm: type[Program]) -> list[dict[str, Any]]:
    kinds: dict[str, dict[str, Any]] = {"weighted": {}, "unweighted": {"weights": [1, 2]}}
    return [settings for excluded_by, settings in kinds.items() if excluded_by not in algorithm.needs]


def _queries_for(algorithm: type[Program], graph: Any) -> list[dict[str, Any]]:
    if sample := getattr(algorithm, "sample_queries", None):
        return list(sample(graph, _SAMPLES, 0))
    declared = declared_arguments(algorithm).items()
    return [
        {
            name: str(place)
            for place, (name, kind) in enumerate(declared)
            if kind._item is Vertex and kind._default is ...
        }
    ]
