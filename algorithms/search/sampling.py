"""Random texts that have answers."""

from typing import Any

import pine

from ..kws import KeywordSearch


def sample_queries(
    graph: pine.Graph, count: int, seed: int = 0, keywords: int = 3, steps: int = 3
) -> list[dict[str, Any]]:
    """Return the queries that `kws` draws, each with its words as one text."""
    queries = KeywordSearch.sample_queries(graph, count, seed, keywords, steps)
    return [{"text": " ".join(query["keywords"])} for query in queries]
