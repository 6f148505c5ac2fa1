"""Adjacency lists, Matrix Market, METIS, DIMACS, GraphML, Parquet and WordNet."""

import uuid

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse

import pine

MTX = "%%MatrixMarket matrix coordinate"
STAR = {("1", "2"), ("1", "3"), ("1", "4"), ("2", "3")}
GRAPHML = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="w" for="edge" attr.name="weight"><default>4</default></key>
<graph edgedefault="undirected"><node id="1"/><node id="2"/><node id="ü"/>
{}
</graph></graphml>
"""
SYNSETS = (
    "  1 The licence\n"
    "00000001 03 n 02 big_cat 0 lion 0 001 = 00000001 s 0000 | a feline  \n"
    "00000001 00 s 01 large(p) 0 000 | above average  \n"
)

FILES = {
    "adjacency": ("g.adj", "1 2 3 4\n2 3\n5\n", STAR, 5, True),
    "adjacency by shape": ("g", "1 2 3 4\n2 3\n5", STAR, 5, True),
    "adjacency with colons": ("g", "1: 2 3 4\n2: 3\n5:\n", STAR, 5, True),
    "adjacency with commas": ("g.adj", "1\t2,3,4\n2\t3\n", STAR, 4, True),
    "adjacency of names": (
        "g.adj",
        "New York,Ulm,Zürich\nUlm\n",
        {("New York", "Ulm"), ("New York", "Zürich")},
        3,
        True,
    ),
    "mtx": (
        "g",
        f"{MTX} real general\n% é\n3 3 2\n1 2 1.5\n2 1 0\n",
        {("1", "2", 1.5), ("2", "1", 0)},
        3,
        True,
    ),
    "mtx pattern": ("g", f"{MTX} pattern symmetric\n3 3 1\n2 1\n", {("1", "2")}, 3, False),
    "mtx rectangular": ("g", f"{MTX} pattern general\n1 2 1\n1 1\n", {("row:1", "column:1")}, 3, True),
    "metis": ("g.graph", "% é\n4 2\n2\n1 4\n\n2\n", {("1", "2"), ("2", "4")}, 4, False),
    "metis with all weights": ("g.metis", "2 1 011 2\n8 9 2 5\n8 9 1 5\n", {("1", "2", 5)}, 2, False),
    "metis stripped": ("g.metis", "4 1\n2\n1", {("1", "2")}, 4, False),
    "dimacs": ("g", "c é\np sp 3 2\nc x\na 1 2 5\na 1 2 4\n", {("1", "2", 4)}, 3, True),
    "dimacs without p": ("g", "a 0 1 5\na 1 1 0\n", {("0", "1", 5), ("1", "1", 0)}, 2, True),
    "dimacs edges": ("g.col", "p edge 3 1\ne 1 2\n", {("1", "2")}, 3, False),
    "pace": ("g.gr", "p tw 3 1\n1 2\n", {("1", "2")}, 3, False),
    "graphml": ("g.xml", GRAPHML.format('<edge source="1" target="2"/>'), {("1", "2", 4)}, 3, False),
    "graphml mixed": (
        "g.xml",
        GRAPHML.format('<edge source="1" target="2"/><edge source="2" target="ü" directed="true"/>'),
        {("1", "2", 4), ("2", "1", 4), ("2", "ü", 4)},
        3,
        True,
    ),
    "mtx unsigned": ("g", f"{MTX} unsigned-integer general\n2 2 1\n1 2 7\n", {("1", "2", 7)}, 2, True),
    "mtx commented size": ("g", f"{MTX} pattern symmetric\n% 5 5 1\n2 1\n", {("1", "2")}, 5, False),
    "mtx commented size, integers": (
        "g",
        f"{MTX} integer general\n% 5 5 2\n2 1 9\n4 5 1\n",
        {("2", "1", 9), ("4", "5", 1)},
        5,
        True,
    ),
    "metis fractions": ("g.graph", "3 1 1\n2 0.5\n1 0.5\n\n", {("1", "2", 0.5)}, 3, False),
    "sif": ("g.sif", "x binds y z\nw\n", {("x", "y", "binds"), ("x", "z", "binds")}, 4, True),
    "matrix": ("g", "0 1 0 0\n1 0 0 0\n0 0 0 0\n0 0 0 1\n", {("0", "1"), ("1", "0"), ("3", "3")}, 4, True),
    "matrix with names": ("g.csv", ";ü;b\nb;0,5;\nü;0;2\n", {("b", "ü", 0.5), ("ü", "b", 2)}, 2, True),
    "matrix under a title": ("g.csv", 'Trade,,\n,a,b\na,0,"1,234.5"\nb,0,0\n', {("a", "b", 1234.5)}, 2, True),
    "matrix from r": ("g", '"a" "b"\n"a" 0 1\n"b" 0 0\n', {("a", "b")}, 2, True),
    "gml that repeats an edge": (
        "g",
        'Creator "me"\ngraph\n[\n node [ id 1 label "ü" ]\n node [ id 2 label "ü" ]\n'
        " edge [ source 1 target 2 ]\n edge [ source 2 target 1 ]\n]\n",
        {("1", "2")},
        2,
        False,
    ),
    "gexf mixed": (
        "g",
        '<gexf xmlns="http://gexf.net/1.2"><graph><nodes><node id="1" label="ü"/><node id="2"/><node id="3"/>'
        '</nodes><edges><edge id="0" source="1" target="2"/>'
        '<edge id="0" source="2" target="3" type="directed"/></edges></graph></gexf>',
        {("1", "2"), ("2", "1"), ("2", "3")},
        3,
        True,
    ),
    "pajek sections": (
        "g",
        '% a net\n*Vertices 4\n1 "a ü"\n*Arcs :1 "likes"\n1 2\n*Edges\n2 3\n*Arcslist\n1 3 4\n',
        {("1", "2", "likes"), ("2", "3"), ("3", "2"), ("1", "3"), ("1", "4")},
        4,
        True,
    ),
    "pajek with no arcs": (
        "g",
        '*Vertices 2\n1 "a b"\n2 ü\n*Arcs\n*Edges\n1 2 3\n',
        {("a b", "ü", 3)},
        2,
        False,
    ),
    "pajek matrix": ("g", "*Vertices 2\n*Matrix\n0 1.5\n0 0\n", {("1", "2", 1.5)}, 2, True),
    "d3": (
        "g",
        '{"nodes": [{"name": "ü"}, {"name": "b"}], "links": [{"source": 1, "target": 0}]}',
        {("b", "ü")},
        2,
        True,
    ),
    "wordnet": ("data.noun", SYNSETS, {("00000001-n", "00000001-a", "attribute")}, 2, True),
}
SAVINGS = {
    "clean": str.encode,
    "notepad": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "powershell": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("kind", FILES)
def test_formats_are_found_and_read(read, write, kind, saving):
    name, text, *expected = FILES[kind]
    graph = read(write(SAVINGS[saving](text), name))
    assert [graph.edges, len(graph.names), graph.directed] == expected


@pytest.mark.parametrize("kind", ["mtx pattern", "metis", "dimacs edges", "graphml"])
def test_an_undirected_file_read_as_directed_has_both_arcs(read, write, kind):
    name, text, edges, *_ = FILES[kind]
    assert read(write(text, name), directed=True).edges == edges | {(v, u, *rest) for u, v, *rest in edges}


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("g.mtx", "1 2\n", "line 1: expected a banner"),
        ("g.mtx", f"{MTX} real general\n2 2 2\n1 2 1\n", "line 2: .*claims 2 entries.*cut short"),
        ("g.mtx", f"{MTX} real general\n2 2 1\n1 3 1\n", "line 3: the vertex 3 is outside"),
        ("g.mtx", f"{MTX} real general\n2 2 1\n1 2\n", "line 3: the row has 2 fields"),
        ("g.mtx", f"{MTX} real general\n2 2 1\n1 2 -1\n", "line 3: the weight -1 is negative"),
        ("g.mtx", f"{MTX} complex general\n2 2 1\n1 2 1 1\n", "line 1: .*cannot be weights"),
        ("g.mtx", f"{MTX} real general\n{10**12} {10**12} 1\n1 2 1\n", "line 2: .*the limit is"),
        ("g.mtx", f"{MTX} real general\n{10**9} {10**9} 1\n1 2 1\n", "line 2: .*the limit is"),
        ("g.mtx", f"{MTX} real general\n2 2 {10**30}\n1 2 1\n", "line 2: the header claims"),
        (
            "g.mtx",
            "%%MatrixMarket matrix array real symmetric\n999999 999999\n1\n",
            "line 2: the header claims",
        ),
        ("g.metis", "2 1\n2\n1\n1\n", "line 4: .*but more follow"),
        ("g.metis", "3 2\n2\n1 3\n", "line 1: .*cut short"),
        ("g.metis", "2 1\n3\n1\n", "line 2: the vertex 3 is outside"),
        ("g.metis", "2 1 1\n2 5\n1\n", "line 3: a neighbour has no weight"),
        ("g.metis", f"{2 * 10**9} 1\n2\n1\n", "line 1: .*the limit is"),
        ("g.gr", "p sp 2 2\na 1 2 1\n", "line 1: .*cut short"),
        ("g.gr", "p sp 2 2\na 1 2 1\nx 1 2 1\n", "line 3: the row starts with 'x'"),
        ("g.gr", "p sp 2 2\na 1 2 1\na 1 x 1\n", "line 3: the vertex 'x' is not a whole number"),
        ("g.gr", f"p sp {2 * 10**9} 1\na 1 2 1\n", "line 1: .*the limit is"),
        ("g.xml", GRAPHML.format('<edge source="1"/>'), "line 5: the <edge> has no target"),
        (
            "g.xml",
            GRAPHML.format("<edge source='1' target='2'><data key='w'>-1</data></edge>"),
            "line 5: .*neg",
        ),
        ("g.xml", GRAPHML.format("<hyperedge/>"), "line 5: a <hyperedge>"),
        ("g.xml", GRAPHML.format("")[:-20], "line 5: invalid XML"),
        (
            "g.xml",
            '<!DOCTYPE g [<!ENTITY a SYSTEM "g.xml">]><graphml/>',
            "line 1: the entity 'a' is external",
        ),
        (
            "g.xml",
            f'<!DOCTYPE g [<!ENTITY a "{"x" * 99}"><!ENTITY b "{"&a;" * 99}">]><graphml/>',
            "the limit",
        ),
        ("data.noun", SYNSETS + "00000002 03 n 02 cat 0\n", "line 4: the line is not a whole WordNet synset"),
        ("g.gml", "graph [ node [ id 1 ] edge [ source 1 target 2 ] ]", "invalid GML.*undefined target"),
        ("g.net", "*Vertices 2\n*Arcs\n1 3\n", "line 2: the vertex '3' is not among"),
        ("g.net", "*Vertices 2\n*Arcs\n1\n", "line 2: expected"),
        ("g.net", f"*Vertices {10**9}\n", "line 1: the limit"),
        ("g.json", '{"nodes": [],\n"links": [}', "line 2: invalid JSON"),
        ("g.json", '{"nodes": [], "links": [{"source": 1}]}', "link 1 lacks"),
        ("g.csv", ",a,b\na,0,-1\nb,1,0\n", "line 2: the weight -1 is negative"),
        ("g.csv", ",a,B\na,0,1\nb,1,0\n", "looks like a matrix"),
        ("g.csv", ",A,B\na,0,1\nb,1,0\n", "looks like a matrix, but 'A'"),
        ("g.csv", ",a,b\na,0,1\nb,#REF!,0\n", "line 3: the weight '#REF!' is not a number"),
        ("g.json", '```json\n{"nodes": [], "links": []}\n```', "line 1: invalid JSON"),
        ("g.csv", "Links,,\na,knows,b\nb,knows,a\n", "line 1: .*If it is a title"),
        ("g.parquet", "PAR1\0cut", "damaged or cut short"),
    ],
)
def test_a_wrong_file_is_refused_with_its_line(read, write, name, text, message):
    with pytest.raises(pine.InputError, match=f"{name}.*{message}"):
        read(write(text, name))


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("kind", [np.asarray, scipy.sparse.coo_array])
def test_matrix_market_as_scipy_writes_it(read, tmp_path, kind, symmetric):
    matrix = np.random.default_rng(0).choice([0, 0, 0.1, 7], (6, 6))
    matrix = matrix + matrix.T if symmetric else matrix
    scipy.io.mmwrite(tmp_path / "g.mtx", kind(matrix), symmetry="symmetric" if symmetric else "general")
    expected = {(str(u + 1), str(v + 1), matrix[u, v]) for u, v in np.argwhere(matrix)}
    assert read(tmp_path / "g.mtx", directed=True).edges == expected


def test_files_as_networkx_writes_them(read, tmp_path):
    graph = nx.DiGraph([("a", "b", {"weight": 0.1, "label": "likes"}), ("b", "c", {"weight": 2})])
    graph.add_node("a", job="coder", name="Ada & co")
    graph.add_node("alone")
    nx.write_graphml(graph, tmp_path / "g.graphml")
    found = read(tmp_path / "g.graphml")
    assert found.edges == {("a", "b", 0.1, "likes"), ("b", "c", 2)}
    assert found.names == {"a": "Ada & co", "alone": "alone", "b": "b", "c": "c"}
    assert found.words["a"] == ["ada", "co", "coder"]
    nx.write_adjlist(graph, tmp_path / "g.adjlist")
    assert read(tmp_path / "g.adjlist").edges == set(graph.edges)
    for write_edges in (nx.write_edgelist, nx.write_weighted_edgelist):
        write_edges(graph, tmp_path / "g.txt")
        assert read(tmp_path / "g.txt").edges == set(graph.edges(data="weight"))


def test_a_synset_is_named_by_its_first_lemma(read, write):
    graph = read(write(SYNSETS, "data.noun"))
    assert graph.names == {"00000001-a": "large", "00000001-n": "big cat"}
    assert graph.words["00000001-n"] == ["big", "cat", "lion", "a", "feline"]


def test_parquet_edges_and_vertices(read, tmp_path):
    big = 2**64 - 1
    edges = {
        "weight": pa.array([0.5, 2], pa.float32()),
        "dst": pa.array([big, 1], pa.uint64()),
        "src": pa.array([1, 2], pa.int16()),
        "type": pa.array(["likes", None]).dictionary_encode(),
    }
    vertices = {"vector": [[0.5], [1.0]], "name": ["Ada", None], "id": ["1", "7"], "tags": [["x", "y"], []]}
    pq.write_table(pa.table(edges), tmp_path / "edges", row_group_size=1)
    pq.write_table(pa.table(vertices), tmp_path / "v.parquet")
    graph = read(tmp_path / "edges", vertices=tmp_path / "v.parquet")
    assert graph.edges == {("1", str(big), 0.5, "likes"), ("2", "1", 2)}
    assert graph.words == {"1": ["ada", "x", "y"], "2": ["2"], "7": ["7"], str(big): [str(big)]}


def test_a_missing_value_in_parquet_names_its_row(read, tmp_path):
    pq.write_table(pa.table({"source": [1, 2], "target": [2, None]}), tmp_path / "g.parquet")
    with pytest.raises(pine.InputError, match=r"g\.parquet, row 2: the target is missing"):
        read(tmp_path / "g.parquet")


def test_a_long_metis_file_in_which_every_vertex_has_two_neighbours(read, write):
    rows = "".join(f"{(v - 1) % 3000 + 1} {(v + 1) % 3000 + 1}\n" for v in range(3000))
    ring = {tuple(map(str, sorted((v + 1, (v + 1) % 3000 + 1)))) for v in range(3000)}
    assert read(write(f"3000 3000\n{rows}", "g.graph")).edges == ring
    assert read(write("".join(f"{v + 1} {v + 2}\n" for v in range(3000)), "g.graph")).directed


def test_a_matrix_that_is_longer_than_the_sample(read, tmp_path):
    matrix = np.random.default_rng(0).choice([0, 0.5], (300, 300), p=[0.99, 0.01])
    np.savetxt(tmp_path / "g.txt", matrix)
    assert read(tmp_path / "g.txt").edges == {(str(u), str(v), 0.5) for u, v in np.argwhere(matrix)}
    np.savetxt(tmp_path / "g.txt", matrix[:-1])
    with pytest.raises(pine.InputError, match="299 rows of 300"):
        read(tmp_path / "g.txt")


def test_three_rows_of_three_may_be_a_matrix(read, write):
    path = write("0 1 1\n1 0 0\n0 0 0\n")
    with pytest.warns(pine.PineWarning, match="`format: matrix` or `format: edgelist`"):
        assert read(path).edges == {("0", "1"), ("0", "2"), ("1", "0")}
    assert read(path, format="matrix").edges == read(path, format="adjacency").edges
    assert read(path, format="edgelist").edges == {("0", "1", 1), ("1", "0", 0), ("0", "0", 0)}


@pytest.mark.parametrize("index", [["u", "v"], ["u"], ["key"]])
def test_parquet_follows_the_index_of_pandas(read, tmp_path, index):
    frame = pd.DataFrame({"key": ["e7", "e3"], "u": ["a", "b"], "v": ["b", "c"], "km": [5, 6]})
    frame = frame if index == ["key"] else frame.drop(columns="key")
    frame.rename(columns={"u": "town", "v": "next"}).set_index(
        [{"u": "town", "v": "next"}.get(name, name) for name in index]
    ).to_parquet(tmp_path / "g.parquet")
    assert read(tmp_path / "g.parquet").edges == {("a", "b", 5), ("b", "c", 6)}


def test_parquet_with_uuids(read, tmp_path):
    a, b = uuid.UUID(int=2**127 + 10), uuid.UUID(int=255)
    ends = {"source": pa.array([a.bytes], pa.uuid()), "target": pa.array([b.bytes], pa.binary(16))}
    pq.write_table(pa.table(ends), tmp_path / "g.parquet")
    assert read(tmp_path / "g.parquet").edges == {(str(a), str(b))}


def test_a_long_table_keeps_its_one_relation(read):
    table = pa.table(
        {"source": np.arange(200_000) % 2, "target": [2] * 200_000, "type": ["knows", ""] * 100_000}
    )
    assert read(table).edges == {("0", "2", "knows"), ("1", "2")}


RDF = 'xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:x="urn:x" r:version="1.2"'
NESTED = {
    "g.jsonld": lambda n: '{"urn:p": ' * n + '{"@id": "urn:a"}' + "}" * n,
    "g.ttl": lambda n: "<urn:a> <urn:p> " + "<<( <urn:a> <urn:p> " * n + "<urn:b>" + " )>>" * n + " .\n",
    "g.nt": lambda n: NESTED["g.ttl"](n),
    "g.rdf": lambda n: (
        f"<r:RDF {RDF}>"
        + '<r:Description r:about="urn:a"><x:p r:parseType="Triple">' * n
        + '<r:Description r:about="urn:a"><x:p r:resource="urn:b"/></r:Description>'
        + "</x:p></r:Description>" * n
        + "</r:RDF>"
    ),
    "g.gml": lambda n: "graph [ node [ id 1 ] " + "a [ " * n + "] " * n + "]",
    "g.json": lambda n: '{"nodes": [1], "links": [], "graph": ' + "[" * n + "]" * n + "}",
    "g.gexf": lambda n: (
        "<gexf><graph>" + '<nodes><node id="1">' * (n // 2) + "</node></nodes>" * (n // 2) + "</graph></gexf>"
    ),
}


@pytest.mark.parametrize("name", NESTED)
def test_nesting_has_a_stated_limit(read, write, name):
    assert read(write(NESTED[name](198), name)).names
    with pytest.raises(pine.InputError, match=f"{name}, line 1: .*the limit of 200 levels"):
        read(write(NESTED[name](50_000), name))
