"""Counts past 2**31, on sparse files and made-up totals, since a real graph of that size needs 50 GB."""

import numpy as np
import pytest
from graph_oracle import on_ranks

import pine
from pine.graph.arrays import binning, strings
from pine.graph.arrays.strings import offsets_of
from pine.graph.building import fragments, peers
from pine.graph.fragment import Fragment
from pine.graph.loading import load_fragment

FAR = 2**32 + 5


def far_along(path, values):
    """Return an array that has `values` after `FAR` zeros, which take no space."""
    array = np.asarray(np.memmap(path, values.dtype, "w+", shape=FAR + len(values)))
    path.unlink()
    array[FAR:] = values
    return array


def test_sums_of_counts():
    most = np.full(3, 2**31 - 1, np.int32)
    assert offsets_of(most)[-1] == 3 * (2**31 - 1)
    assert on_ranks(3, lambda p: peers.total(p, most.astype(np.int64)).tolist())[2] == [3 * (2**31 - 1)] * 3


def test_edges_are_dealt_to_far_places(tmp_path):
    dealt = far_along(tmp_path / "dealt", np.zeros(3, np.int32))
    values, keys = np.array([[7, 8, 9], [1, 0, 1]], np.int32)
    binning._deal(values, keys, 0, np.array([FAR, FAR + 1]), dealt)
    assert dealt[FAR:].tolist() == [8, 7, 9]


def test_a_fragment_reads_far_edges_and_text(tmp_path):
    (small,) = pine.read_graph([("a", "knows", "b"), ("b", "cites", "a")]).fragments(1)
    arrays = dict(small._arrays)
    for offsets, columns in [
        ("out_offsets", ["out_neighbors", "out_relations"]),
        ("id_offsets", ["id_bytes"]),
    ]:
        arrays[offsets] = arrays[offsets] + FAR
        arrays |= {name: far_along(tmp_path / name, arrays[name]) for name in columns}
    fragment = Fragment(0, small._facts, small._partition, arrays)
    assert list(fragment.out_edges.of(1)) == [(0, 1.0)] and fragment.relation(1, 0) == "cites"
    assert fragment.find("b") == 1
    assert fragment._ids.take(np.array([1, 0])).pick([0, 1]) == ["b", "a"]


def test_the_totals_of_fragments_reach_the_store(tmp_path, monkeypatch):
    measure = fragments._measure
    large = {"arcs": 2**31 + 1, "load": 2**32, "cut": 2**30}
    monkeypatch.setattr(fragments, "_measure", lambda *arguments: measure(*arguments) | large)
    keys = {"edges": [(1, 2), (2, 3)], "store": str(tmp_path / "store")}
    on_ranks(3, lambda p: load_fragment(keys, "hash", p))
    graph = pine.read_graph(keys["store"])
    assert graph.edge_count == 3 * (2**31 + 1)
    assert graph.fragments(3, "hash")[0].partition["edge_cut"] == pytest.approx(0.5)


def test_too_many_vertices_are_refused_on_every_rank(tmp_path, monkeypatch):
    monkeypatch.setattr(strings, "MAX_VERTICES", 150)
    (tmp_path / "edges.txt").write_text("".join(f"{v} {v + 1}\n" for v in range(200)))

    def refusal(group):
        with pytest.raises(pine.InputError, match="more than 150 distinct ids"):
            load_fragment({"edges": str(tmp_path / "edges.txt")}, "hash", group)

    on_ranks(3, refusal)
