"""GraphML, GEXF, GML and Pajek, as their specifications have them and as other programs write them."""

import datetime
import random

import networkx as nx
import numpy as np
import pytest

import pine


def rows_of(path, *names):
    table = pine.read_graph(path, edge_attributes="all").to_pandas()
    table = table[["source", "target", *names]].astype(object)
    return sorted(map(tuple, table.where(table.notna(), None).to_numpy().tolist()), key=str)


def of_vertices(path):
    (whole,) = pine.read_graph(path, vertex_attributes="all").fragments()
    columns = whole.vertex_attributes.items()
    return {name: (each.kind, each.decode(each._column)) for name, each in columns}


@pytest.mark.filterwarnings("ignore:Infinite value")
@pytest.mark.parametrize("writer", ["write_gml", "write_pajek", "write_graphml"])
@pytest.mark.parametrize("directed", [True, False])
def test_what_igraph_writes(read, tmp_path, writer, directed):
    igraph, rng = pytest.importorskip("igraph"), random.Random(writer)
    pairs = sorted({tuple(sorted(rng.sample(range(9), 2))) for _ in range(20)})
    graph = igraph.Graph(9, pairs, directed)
    graph.vs["name"] = names = [f'Zoë "{n}" & [co] #{n}' for n in range(9)]
    graph.vs["x"], graph.vs["y"] = [np.inf, np.nan, -np.inf] * 3, range(9)
    graph.es["weight"] = [float(f"{rng.randint(1, 9)}e{rng.randint(-20, 20)}") for _ in pairs]
    graph.es["label"] = [rng.choice(["next to", "on"]) for _ in pairs]
    getattr(graph, writer)(str(tmp_path / "g"))
    found = read(tmp_path / "g")
    edges = {(found.names[u], found.names[v], *rest) for u, v, *rest in found.edges}
    assert edges == {(names[e.source], names[e.target], e["weight"], e["label"]) for e in graph.es}
    assert found.directed == directed


def test_gml_from_gephi_has_values_and_mixed_directions(read, write):
    nodes = "".join(f'node [ id {n} label "v{n}" graphics [ x -1.5E2 fill "#999" ] ]\n' for n in range(3))
    edges = "edge [ id 0 source 0 target 1 value 2.5 directed 1 ] edge [ source 1 target 2 value 1.0E-4 ]"
    found = read(write(f'graph\n[\n Creator "Gephi" # a remark\n{nodes}{edges}\n]\n'))
    assert found.edges == {("v0", "v1", 2.5), ("v1", "v2", 1e-4), ("v2", "v1", 1e-4)}


def gexf(body, graph='defaultedgetype="directed"'):
    return f'<gexf xmlns="http://gexf.net/1.3" version="1.3"><graph {graph}>{body}</graph></gexf>'


def attvalues(*values):
    return "<attvalues>" + "".join(f"<attvalue {value}/>" for value in values) + "</attvalues>"


@pytest.mark.parametrize(
    ("declared", "default", "own", "kind", "values"),
    [
        ("boolean", "1", "false", "boolean", [False, True]),
        *(
            (name, "7", "-3", "integer", [-3, 7])
            for name in ("byte", "short", "integer", "long", "biginteger")
        ),
        *((name, "7", "2", "number", [2, 7]) for name in ("float", "double", "bigdecimal")),
        ("double", "INF", "1e-3", "number", [0.001, np.inf]),
        *((name, "7", "2", "text", ["2", "7"]) for name in ("string", "char", "anyURI")),
        ("liststring", "a|b", "[c, 'd e']", "text", ["c, d e", "a, b"]),
    ],
)
def test_gexf_types_and_defaults(write, declared, default, own, kind, values):
    attribute = f'<attribute id="7" title="p" type="{declared}"><default>{default}</default></attribute>'
    nodes = '<node id="a">' + attvalues(f'for="7" value="{own}"') + '</node><node id="b"/>'
    path = write(gexf(f'<attributes class="node">{attribute}</attributes><nodes>{nodes}</nodes>'))
    assert of_vertices(path) == {"p": (kind, values)}


def test_gexf_nesting_kinds_and_an_attribute_named_key(read, write):
    inner = (
        '<nodes><node id="q"/><node id="r"/></nodes><edges><edge source="q" target="r" kind="in"/></edges>'
    )
    keyed = attvalues('for="0" value="A4"')
    edges = "".join(
        f'<edge source="p" target="q" kind="{k}" label="x">{keyed}</edge>' for k in ("bus", "rail")
    )
    declared = '<attributes class="edge"><attribute id="0" title="key" type="string"/></attributes>'
    path = write(gexf(f'{declared}<nodes><node id="p">{inner}</node></nodes><edges>{edges}</edges>'))
    expected = [("p", "q", "bus", "A4"), ("p", "q", "rail", "A4"), ("q", "r", "in", None)]
    assert rows_of(path, "relation", "key") == expected
    assert of_vertices(path)["pid"] == ("text", [None, "p", "p"])


@pytest.mark.parametrize(
    ("times", "inside", "expected"),
    [
        ('start="1.5"', "", [(1, 1.5, None)]),
        ('timestamps="&lt;[1, 3]&gt;"', "", [(1, 1, 1), (1, 3, 3)]),
        ('intervals="&lt;[1, 2]; [5, Infinity]&gt;"', "", [(1, 1, 2), (1, 5, None)]),
        ("", '<spells><spell startopen="1" end="2"/><spell timestamp="4"/></spells>', [(1, 1, 2), (1, 4, 4)]),
        (
            'start="0" end="9"',
            attvalues(
                'for="weight" value="3" start="1" end="2"',
                'for="weight" value="8" start="4" end="6"',
                'for="c" value="red" start="0" end="5"',
            ),
            [(3, 1, 2), (8, 4, 5), (8, 5, 6)],
        ),
    ],
)
def test_gexf_has_a_row_for_each_period(read, write, times, inside, expected):
    declared = (
        '<attributes class="edge" mode="dynamic"><attribute id="c" title="c" type="string"/></attributes>'
    )
    edges = (
        f'<edge source="p" target="q" weight="1" {times}>{inside}</edge><edge source="q" target="r" end="9"/>'
    )
    path = write(gexf(f"{declared}<edges>{edges}</edges>"))
    assert [row[2:] for row in rows_of(path, "weight", "start", "end")][:-1] == expected
    assert ("p", "q", expected[0][0]) in read(path).edges


