"""The validation cases of LDBC Graphalytics."""

import json

import pytest

UNREACHED = ("Infinity", "infinity", str(2**63 - 1))


def cases_by_graph(shared):
    """Yield the keys of each graph, with its cases as (algorithm, query, expected result)."""
    folder, groups = shared / "data" / "graphalytics", {}
    for case in json.loads((folder / "cases.json").read_text()):
        groups.setdefault((case["input"], case["format"], case["directed"]), []).append(case)
    for (name, layout, directed), cases in groups.items():
        keys = {"edges": f"{folder / name}.e", "vertices": f"{folder / name}.v"}
        if layout == "adjacency":
            keys = {"edges": str(folder / name), "format": "adjacency"}
        yield keys | {"directed": directed}, [_read(folder, case) for case in cases]


def _read(folder, case):
    algorithm = {"pr": "pagerank"}.get(case["algorithm"], case["algorithm"])
    expected = dict(line.split() for line in (folder / case["expected"]).read_text().splitlines() if line)
    if algorithm not in ("wcc", "cdlp"):
        expected = {vertex: _number(text) for vertex, text in expected.items()}
    return algorithm, case["params"], expected


def _number(text):
    """The tolerance is the benchmark's own."""
    return None if text in UNREACHED else pytest.approx(float(text), rel=1e-4, abs=0)
