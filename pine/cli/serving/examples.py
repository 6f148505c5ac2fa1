"""The queries that an empty page offers."""

import random
from collections.abc import Iterator
from typing import Any

from ... import progress
from ...errors import InputError, RunError
from ...graph.fragment import Fragment
from ...graph.graph import Graph
from ...session.registry import is_shipped
from ...session.shared import SharedSession
from ..config.config import Config
from ..queries.reading import checked
from .links import Links

_OFFERED, _TRIED = 4, 12
_DRAWS = 200
_LONGEST_NAME = 40


def rehearsed_examples(config: Config, graph: Graph, session: SharedSession, links: Links) -> list[str]:
    """Return a few lines to type. Those of PINE's own algorithms are run, so that no caller waits to compile.

    A user's algorithm is not run unasked, as it may have side effects.
    """
    is_ours = is_shipped(config.algorithm)
    lines: list[str] = []
    with progress.stage("Getting ready"):
        for line in list(dict.fromkeys(map(links.line_of, _candidates(config, graph, links))))[:_TRIED]:
            query = checked(config, "", line)
            if query.problem:
                continue
            # A search may find nothing. Other algorithms may take long, and one run compiles them.
            if is_ours and (links.is_about_words or not lines):
                try:
                    answer = session.rehearse(config.algorithm, config.options | query.given)
                except (InputError, RunError):
                    break
                if links.is_about_words and not answer._drawings:
                    continue
            lines.append(line)
            if len(lines) == _OFFERED:
                break
    return lines


def _candidates(config: Config, graph: Graph, links: Links) -> list[dict[str, Any]]:
    sample = getattr(config.algorithm, "sample_queries", None)
    if sample and not is_shipped(config.algorithm):
        try:
            return list(sample(graph, _OFFERED, 0))
        except (InputError, TypeError):  # It finds none in this graph, or needs more settings.
            pass
    (whole,) = graph.fragments()
    pairs = [list(zip(whole.ids(pair), whole.names(pair), strict=True)) for pair in _near_pairs(whole)]
    pairs.sort(key=lambda pair: not all(_reads_well(name) for _, name in pair))
    return [links.query_about(pair) for pair in pairs[: 2 * _TRIED]]


def _near_pairs(whole: Fragment) -> Iterator[list[int]]:
    """Yield the ends of walks of up to two edges. Those start on any edge, so hubs are the likeliest."""
    chance, (offsets, neighbors, _) = random.Random(0), whole.out_edges
    if not len(neighbors):
        yield from ([vertex] for vertex in range(min(whole.inner, _DRAWS)))
        return
    for _ in range(_DRAWS):
        edge = chance.randrange(len(neighbors))
        start, middle = int(offsets.searchsorted(edge, side="right")) - 1, int(neighbors[edge])
        onward = neighbors[offsets[middle] : offsets[middle + 1]]
        end = int(onward[chance.randrange(len(onward))]) if len(onward) else middle
        yield [start, middle if end == start else end]


def _reads_well(name: str) -> bool:
    return len(name) <= _LONGEST_NAME and "/" not in name and any(map(str.isalpha, name))