def test_gexf_dates_are_in_the_graphs_zone(write):
    edges = (
        '<edges><edge source="p" target="q" start="2020-07-01T12:00:00" end="2020-07-02T00:00:00Z"/></edges>'
    )
    path = write(gexf(edges, 'mode="dynamic" timeformat="dateTime" timezone="Europe/Berlin"'))
    expected = ("p", "q", datetime.datetime(2020, 7, 1, 10), datetime.datetime(2020, 7, 2))
    assert rows_of(path, "start", "end") == [expected]


def graphml(keys, body):
    declared = "".join(f'<key id="{n}" for="all" attr.name="{n}" attr.type="{t}"/>' for n, t in keys.items())
    return f'<graphml>{declared}<graph edgedefault="directed">{body}</graph></graphml>'


def test_a_declared_type_decides_in_graphml(write):
    keys = {"lit": "boolean", "km": "double", "n": "int", "code": "string"}
    data = "".join(f'<data key="{name}">1</data>' for name in keys)
    found = of_vertices(write(graphml(keys, f'<node id="a">{data}</node>')))
    assert [kind for kind, _ in found.values()] == ["boolean", "number", "integer", "text"]


def test_the_user_is_told_of_a_length_that_is_not_the_weight(read, write):
    data = '<data key="lanes">2</data><data key="length">7.5</data>'
    path = write(
        graphml({"lanes": "string", "length": "string"}, f'<edge source="a" target="b">{data}</edge>')
    )
    for source in (path, nx.DiGraph([("a", "b", {"lanes": 2, "length": 7.5})])):
        assert "'lanes' and 'length' (for weights, set `columns: {weight: 'length'}`)" in read(source).note
        assert read(source, columns={"weight": "length"}).edges == {("a", "b", 7.5)}


PAJEK = {
    "a project": (
        "*Vector v\n*Vertices 2\n0.5\n2\n*Network n\n*Vertices 2\n*Arcs\n2 1 7\n*Cluster c\n1\n",
        {("2", "1", 7)},
    ),
    "two modes": ("*Vertices 4 1\n*Matrix\n2 0\n3\n", {("1", "2", 2), ("1", "4", 3)}),
    "relations": (
        '*Vertices 3\n*Arcs :4 "owes to"\n*Arcs\n4: 1 2\n5: 2 3\n*Arcslist :6\n3 1 2\n',
        {("1", "2", "owes to"), ("2", "3", "5"), ("3", "1", "6"), ("3", "2", "6")},
    ),
    "times, and parameters without a weight": (
        "*Vertices 2\n1 a [1-*]\n2 b [2,4]\n*Arcs\n01 2 5 [3-4, 7]\n2 1 c Blue l back\n",
        {("a", "b", 5), ("b", "a", 1, "back")},
    ),
}


@pytest.mark.parametrize("kind", PAJEK)
def test_pajek(read, write, kind):
    assert read(write(PAJEK[kind][0])).edges == PAJEK[kind][1]


def test_a_second_network_of_a_project_is_told_of(read, write):
    with pytest.warns(pine.PineWarning, match="line 5: only the first network"):
        assert read(write("*Network a\n*Vertices 2\n*Arcs\n1 2\n*Network b\n*Vertices 9\n")).edges == {
            ("1", "2")
        }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("graph [\nnode [ id 1 ]\n", "line 3: invalid GML: .*the end of the file"),
        ("graph [\nnode [ id 1 ] 5 ]", "line 2: invalid GML: .*'5'"),
        ("graph [ node [ id 1 ] node [ id 1 ] ]", "the same id"),
        ("graph [ node [ id 1 ] edge [ source 1 ] ]", "edge 1 needs one source and one target"),
        (gexf('<edges><edge source="a"/></edges>'), "lacks its 'target'"),
        (gexf('<edges><edge source="a" target="b" start="soon"/></edges>'), "invalid GEXF: .*'soon'"),
        (gexf('<edges><edge source="a" target="b" weight="-1"/></edges>'), "from 'a' to 'b': .*negative"),
        ("*Vertices 2\n*Matrix\n0 1\n1", "3 entries, not 4"),
        ("*Vertices 2\n*Arcs\n1 2\n2 1 -4\n", "line 4: .*negative"),
        ("*Partition p\n*Vertices 2\n1\n1\n", "no network"),
    ],
)
def test_a_wrong_file_is_refused_in_our_words(read, write, text, message):
    with pytest.raises(pine.InputError, match=f"graph.txt.*{message}"):
        read(write(text))


@pytest.mark.parametrize("weights", [False, True])
def test_multiline_adjacency_lists_are_refused_by_name(read, tmp_path, weights):
    graph = nx.DiGraph([("end", "end")])
    graph.clear_edges()
    graph.add_edges_from([("a", "b"), ("a", "end")], **({"weight": 2} if weights else {}))
    nx.write_multiline_adjlist(graph, tmp_path / "g.adjlist")
    with pytest.raises(pine.InputError, match="multiline adjacency list"):
        read(tmp_path / "g.adjlist")
