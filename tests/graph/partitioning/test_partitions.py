import random

import numpy as np
import pytest
from graph_oracle import contents, load_on_ranks, write_random_graph

import pine
from pine import progress

PATH = [("a", "b"), ("b", "007"), ("007", "7")]


def owned(fragments):
    return [fragment.ids(range(fragment.inner)) for fragment in fragments]


def grid(side, shuffled):
    names = np.random.default_rng(0).permutation(side * side) if shuffled else np.arange(side * side)
    names = names.reshape(side, side)
    pairs = [(names[1:], names[:-1]), (names[:, 1:], names[:, :-1])]
    return np.concatenate([np.column_stack([a.ravel(), b.ravel()]) for a, b in pairs])


def skewed():
    ranks = np.arange(1, 5001) ** -0.8
    return np.random.default_rng(0).choice(5000, (40_000, 2), p=ranks / ranks.sum())


@pytest.mark.parametrize("method", ["fennel", "metis"])
def test_communities_are_found(method):
    if method == "metis":
        pytest.importorskip("pymetis")
    rng = random.Random(0)
    ids = rng.sample(range(400), 400)
    edges = [rng.sample(ids[group::4], 2) for group in range(4) for _ in range(1000)]
    graph = pine.read_graph(edges + [rng.sample(ids, 2) for _ in range(100)])
    assert graph.fragments(4, "hash")[0].partition["edge_cut"] > 0.7
    summary = graph.fragments(4, method)[0].partition
    assert summary["edge_cut"] < 0.3 and summary["balance"] <= 1.1


@pytest.mark.parametrize("seed", range(8))
def test_metis_keeps_the_graph_and_prints_nothing(tmp_path, capfd, seed):
    pytest.importorskip("pymetis")
    keys, expected = write_random_graph(tmp_path, seed)
    assert contents(pine.read_graph(**keys).fragments(6, "metis")) == expected
    assert contents(load_on_ranks(keys, 3, "metis")) == expected
    assert capfd.readouterr().out == ""


def test_metis_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    with pytest.raises(pine.InputError, match=r"pine-graph\[metis\]"):
        pine.read_graph(PATH).fragments(2, "metis")


def test_fennel_balances_edges_and_vertices_of_a_skewed_graph():
    summary = pine.read_graph(skewed()).fragments(4, "fennel")[0].partition
    assert summary["balance"] < 1.11 and summary["edge_balance"] < 1.15


def test_hash_breaks_patterns_in_ids():
    summary = pine.read_graph(
        [(v, v + 2) for v in range(0, 4000, 2)], vertices=dict.fromkeys(range(4003), "")
    )
    summary = summary.fragments(2, "hash")[0].partition
    assert summary["balance"] < 1.001 and summary["edge_balance"] < 1.1


@pytest.mark.parametrize("shuffled", [False, True])
def test_auto_keeps_a_mesh_together(shuffled):
    summary = pine.read_graph(grid(60, shuffled)).fragments(4)[0].partition
    assert summary["edge_cut"] < 0.05 and summary["balance"] < 1.1


def test_auto_hashes_a_skewed_graph():
    assert pine.read_graph(skewed()).fragments(4)[0].partition["method"] == "hash"


@pytest.mark.parametrize("method", ["auto", "hash", "fennel"])
@pytest.mark.parametrize(
    "edges", [grid(30, False), grid(30, True), skewed()], ids=["mesh", "shuffled", "skewed"]
)
def test_ranks_choose_the_partition_that_one_process_does(tmp_path, method, edges):
    np.savetxt(tmp_path / "edges.txt", edges, "%d")
    keys = {"edges": str(tmp_path / "edges.txt")}
    assert owned(load_on_ranks(keys, 3, method)) == owned(pine.read_graph(**keys).fragments(3, method))


def test_the_note_gives_cut_and_balance():
    graph, notes = pine.read_graph(PATH), []
    with progress.listening(lambda event, text: event == "note" and notes.append(text)):
        graph.fragments(2, {"a": 0, "b": 1, "007": 1, "7": 1})
    assert len(notes) == 1 and "33.3% of edges cut" in notes[0] and "1.50" in notes[0]


def test_a_users_own_partition(tmp_path):
    graph, expected = pine.read_graph(PATH), [["007", "a"], [], ["7", "b"]]
    assert owned(graph.fragments(3, {"a": 0, "b": 2, "007": 0, 7: 2, "unused": 1})) == expected
    assert owned(graph.fragments(3, lambda graph, workers: np.arange(graph.vertex_count) % 2 * 2)) == expected
    file = tmp_path / "owners.csv"
    for header in ("", "id,worker\n"):
        file.write_text(header + "a,0\nb,2\n007,0\n7,2\n")
        assert owned(graph.fragments(3, str(file))) == expected
        assert owned(load_on_ranks({"edges": PATH}, 3, str(file))) == expected


@pytest.mark.parametrize(
    ("partition", "message"),
    [
        ("fenel", "Did you mean 'fennel'"),
        ("absent.tsv", "cannot be read"),
        (3, "expected one of"),
        ({"a": 0, "b": 1}, "no worker is given to vertex '007' or to 1 more"),
        ({}, "no worker is given"),
        ({"a": 0, "b": 2, "007": 0, "7": 0}, "'b' is given to worker 2"),
        ({"a": 0, "b": 1, "007": 0, "7": 0, 7: 1}, "two workers"),
        ({"a": 0, "b": 0.5, "007": 0, "7": 0}, "whole numbers"),
        ({"a": [0, 1], "b": 0, "007": 0, "7": 0}, "one whole number"),
        ({"a": [0], "b": [0], "007": [0], "7": [0]}, "one whole number"),
        (lambda graph, workers: [0], "each of 4 vertices"),
        (lambda graph, workers: None, "each of 4 vertices"),
    ],
)
def test_bad_partitions(partition, message):
    with pytest.raises(pine.InputError, match=message):
        pine.read_graph(PATH).fragments(2, partition)
