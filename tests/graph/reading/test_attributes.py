"""Attributes come from every format and object that has them, and their kind is the whole column's."""

import datetime
import json

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.sparse
from attribute_oracle import (
    EDGE_ATTRIBUTES,
    VERTEX_ATTRIBUTES,
    counted,
    csv_keys,
    edges_of,
    every_row,
    expected_vertices,
    followed,
    python_values,
    random_rows,
    vertices_of,
)
from graph_oracle import load_on_ranks

import pine
from pine.graph.reading.delimited import fast_path

EDGES, VERTICES = random_rows(1)
WANTED = {"edge_attributes": EDGE_ATTRIBUTES, "vertex_attributes": VERTEX_ATTRIBUTES}


def filled(row, *others):
    return {name: value for name, value in row.items() if value is not None and name not in others}


def as_networkx(without=()):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from((row["id"], filled(row, "id", *without)) for row in VERTICES)
    graph.add_edges_from((r["source"], r["target"], filled(r, "source", "target", *without)) for r in EDGES)
    return graph


def as_parquet(folder):
    for name, rows in (("edges", EDGES), ("vertices", VERTICES)):
        pq.write_table(pa.Table.from_pylist(rows), folder / f"{name}.parquet", row_group_size=7)
    return {name: str(folder / f"{name}.parquet") for name in ("edges", "vertices")}


def as_frame(rows):
    return pa.Table.from_pylist(rows).to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get)


SOURCES = {
    "csv": lambda folder: csv_keys(folder, EDGES, VERTICES),
    "parquet": as_parquet,
    "arrow": lambda _: {"edges": pa.Table.from_pylist(EDGES), "vertices": pa.Table.from_pylist(VERTICES)},
    "pandas": lambda _: {"edges": as_frame(EDGES), "vertices": as_frame(VERTICES).set_index("id")},
    "networkx": lambda _: {"edges": as_networkx()},
    "dicts": lambda _: {"edges": EDGES, "vertices": {row["id"]: filled(row, "id") for row in VERTICES}},
    "columns": lambda _: {
        "edges": {name: [row[name] for row in EDGES] for name in EDGES[0]},
        "vertices": [(row["id"], filled(row, "id")) for row in VERTICES],
    },
    "tuples": lambda _: {
        "edges": [(row["source"], row["target"], filled(row, "source", "target")) for row in EDGES],
        "vertices": as_frame(VERTICES),
    },
}


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("wanted", [WANTED, dict.fromkeys(WANTED, "all")])
def test_tables_and_objects(tmp_path, source, wanted):
    fragments = load_on_ranks(SOURCES[source](tmp_path) | wanted, 2)
    assert edges_of(every_row(fragments)) == counted(followed(EDGES))
    assert vertices_of(fragments) == expected_vertices(EDGES, VERTICES)
    kinds = ["integer", "number", "boolean", "date", "text"]
    assert [fragments[1].edge_attributes[name].kind for name in EDGE_ATTRIBUTES] == kinds
    assert sorted(fragments[1].vertex_attributes) == sorted(VERTEX_ATTRIBUTES)


WRITERS = {
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "gml": nx.write_gml,
    "json": lambda graph, path: path.write_text(json.dumps(nx.node_link_data(graph, edges="links"))),
    "edgelist": nx.write_edgelist,
}


@pytest.mark.parametrize("format", WRITERS)
def test_what_networkx_writes(tmp_path, format):
    path = tmp_path / f"graph.{format}"
    WRITERS[format](as_networkx(without=["departs", "built"]), path)
    of_edges, of_vertices = ["fare", "delay", "open", "line"], ["zone", "height", "lit", "town"]
    if format == "gml":  # It has no booleans, and NetworkX writes a large integer as text.
        of_edges, of_vertices = ["delay", "line"], ["height", "town"]
    of_vertices *= format != "edgelist"
    fragments = pine.read_graph(path, edge_attributes=of_edges, vertex_attributes=of_vertices).fragments()
    assert edges_of(every_row(fragments), of_edges) == counted(followed(EDGES), of_edges)
    if of_vertices:
        assert vertices_of(fragments, of_vertices) == expected_vertices(EDGES, VERTICES, of_vertices)


def column_read(tmp_path, cells, workers=1, mark="\t", **keys):
    lines = [mark.join(["source", "target", "weight", "x"])]
    lines += [mark.join([str(row), str(row), "1", cell]) for row, cell in enumerate(cells)]
    (tmp_path / "edges.txt").write_text("\n".join(lines) + "\n")
    fragments = load_on_ranks({"edges": str(tmp_path / "edges.txt"), "edge_attributes": "x"} | keys, workers)
    rows = sorted(edges_of(fragments, ["x"]), key=lambda row: int(row[0]))
    return fragments[0].edge_attributes["x"].kind, [row[3] for row in rows]


