"""Adjacency lists, Matrix Market, METIS, DIMACS, GraphML, Parquet and WordNet."""

import networkx as nx
import numpy as np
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
