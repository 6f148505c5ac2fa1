"""The tutorial's plugins are right, and as short as the docs say. test_docs.py runs them as shown there."""

import json
import runpy
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest

import pine

TUTORIAL = Path(__file__).resolve().parents[1] / "examples/tutorial"


def test_shortest_distances_take_at_most_25_lines():
    assert len(list(filter(str.strip, (TUTORIAL / "distances.py").read_text().splitlines()))) <= 25


def test_the_compiled_plugin_runs_from_its_config_on_mpi_workers():
    command = [sys.executable, "-m", "pine", TUTORIAL / "fast_distances.yaml", "--json"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    rows = (TUTORIAL / "roads.tsv").read_text().splitlines()[1:]
    roads = nx.parse_edgelist(rows, data=[("weight", int)])
    expected = dict.fromkeys(roads) | nx.single_source_dijkstra_path_length(roads, "Alder")
    assert json.loads(done.stdout)["result"] == expected


@pytest.mark.parametrize("workers", [1, 3])
def test_meeting_is_exact_and_prunes_on_a_graph_of_many_slices(workers):
    mesh = nx.relabel_nodes(nx.grid_2d_graph(40, 40), "{0[0]},{0[1]}".format)
    one, other = (nx.shortest_path_length(mesh, home) for home in ("12,20", "28,20"))
    best = sorted((max(one[place], other[place]), place) for place in mesh)[:4]
    meeting = runpy.run_path(str(TUTORIAL / "meeting.py"))["Meeting"]
    with pine.Session(pine.read_graph(mesh), workers, transport="inline", seed=1) as session:
        answer = session.run(meeting, first="12,20", second="28,20", k=4)
    assert answer.result == [{"place": place, "time": time} for time, place in best]
    # Without the bound, each of the two searches would visit every vertex.
    assert answer.stats.counts["visited"] < len(mesh)