MARCH = datetime.datetime(2024, 3, 1)
TEXT = None


@pytest.mark.parametrize(
    ("cells", "kind", "values"),
    [
        (["1", "-2", "+3", "NA", "", "0", "nan"], "integer", [1, -2, 3, None, None, 0, None]),
        (["1", "2", "0.5", "-.5", "1e3", "−4", "inf"], "number", [1, 2, 0.5, -0.5, 1000, -4, np.inf]),
        (["TRUE", "false", "null", "True"], "boolean", [True, False, None, True]),
        (["2024-03-01", "2024-03-01T01:00+01:00", "2024-03-01 00:00:00.0000001Z"], "date", [MARCH] * 3),
        (["2024/03/01", "01.03.2024", "01.03.2024 00:00:00.000"], "date", [MARCH] * 3),
        (["9" * 20, "1", "2", "0.5"], "number", [1e20, 1, 2, 0.5]),
        (["", "NA", ""], "number", [None] * 3),
        (["1", "2", "3", "9" * 20], "text", TEXT),
        (["1", "2", "3", str(-(2**63))], "text", TEXT),
        (["1.50", "2", "NA", "3", "x"], "text", TEXT),
        (["10115", "20095", "01067"], "text", TEXT),
        (["1", "2", "0x1F"], "text", TEXT),
        (["1", "0", "true"], "text", TEXT),
        (["2024-03-01", "2024-02-30"], "text", TEXT),
        (["01/02/2024", "08:15", "1-2"], "text", TEXT),
        (["192.168.100.200", "172.160.100.100"], "text", TEXT),
    ],
)
@pytest.mark.filterwarnings("ignore:the attribute")
def test_a_kind_is_the_same_however_the_rows_are_shared(tmp_path, monkeypatch, cells, kind, values):
    for workers, large in [(1, 1 << 30), (1, 0), (4, 0)]:
        monkeypatch.setattr(fast_path, "LARGE_BYTES", large)
        assert column_read(tmp_path, cells, workers) == (kind, values or cells)


@pytest.mark.parametrize(
    ("cells", "doubt"),
    [
        (["1.5", "2", "NA", "#DIV/0!", "4"], "'#DIV/0!' is not a number"),
        (["01/02/2024", "2024-03-01"], "'01/02/2024' is not a date that can be read"),
    ],
)
def test_numbers_or_dates_that_became_text_are_mentioned(tmp_path, cells, doubt):
    with pytest.warns(pine.PineWarning, match=f"the attribute 'x' is read as text, since {doubt}"):
        assert column_read(tmp_path, cells, 2) == ("text", cells)


def test_decimal_commas(tmp_path):
    assert column_read(tmp_path, ["1,5", "-2", "1.234,5"], mark=";") == ("number", [1.5, -2, 1234.5])
    assert column_read(tmp_path, ["1.234", "2"], mark=";", decimal="comma") == ("number", [1234, 2])
    with pytest.raises(pine.InputError, match=r"line 2: the value '1\.234' may have a decimal point"):
        column_read(tmp_path, ["1.234", "2"], mark=";")


def rows_in(write, text, name="edges.csv", **keys):
    fragments = every_row(pine.read_graph(write(text, name), **keys).fragments())
    return sorted(edges_of(fragments, list(fragments[0].edge_attributes)).elements(), key=str)


@pytest.mark.filterwarnings("error")
def test_a_third_column_is_the_weight_only_if_it_can_be(write):
    assert rows_in(write, "from,to,fare\na,b,2\n", edge_attributes="fare") == [("a", "b", 2, 2)]
    rated = rows_in(write, "from,to,rating\na,b,-2\nb,c,\n", edge_attributes="all")
    assert rated == [("a", "b", 1, -2), ("b", "c", 1, None)]
    assert rows_in(write, "1 2 3 -4 5\n", "edges.txt", edge_attributes=[4, 5]) == [("1", "2", 3, -4, 5)]
    with pytest.raises(pine.InputError, match="the weight -2 is negative"):
        rows_in(write, "from,to,weight\na,b,-2\n", edge_attributes="all")


