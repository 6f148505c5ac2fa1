"""Assemble: joins the workers' roots and steps into answer trees."""

from collections import deque
from typing import Any

from .lengths import Units

Steps = dict[int, list[int]]
"""For one keyword, each traced vertex's next hops. They are positions in id order; a match has -1."""


def _path(steps: Steps, root: int) -> list[int]:
    path = [root]
    while len(hops := steps[path[-1]]) == 1:
        if hops[0] < 0:
            return path
        path.append(hops[0])
    # Edges of length 0 fork here, and may lead in a circle: take the way of the fewest hops.
    parents, queue = {root: -1}, deque([root])
    while steps[vertex := queue.popleft()][0] >= 0:
        for hop in sorted(steps[vertex]):
            if hop not in parents:
                parents[hop] = vertex
                queue.append(hop)
    path = [vertex]
    while parents[path[-1]] >= 0:
        path.append(parents[path[-1]])
    return path[::-1]


def _tree(paths: list[list[int]]) -> list[list[int]]:
    """Give each vertex one parent. Two shortest paths reach a shared vertex at the same distance."""
    through: dict[int, list[int]] = {}
    for number, path in enumerate(paths):
        for shared in range(len(path) - 1, 0, -1):
            if earlier := through.get(path[shared]):
                path = paths[number] = earlier[: earlier.index(path[shared])] + path[shared:]
                break
        for vertex in path:
            through[vertex] = path
    return paths


def build_answers(shares: list[Any], k: int, units: Units, typed: dict[str, int]) -> list[dict[str, Any]]:
    steps: list[Steps] = [{} for _ in set(typed.values())]
    ids: dict[int, str] = {}
    for share in shares:
        keywords, vertices, hops = share["steps"]
        ids.update(zip(vertices, share["ids"], strict=True))
        for keyword, vertex, hop in zip(keywords, vertices, hops, strict=True):
            steps[keyword].setdefault(vertex, []).append(hop)
    answers = []
    for score, root in sorted(root for share in shares for root in share["roots"])[:k]:
        paths = _tree([_path(own, root) for own in steps])
        named = {keyword: [ids[vertex] for vertex in paths[number]] for keyword, number in typed.items()}
        answers.append({"root": ids[root], "score": units.distance(score), "paths": named})
    return answers
