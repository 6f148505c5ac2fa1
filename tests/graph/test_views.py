"""Every row reaches the fragments with its values, and a view chooses among all of them."""

import gc
import itertools
import weakref

import numpy as np
import pytest
from attribute_oracle import (
    counted,
    csv_keys,
    edges_of,
    every_row,
    expected_vertices,
    followed,
    lightest,
    random_rows,
    vertices_of,
)
from graph_oracle import arrays_of, contents, load_on_ranks, treat_as_large

import pine
from pine.graph import views

pytestmark = pytest.mark.filterwarnings("ignore:Edges that have no")

VIEWS = [
    {"direction": direction, "relations": relations, "weight": weight}
    for direction, relations, weight in itertools.product(
        ["out", "in", "both"], [None, ["rail"], ["walk", "bus"]], [None, "fare"]
    )
]


def check_views(fragments, edges, directed):
    for view in VIEWS:
        arcs = followed(edges, directed, **view)
        chosen = [fragment.view(**view) for fragment in fragments]
        for incoming in (False, True):
            assert edges_of(every_row(chosen), incoming=incoming) == counted(arcs)
            found = edges_of(chosen, incoming=incoming)
            assert {row[:2]: row[2] for row in found} == lightest(arcs)
            assert found <= counted(arcs) and found.total() == len(lightest(arcs))
        for fragment in every_row(chosen) + chosen:
            weights = fragment.out_edges.weights
            assert np.all((fragment.min_weight <= weights) & (weights <= fragment.max_weight))
            assert not fragment.integer_weights or np.all(weights % 1 == 0)


@pytest.mark.parametrize("seed", range(4))
def test_rows_and_views_at_any_worker_count(tmp_path, monkeypatch, seed):
    if seed > 1:
        treat_as_large(monkeypatch.setattr)
    (edges, vertices), directed = random_rows(seed), seed != 1
    keys = csv_keys(tmp_path, edges, vertices, directed=directed)
    graph = pine.read_graph(**keys)
    assert graph.edge_count == pine.read_graph(keys["edges"], directed=directed).edge_count
    for workers in (1, 3):
        fragments = graph.fragments(workers, "hash")
        assert list(map(arrays_of, load_on_ranks(keys, workers))) == list(map(arrays_of, fragments))
        assert vertices_of(fragments) == expected_vertices(edges, vertices)
        assert edges_of(fragments) == edges_of(graph.fragments())
        contents(fragments)
        check_views(fragments, edges, directed)


@pytest.mark.parametrize("directed", [True, False])
def test_a_store_gives_every_row_to_other_worker_counts(tmp_path, directed):
    edges, vertices = random_rows(5)
    store = str(tmp_path / "graph.pine")
    load_on_ranks(csv_keys(tmp_path, edges, vertices, store=store, directed=directed), 2)
    for fragments in (load_on_ranks({"store": store}, 5), pine.read_graph(store).fragments(1)):
        assert vertices_of(fragments) == expected_vertices(edges, vertices)
        assert edges_of(every_row(fragments)) == counted(followed(edges, directed))


def test_without_attributes_rows_that_are_alike_count_once():
    rows = [("a", "p", "b", 2), ("a", "q", "b", 1), ("a", "p", "b", 2), ("a", "p", "b", 3)]
    (whole,) = pine.read_graph(rows).fragments()
    assert list(edges_of(every_row([whole]), ["relation"]).elements()) == [
        ("a", "b", 1, "q"),
        ("a", "b", 2, "p"),
        ("a", "b", 3, "p"),
    ]
    assert whole.relation(0, 1) == "q" and whole.view(relations="p", direction="in").relation(1, 0) == "p"


def test_a_plain_graph_holds_nothing_more():
    (whole,) = pine.read_graph([(1, 2), (2, 1), (2, 3)], directed=False).fragments()
    assert not whole.vertex_attributes and not whole.edge_attributes
    assert [name for name in whole._arrays if name.startswith("out_") and len(whole._arrays[name])] == [
        "out_offsets",
        "out_neighbors",
    ]


@pytest.fixture
def graph(tmp_path):
    return pine.read_graph(**csv_keys(tmp_path, *random_rows(0)))


@pytest.mark.parametrize(
    ("view", "message"),
    [
        ({"relations": ["rial"]}, "relations: unknown relation 'rial'. Did you mean 'rail'"),
        ({"weight": "fair"}, "weight: unknown edge attribute 'fair'. Did you mean 'fare'"),
        ({"weight": "line"}, "'line' holds text, not numbers"),
        ({"weight": "departs"}, "'departs' holds dates, not numbers"),
        ({"weight": "delay"}, r"an edge from '\d+' has the delay -2.5. A weight must be finite and not neg"),
    ],
)
def test_a_view_that_the_graph_cannot_give(graph, view, message):
    with pytest.raises(pine.InputError, match=message):
        graph.fragments()[0].view(**view)


def test_a_graph_without_relations_or_attributes_says_how_to_read_them():
    (whole,) = pine.read_graph([(1, 2)]).fragments()
    with pytest.raises(pine.InputError, match="the graph's edges have none"):
        whole.view(relations=["p"])
    with pytest.raises(pine.InputError, match="read the graph with edge_attributes"):
        whole.view(weight="fare")
    with pytest.raises(pine.InputError, match="read the graph with vertex_attributes"):
        whole.vertex_attributes["zone"]
    assert whole.vertex_attributes.get("zone") is None


def test_rows_without_the_weight_are_mentioned(graph):
    with pytest.warns(pine.PineWarning, match="Edges that have no 'fare' are not followed"):
        graph.fragments()[0].view(weight="fare")


def test_a_query_value_is_encoded_as_the_arrays_hold_it(graph):
    for attribute in graph.fragments()[0].vertex_attributes.values():
        values = attribute.values[attribute.present]
        for spell in (lambda value: value, str):
            assert [attribute.encode(spell(value)) for value in attribute.decode(values)] == values.tolist()
        assert not attribute.values.flags.writeable
    attributes = graph.fragments()[0].vertex_attributes
    assert attributes["town"].encode("Atlantis") not in attributes["town"].values
    assert attributes["built"].encode("1970-01-01T01:00:01+01:00") == 10**6
    with pytest.raises(pine.InputError, match="zone is a number, unlike 'far'"):
        attributes["zone"].encode("far")


class Hoarder(pine.Subtask, views=True):
    """Keeps scratch space and an index, and counts how often it had to make them."""

    made = []  # noqa: RUF012

    def peval(self):
        if not self.kept:
            self.kept["scratch"], self.kept["fragment"] = np.zeros(9), self.fragment
            index = self.fragment.index("hoard", lambda _: {"ones": np.ones(9)})
            self.made.append([weakref.ref(each) for each in (self.kept["scratch"], index["ones"])])

    def assemble(self):
        return 0


@pytest.mark.parametrize(("limit", "value"), [("MOST_VIEWS", 2), ("room_for_views", lambda arrays: 0)])
def test_views_are_kept_within_a_bound(graph, monkeypatch, limit, value):
    monkeypatch.setattr(views, limit, value)
    monkeypatch.setattr(Hoarder, "made", [])
    with pine.Session(graph) as session:
        for relation in ("bus", "bus", "rail", "rail", "walk"):
            session.run(Hoarder, relations=[relation])
        gc.collect()
        alive = [[reference() is not None for reference in each] for each in Hoarder.made]
        assert alive == [[False] * 2, [limit == "MOST_VIEWS"] * 2, [True] * 2]
        session.run(Hoarder, relations=["bus"])
    assert len(Hoarder.made) == 4