def test_an_undirected_row_among_directed_ones_has_its_values_both_ways(write):
    text = "Source,Target,Type,Weight,x\na,b,Directed,1,5\nb,c,Undirected,1,6\nc,c,Undirected,1,7\n"
    expected = [("a", "b", 1, 5), ("b", "c", 1, 6), ("c", "b", 1, 6), ("c", "c", 1, 7)]
    assert rows_in(write, text, edge_attributes="x") == expected


def test_a_file_that_lacks_a_column_has_no_values(write):
    files = [write("source,target\na,b\n", "a.csv"), write("source,target,line\nb,c,S1\n", "b.csv")]
    fragments = pine.read_graph(files, edge_attributes=["line"]).fragments()
    assert python_values(fragments[0].edge_attributes["line"]) == [None, "S1"]


def test_the_entries_of_a_matrix_may_be_negative(write):
    keys = {"columns": {"weight": None}, "edge_attributes": ["value"]}
    text = "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 -1.5\n"
    assert rows_in(write, text, "m.mtx", **keys) == [("1", "2", 1, -1.5)]
    graph = pine.read_graph(scipy.sparse.csr_array([[0, -3], [0, 0]]), **keys)
    assert list(edges_of(graph.fragments(), ["value"])) == [("0", "1", 1, -3)]


def test_arrays_beside_the_edges_of_an_npz(tmp_path):
    np.savez(tmp_path / "g.npz", edge_index=[[0, 1, 2], [1, 2, 0]], time=[-5, 6, 7], x=np.ones((3, 4)))
    (whole,) = pine.read_graph(tmp_path / "g.npz", edge_attributes="all").fragments()
    assert {name: each.values.tolist() for name, each in whole.edge_attributes.items()} == {
        "time": [-5, 6, 7]
    }


@pytest.mark.parametrize(
    ("name", "text", "attribute", "expected"),
    [
        ("g.ttl", "<a> <knows> <b> ; <http://e.org/age> 41 .", "age", {"a": [41], "b": [None]}),
        (
            "g.tsv",
            "node1\tlabel\tnode2\na\tknows\tb\nb\tborn\t^2024-03-01\n",
            "born",
            {"a": [None], "b": [MARCH]},
        ),
        ("g.graph", "2 1 010\n5 2\n6 1\n", "weight", {"1": [5], "2": [6]}),
        (
            "g.csv",
            "_id,age,_start,_end,_type\n1,41,,,\n2,,,,\n,,1,2,KNOWS\n",
            "age",
            {"1": [41], "2": [None]},
        ),
    ],
)
def test_vertices_that_the_edge_file_describes(write, name, text, attribute, expected):
    for wanted in ("all", [attribute]):
        graph = pine.read_graph(write(text, name), vertex_attributes=wanted)
        assert vertices_of(graph.fragments(), [attribute]) == expected


@pytest.mark.parametrize("workers", [1, 3])
def test_a_vertex_with_several_values_keeps_the_least(write, workers):
    keys = {"edges": str(write("a,b\n", "e.csv")), "vertex_attributes": "all"}
    keys["vertices"] = str(write("id:ID,age:int\nb,9\na,\nb,3\na,5\nb,4\n", "v.csv"))
    with pytest.warns(pine.PineWarning, match="such as 'b', have several values of 'age'"):
        assert vertices_of(load_on_ranks(keys, workers), ["age"]) == {"a": [5], "b": [3]}


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (
            "from,to,fare\na,b,1\n",
            {"edge_attributes": "fair"},
            "edge_attributes: unknown column 'fair'. Did you",
        ),
        (
            "1,2,3\n",
            {"edge_attributes": ["fare"]},
            "no header was found. Set `header: true`, or give a position",
        ),
        ("1,2,3\n", {"vertex_attributes": ["zone"]}, "graph.vertex_attributes: no vertex has 'zone'"),
        ("1,2,3\n", {"edge_attributes": {"a": 1}}, "graph.edge_attributes must be all, or a list of columns"),
    ],
)
def test_a_name_that_no_file_has(write, text, keys, message):
    with pytest.raises(pine.InputError, match=message):
        load_on_ranks({"edges": str(write(text, "edges.csv"))} | keys, 2)


@pytest.mark.filterwarnings("ignore:the table")
def test_a_column_of_lists_is_no_attribute():
    table = pa.table(
        {"source": [1], "target": [2], "vector": [[0.5]], "wait": [datetime.timedelta(minutes=2)]}
    )
    attributes = pine.read_graph(table, edge_attributes="all").fragments()[0].edge_attributes
    assert {name: each.values.tolist() for name, each in attributes.items()} == {"wait": [120]}
    with pytest.raises(pine.InputError, match="'vector' holds list"):
        pine.read_graph(table, edge_attributes=["vector"])
