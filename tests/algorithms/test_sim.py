"""`sim` against a sequential version, and its conditions."""

import pytest
from algorithm_oracles import sim

import pine
from pine.testing import check, random_graphs

pytestmark = pytest.mark.filterwarnings("ignore::pine.PineWarning")

PEOPLE = """id,name,age,city,active
ann,Ann Lee,30,Oslo,true
bob,Bob Lee,41,Rome,false
cat,Cat Ray,30,Rome,true
dan,Dan Ray,,Lima,
"""
LINKS = "source,relation,target\nann,knows,bob\nbob,knows,cat\ncat,pays,bob\ncat,knows,dan\n"


def draw_pattern(graph, draw):
    names = "abcde"[: draw.randint(1, 5)]
    nodes = {name: draw.choice(("red", "green", "blue", None, None, None)) for name in names}
    return {"nodes": nodes, "edges": [draw.choices(names, k=2) for _ in range(draw.randrange(6))]}


def test_equals_the_sequential_version():
    matched = []

    def reference(graph, nodes, edges):
        found = sim(graph, nodes, edges)
        matched.append(bool(edges and found["a"]))
        return found

    graphs = random_graphs(10, seed=1) + random_graphs(20, seed=2, vertices=50)
    check("sim", draw_pattern, reference=reference, graphs=graphs)
    assert sum(matched) > len(matched) / 3


@pytest.fixture(scope="module", params=[1, 3])
def people(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("people")
    (folder / "people.csv").write_text(PEOPLE)
    (folder / "links.csv").write_text(LINKS)
    graph = pine.read_graph(folder / "links.csv", vertices=folder / "people.csv", vertex_attributes="all")
    with pine.Session(graph, request.param, transport="inline", partition="hash") as session:
        yield session


@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        ("lee", "ann bob"),
        (None, "ann bob cat dan"),
        ({}, "ann bob cat dan"),
        ({"age": 30}, "ann cat"),
        ({"age": "30", "city": "Rome"}, "cat"),
        ({"city": ["Lima", "Oslo", "Paris"]}, "ann dan"),
        ({"active": False}, "bob"),
        ({"age": None}, "dan"),
        (["ray", {"city": "Rome"}], "cat"),
    ],
)
def test_conditions(people, condition, expected):
    assert people.run("sim", nodes={"x": condition}).result == {"x": expected.split()}


def test_cycles_and_views(people):
    pattern = {
        "nodes": {"young": {"age": 30}, "old": {"age": 41}},
        "edges": [["young", "old"], ["old", "young"]],
    }
    assert people.run("sim", **pattern).result == {"young": ["ann", "cat"], "old": ["bob"]}
    assert people.run("sim", direction="in", **pattern).result == {"young": ["cat"], "old": ["bob"]}
    assert people.run("sim", relations=["knows"], **pattern).result == {"young": [], "old": []}


def test_the_longest_pattern(people):
    chain = {"nodes": dict.fromkeys(range(32)), "edges": [[node + 1, node] for node in range(31)]}
    found = people.run("sim", **chain).result
    assert found["0"] == ["ann", "bob", "cat", "dan"] and found["31"] == ["ann", "bob", "cat"]


def test_a_node_that_nothing_meets_is_named(people):
    with pytest.warns(pine.PineWarning, match="node 'b'"):
        assert people.run("sim", nodes={"a": "lee", "b": {"city": "Paris"}}).result == {"a": [], "b": []}


@pytest.mark.parametrize(
    ("query", "complaint"),
    [
        ({"nodes": {"a": {"town": "Rome"}}}, "nodes: a: .*'town'"),
        ({"nodes": {"a": {"age": "old"}}}, "nodes: a: age is a number"),
        ({"nodes": {"a": {"age": {"above": 3}}}}, "nodes: a: age must be a value or a list"),
        ({"nodes": {"a": "lee"}, "edges": [["a", "b"]]}, "edges: 'b' is not one of the nodes"),
        ({"nodes": {"a": "lee"}, "edges": ["a", "a"]}, "edges: each is a pair"),
        ({"nodes": dict.fromkeys(range(33))}, "nodes must be at most 32"),
    ],
)
def test_a_bad_pattern_is_refused(people, query, complaint):
    with pytest.raises(pine.InputError, match=complaint):
        people.run("sim", **query)
