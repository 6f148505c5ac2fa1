"""Makes a failing case as small as it can while it still fails in the same way."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

from ..api.arguments import complete_arguments, named_vertices
from .cases import Case, Fault, Judge
from .graphs import SmallGraph

Item = TypeVar("Item")

_EFFORT = 1000
"""How many smaller cases are tried at most."""
_OVERTIME_EFFORT = 400
"""What one that runs until the time limit counts for."""
_SEEDS = 4
"""A smaller graph draws other delays from the same seed, so a fault of timing gets several chances."""


def shrink(judge: Judge, fault: Fault) -> Fault:
    """Take each simplification that keeps the fault, until none does."""
    effort, improved = 0, True
    while improved:
        improved = False
        for step in (_plainer_runs, _fewer_vertices, _fewer_edges, _contractions, _plainer_labels):
            candidates = step(judge, fault.case)
            while effort < _EFFORT and (case := next(candidates, None)):
                found = _try(judge, case)
                effort += _OVERTIME_EFFORT if found and found.is_overtime else 1
                if found and found.resembles(fault):
                    fault, improved = found, True
                    candidates = step(judge, fault.case)
    return fault


def _try(judge: Judge, case: Case) -> Fault | None:
    if not case.graph.vertices or ("weighted" in judge.algorithm.needs and not case.graph.weighted):
        return None
    if case.partition is not None:
        case = case._replace(partition={vertex: case.partition[vertex] for vertex in case.graph.vertices})
    seeds = [None] if case.seed is None else [case.seed, *range(_SEEDS - 1)]
    try:
        return judge.first_fault([case._replace(seed=seed) for seed in dict.fromkeys(seeds)])
    except Exception:  # The reference or the view may count on something that this graph has lost.
        return None


def _plainer_runs(judge: Judge, case: Case) -> Iterator[Case]:
    if case.workers > 1 and case.partition:
        yield case._replace(workers=1, partition=None)
        last = case.workers - 1
        for heir in range(last if last > 1 else 0):
            owners = {vertex: heir if owner == last else owner for vertex, owner in case.partition.items()}
            yield case._replace(workers=last, partition=owners)
    if case.threads > 1:
        yield case._replace(threads=1)
    elif case.seed is not None:
        yield case._replace(seed=None)
    if case.runs > 1:
        yield case._replace(runs=1)


def _stretches(items: Sequence[Item]) -> Iterator[set[Item]]:
    """Yield all the items, then their halves, their quarters, and so on down to each alone."""
    length = len(items)
    while length:
        for start in range(0, len(items), length):
            yield set(items[start : start + length])
        length //= 2


def _removable(judge: Judge, case: Case) -> list[str]:
    named = named_vertices(judge.algorithm, complete_arguments(judge.algorithm, case.query))
    needed = {vertex for _, vertex in named}
    return [vertex for vertex in case.graph.vertices if vertex not in needed]


def _without(graph: SmallGraph, gone: set[str]) -> dict[str, str]:
    return {vertex: text for vertex, text in graph.vertices.items() if vertex not in gone}


def _fewer_vertices(judge: Judge, case: Case) -> Iterator[Case]:
    graph = case.graph
    for gone in _stretches(_removable(judge, case)):
        edges = [edge for edge in graph.rows if gone.isdisjoint(edge[:2])]
        yield case._replace(graph=graph._with(edges, _without(graph, gone)))


def _fewer_edges(judge: Judge, case: Case) -> Iterator[Case]:
    graph = case.graph
    for gone in _stretches(range(len(graph.rows))):
        rows = [row for place, row in enumerate(graph.rows) if place not in gone]
        yield case._replace(graph=graph._with(rows, graph.vertices))


def _contractions(judge: Judge, case: Case) -> Iterator[Case]:
    """Merge the ends of an edge, which shortens a path where removing anything would break it."""
    graph, removable = case.graph, set(_removable(judge, case))
    for edge in graph.edges:
        for gone, heir in (edge[:2], edge[1::-1]):
            if gone in removable and gone != heir:
                edges = [
                    (heir if source == gone else source, heir if target == gone else target, weight, data)
                    for source, target, weight, data in graph.rows
                    if (source, target) != edge[:2]
                ]
                yield case._replace(graph=graph._with(edges, _without(graph, {gone})))


def _less(data: dict[str, Any], name: str) -> dict[str, Any]:
    return {key: value for key, value in data.items() if key != name}


def _plainer_labels(judge: Judge, case: Case) -> Iterator[Case]:
    graph = case.graph
    for plain in _stretches([place for place, row in enumerate(graph.rows) if row[2] != 1]):
        rows = [(u, v, 1 if at in plain else w, data) for at, (u, v, w, data) in enumerate(graph.rows)]
        yield case._replace(graph=graph._with(rows, graph.vertices))
    for name in dict.fromkeys(name for row in graph.rows for name in row[3]):
        rows = [(u, v, w, _less(data, name)) for u, v, w, data in graph.rows]
        yield case._replace(graph=graph._with(rows, graph.vertices))
    for name in dict.fromkeys(name for data in graph.vertex_attributes.values() for name in data):
        described = {vertex: _less(data, name) for vertex, data in graph.vertex_attributes.items()}
        yield case._replace(graph=graph._with(graph.rows, graph.vertices, described))
    if any(graph.vertices.values()):
        yield case._replace(graph=graph._with(graph.rows, dict.fromkeys(graph.vertices, "")))
    for vertex, text in graph.vertices.items():
        for word in text.split() if len(text.split()) > 1 else ():
            yield case._replace(graph=graph._with(graph.rows, graph.vertices | {vertex: word}))
