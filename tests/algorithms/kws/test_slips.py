"""Graphs on which the paper's pseudocode goes wrong: see docs/departures.md.

An edge is ``source-target:weight``. A vertex's id holds its keyword, if any, and ends with its worker.
"""

import json
import re

import pytest
from kws_oracle import Oracle

import pine
from pine_algorithms.kws.variants import VARIANTS

SLIPS = {
    # With `d < tau`, there is no root.
    "a distance of just tau": ("r0-m1:2 m1-oak1:3 r0-elm0:1", {"tau": 5}, [("r0", 6)]),
    # Each worker finds a root of 16, and its queue heads then sum to 18. r scores 13, but worker 0 would
    # stop before it expands n, and worker 1 alone knows that r has an elm.
    "a stop by a worker's own queues": (
        "a0-oak0:8 a0-elm0:8 b1-oak1:8 b1-elm1:8 p0-elm0:9 q1-oak1:9 s1-elm1:9 n0-oak0:9 r0-n0:3 r0-elm1:1",
        {"tau": 20, "k": 1},
        [("r0", 13)],
    ),
    # The hub is 20 from r and 2 from the farther elm, which would put r at least 18 from any elm.
    "a lower bound from the nearest match": (
        "r0-oak0:1 r0-m0:1 m0-elm0:2 r0-hub0:20 far.elm0-hub0:2 a0-hub0:1 b0-hub0:1 c0-hub0:1 hub0-z1:1",
        {"tau": 4},
        [("r0", 4)],
    ),
    # Within its own fragment r is 30 from the elm.
    "a lower bound from one fragment": (
        "r0-oak0:1 r0-elm0:30 r0-m1:1 m1-n1:1 n1-elm0:1",
        {"tau": 3},
        [("r0", 4)],
    ),
    # r scores 7 and then 4. As two entries, those would make the bound 7 and prune s.
    "a root that is refined twice": (
        "r0-oak0:1 r0-elm0:6 r0-m1:1 m1-elm0:2 s1-oak0:4 s1-n1:2 n1-elm0:3",
        {"tau": 8, "k": 2},
        [("r0", 4), ("s1", 9)],
    ),
    # z is found first, and `score >= S` would then prune a.
    "a tie that is found late": (
        "z0-oak0:3 z0-elm0:3 a1-oak0:3 a1-m0:1 m0-n1:1 n1-elm0:1",
        {"tau": 3, "k": 1},
        [("a1", 6)],
    ),
    # a leaves m a budget of 1. Then b leaves it 4, which it needs.
    "a larger budget for an expanded vertex": (
        "a0-oak0:1 a0-m1:4 b0-oak0:2 b0-m1:1 m1-n1:2 n1-elm0:2",
        {"tau": 5},
        [("b0", 7)],
    ),
    # Neither worker has three roots, so the least local bound stays infinite.
    "no worker with k roots": (
        "a0-oak0:1 a0-elm1:1 b1-oak0:1 b1-elm1:2 c0-oak0:2 c0-elm1:2 d1-oak0:3 d1-elm1:3",
        {"tau": 3, "k": 3},
        [("a0", 2), ("b1", 3), ("c0", 4)],
    ),
}


def check(words, edges, owners, query, expected):
    oracle = Oracle(dict(sorted(words.items())), edges)
    graph, workers = oracle.graph(), max(owners.values()) + 1
    for seed in (None, 1, 2):
        with pine.Session(graph, workers, transport="inline", partition=owners, seed=seed) as session:
            for variant in (None, *VARIANTS):
                result = session.run("kws", **query, variant=variant).result
                assert [(answer["root"], answer["score"]) for answer in result] == expected
                oracle.check(result, oracle.solve(**query))


@pytest.mark.parametrize("name", SLIPS)
def test_a_slip(name):
    text, query, expected = SLIPS[name]
    edges = [(a, b, int(weight)) for a, b, weight in re.findall(r"(\S+)-(\S+):(\d+)", text)]
    words = {vertex: {"any", *re.findall("oak|elm", vertex)} for edge in edges for vertex in edge[:2]}
    check(
        words,
        edges,
        {vertex: int(vertex[-1]) for vertex in words},
        query | {"keywords": ["oak", "elm"]},
        expected,
    )


def test_the_shared_cases(shared):
    cases = json.loads((shared / "cases" / "kws.json").read_text())
    assert cases
    for case in cases:
        words = {vertex["id"]: set(vertex["text"].split()) for vertex in case["vertices"]}
        owners = {vertex["id"]: vertex["fragment"] for vertex in case["vertices"]}
        expected = [(answer["root"], answer["score"]) for answer in case["answer"]]
        check(words, list(map(tuple, case["edges"])), owners, case["query"], expected)
