import subprocess
import sys

import numpy as np
import pytest
from graph_oracle import contents, treat_as_large, write_random_graph

import pine


@pytest.mark.parametrize("seed", range(30))
def test_fragments_hold_the_graph(tmp_path, monkeypatch, seed):
    if seed % 2:
        treat_as_large(monkeypatch.setattr)
    keys, expected = write_random_graph(tmp_path, seed)
    graph = pine.read_graph(**keys)
    assert graph._id_array().to_pylist() == expected["ids"]
    for workers, partition in [(1, "auto"), (2, "auto"), (3, "fennel"), (5, "hash")]:
        assert contents(graph.fragments(workers, partition)) == expected


@pytest.mark.parametrize(
    "ordered",
    [
        ["-10", "-9", "0", "2", "10"],
        [
            "-" + "9" * 30,
            "-12",
            "-011",
            "-11",
            "-0",
            "0",
            "+7",
            "007",
            "7",
            "10",
            str(2**64),
            "1" + "0" * 5000,
        ],
        ["10", "2", "B", "a", "é", "\uffff", "😀"],
        ["1.5", "10", "1e3", "2"],
        ["10", "2", "٣"],
    ],
)
def test_id_order(ordered):
    (fragment,) = pine.read_graph([(id, ordered[0]) for id in reversed(ordered)]).fragments(1)
    assert fragment.ids(range(fragment.inner)) == ordered
    assert [fragment.find(id) for id in ordered] == list(range(len(ordered)))
    assert [fragment.find(id) for id in ("", "02", "2.0", "zz", " 2", "\ud800")] == [None] * 6


def test_a_graph_without_edges(tmp_path):
    graph = pine.read_graph([], vertices={"a": "Alpha", "b": ""}, store=tmp_path / "store")
    for workers, partition in [(1, "auto"), (3, "auto"), (3, "fennel")]:
        found = contents(graph.fragments(workers, partition))
        assert (found["names"], found["words"]) == (["Alpha", "b"], {"alpha": {"a"}, "b": {"b"}})


def test_counts_of_one_are_singular():
    assert repr(pine.read_graph([("a", "a")])) == "<Graph: 1 vertex, 1 edge, directed, unweighted>"


def test_a_mirror_has_no_id_here():
    fragment = pine.read_graph([("a", "b")]).fragments(2, {"a": 0, "b": 1})[0]
    for vertex in (1, -1):
        with pytest.raises(IndexError, match="inner"):
            fragment.ids([vertex])


def test_the_callers_arrays_are_left_alone():
    edges = np.array([[5, 3, 2], [5, 3, 1], [3, 9, 4]])
    pine.read_graph(edges).fragments(2, "hash")
    assert edges.tolist() == [[5, 3, 2], [5, 3, 1], [3, 9, 4]]


def test_an_index_is_built_once_and_holds_only_numbers():
    (fragment,) = pine.read_graph([("a", "b")]).fragments(1)
    first = fragment.index("degrees", lambda fragment: {"out": np.diff(fragment.out_edges.offsets)})
    assert fragment.index("degrees", None) is first and first["out"].tolist() == [1, 0]
    with pytest.raises(TypeError, match="arrays of numbers"):
        fragment.index("objects", lambda fragment: {"sets": np.array([{1}])})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "give `edges`"),
        ({"edges": [(1, 2)], "direted": True}, "Did you mean 'directed'"),
        ({"edges": [(1, 2)], "directed": "maybe"}, "true or false"),
        ({"edges": [(1, 2)], "store": 3}, "path of a folder"),
        ({"edges": "absent.tsv"}, "absent.tsv"),
        ({"store": "absent.pine"}, "no such store"),
        ({"edges": [(1, 2)], "generate": {}}, "does not apply"),
    ],
)
def test_bad_keys(keys, message):
    with pytest.raises(pine.InputError, match=message):
        pine.read_graph(**keys)


def test_heavy_libraries_wait_until_needed(tmp_path):
    (tmp_path / "edges.tsv").write_text("Gödel\tb\n007\tb\n")
    script = """
import sys
from pine.graph import loading
loading.check_keys({"edges": "edges.tsv"})
assert not {"numpy", "pyarrow", "numba"} & set(sys.modules)
loading.read_graph("edges.tsv", store="store").fragments(2)
assert not {"numba", "pandas"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, timeout=120)
