"""`repeats: add` gives a pair the sum of its rows, however the graph is read, split, stored or viewed."""

import itertools
import math
import random
import shutil
from collections import defaultdict
from pathlib import Path

import pytest
from attribute_oracle import edges_of, followed, write_csv
from graph_oracle import load_on_ranks, treat_as_large

import pine


def random_log(seed, columns):
    """Return rows whose weights are so unlike that the order of a sum shows in its last bits."""
    rng = random.Random(seed)
    makers = {
        "weight": lambda: rng.choice([0.1, rng.random() * 10 ** rng.randint(-6, 6)]),
        "relation": lambda: rng.choice(["call", "pay", "text"]),
        "fee": lambda: rng.choice([9.0, 10 * rng.random()]),
    }
    return [
        {"source": str(rng.randrange(5)), "target": str(rng.randrange(5))} | {c: makers[c]() for c in columns}
        for _ in range(400)
    ]


def sums(rows, directed, **view):
    weights = defaultdict(list)
    for tail, head, weight, _ in followed(rows, directed, **view):
        weights[tail, head].append(weight)
    return pytest.approx({pair: math.fsum(some) for pair, some in weights.items()}, rel=1e-14)


def weights_of(fragments, **view):
    views = [fragment.view(**view) for fragment in fragments]
    found = {(u, v): weight for u, v, weight in edges_of(views, [])}
    assert found == {(u, v): weight for u, v, weight in edges_of(views, [], incoming=True)}
    assert views[0].min_weight <= min(found.values()) and max(found.values()) <= views[0].max_weight
    assert not views[0].integer_weights or all(map(float.is_integer, found.values()))
    assert views[0].weighted and not views[0].ignores_repeats
    return found


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("columns", ["", "weight", "relation", "weight relation", "weight relation fee"])
def test_sums_are_right_and_the_same_everywhere(tmp_path, monkeypatch, columns, directed):
    rows = random_log(columns, columns.split())
    keys = {"directed": directed, "repeats": "add", "edge_attributes": ["fee"] * ("fee" in columns)}
    graph = pine.read_graph(write_csv(tmp_path / "log.csv", rows), store=tmp_path / "store", **keys)
    treat_as_large(monkeypatch.setattr)
    others = [
        graph.fragments(3, "hash"),
        load_on_ranks({"store": str(tmp_path / "store")}, 2),
        load_on_ranks({"edges": write_csv(tmp_path / "backward.csv", rows[::-1])} | keys, 3),
    ]
    part = graph.subgraph([0, 1, 3])
    choices = {
        "direction": ["out", "in", "both"],
        "relations": [None, ["call", "pay"]][: 1 + ("relation" in columns)],
        "weight": [None, "fee"][: 1 + ("fee" in columns)],
    }
    for chosen in itertools.product(*choices.values()):
        view = dict(zip(choices, chosen, strict=True))
        found = weights_of(graph.fragments(), **view)
        assert found == sums(rows, directed, **view)
        assert all(weights_of(fragments, **view) == found for fragments in others)
        inside = {pair: weight for pair, weight in found.items() if set(pair) <= set("013")}
        assert weights_of(part.fragments(2, "hash"), **view) == inside
    table = graph.to_pandas()
    assert table["weight"].sum() == pytest.approx(sum(row.get("weight", 1) for row in rows))
    assert (len(table) == len(rows)) == ("fee" in columns)


def test_a_path_shows_the_sums_that_it_followed():
    rows = [("a", "calls", "b", 2), ("a", "pays", "b", 3), ("a", "pays", "b", 3), ("b", "calls", "a", 1)]
    with pine.Session(pine.read_graph(rows, repeats="add")) as session:
        for view, length in [({}, 8), ({"relations": ["pays"]}, 6), ({"direction": "both"}, 9)]:
            assert session.run("sssp", source="a", **view).result["b"] == length
            assert f"b  {length}" in str(session.run("path", source="a", target="b", **view))


def test_an_algorithm_can_tell_that_repeats_were_ignored(tmp_path):
    def ignores(graph):
        return {fragment.view(direction="in").ignores_repeats for fragment in graph.fragments(2, "hash")}

    for rows in ([(1, 2), (1, 2), (2, 3)], [(1, 2, 5), (1, 2, 7), (2, 3, 1)]):
        graph = pine.read_graph(rows)
        graph.subgraph([1, 2]).save(tmp_path / "part")
        assert ignores(graph) == ignores(pine.read_graph(tmp_path / "part")) == {True}
        assert ignores(pine.read_graph(rows[1:])) == ignores(pine.read_graph(rows, repeats="add")) == {False}
    assert ignores(graph.subgraph([2, 3])) == {False}
    for name, expected in (("store-v1", False), ("store-v1-parallel", True)):
        store = shutil.copytree(Path(__file__).parents[1] / name, tmp_path / name)
        assert ignores(pine.read_graph(store)) == {expected}


def test_the_key_and_its_store(tmp_path):
    path, store = write_csv(tmp_path / "log.csv", [{"source": 1, "target": 2}] * 9), tmp_path / "store"
    assert pine.read_graph(path, store=store, repeats="lightest").to_scipy().sum() == 1
    with pytest.raises(pine.InputError, match="built without `repeats: add`"):
        pine.read_graph(store, repeats="add")
    assert pine.read_graph(path, store=store, repeats="add").to_scipy().sum() == 9
    assert pine.read_graph(store).to_scipy().sum() == 9
    assert pine.read_graph(generate={"vertices": 3, "edges": 50}, repeats="add").to_scipy().sum() == 50
    assert pine.read_graph([], repeats="add").edge_count == 0
    with pytest.raises(pine.InputError, match=r"graph.repeats: .*'sum'"):
        pine.read_graph(path, repeats="sum")


def test_a_sum_that_overflows_is_refused():
    with pytest.raises(pine.InputError, match="more than a float can hold"):
        pine.read_graph([(1, 2, 1e308)] * 2, repeats="add")
    with pytest.raises(pine.InputError, match="more than a float can hold"):
        pine.read_graph([(1, 2, 1e308), (2, 1, 1e308)], repeats="add").fragments()[0].view(direction="both")
