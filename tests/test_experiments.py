"""The configs of the paper's experiments run on a user's own graph."""

import json
from pathlib import Path

import pytest

from pine.cli.main import main

CONFIGS = sorted((Path(__file__).resolve().parents[1] / "examples" / "experiments").glob("*.yaml"))
GRAPH = "graph={generate: {vertices: 300, edges: 900, words_per_vertex: 3}}"
SMALLER = {"size": ["sweep.edges={500: {graph.generate.edges: 500}, 900: {}}"]}


@pytest.mark.parametrize("config", CONFIGS, ids=lambda config: config.stem)
def test_every_setting_of_an_experiment_is_measured(config, tmp_path):
    if config.stem == "partition":
        pytest.importorskip("pymetis")
    output = tmp_path / "rows.json"
    words = [GRAPH, "transport=inline", "queries.generate.count=1", f"output={output}"]
    assert main([str(config), *words, *SMALLER.get(config.stem, [])]) == 0
    rows = json.loads(output.read_text())
    assert len(rows) >= 6
    assert all(row["failed"] == 0 and row["counts.visited"] > 0 for row in rows)
