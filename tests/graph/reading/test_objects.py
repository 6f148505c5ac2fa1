"""Graphs that are Python objects."""

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import scipy.sparse

import pine

ROWS = [(0, 1, 1.5), (1, 2, 2.0)]
EDGES = {("0", "1", 1.5), ("1", "2", 2)}
FRAME = pd.DataFrame(ROWS, columns=["source", "target", "weight"])
MATRIX = np.array([[0, 1.5, 0], [0, 0, 2], [0, 0, 0]])
OBJECTS = {
    "tuples": lambda: ROWS,
    "generator": lambda: (row for row in ROWS),
    "records": lambda: FRAME.to_dict("records"),
    "columns": lambda: FRAME.to_dict("list"),
    "neighbours": lambda: {0: {1: 1.5}, 1: {2: {"weight": 2}}},
    "pandas": lambda: FRAME,
    "pandas reordered": lambda: FRAME.iloc[::-1, ::-1],
    "pandas unnamed": lambda: pd.DataFrame(ROWS),
    "pandas indexed": lambda: FRAME.set_index(["source", "target"]),
    "pandas categories": lambda: FRAME.astype(str).astype("category"),
    "pandas nullable": lambda: FRAME.convert_dtypes(),
    "pandas mixed": lambda: FRAME.assign(source=[0, "1"]),
    "arrow": lambda: pa.concat_tables([pa.table(FRAME[:1]), pa.table(FRAME[1:])]),
    "arrow batch": lambda: pa.RecordBatch.from_pandas(FRAME),
    "numpy": lambda: np.array(ROWS),
    "numpy strings": lambda: np.array([list(map(str, row)) for row in ROWS]),
    "numpy records": lambda: FRAME.to_records(index=False),
    "scipy csr": lambda: scipy.sparse.csr_matrix(MATRIX),
    "scipy csc": lambda: scipy.sparse.csc_array(MATRIX),
    "scipy repeats": lambda: scipy.sparse.coo_array(([1, 0.5, 2], ([0, 0, 1], [1, 1, 2])), (3, 3)),
    "networkx": lambda: nx.from_numpy_array(MATRIX, create_using=nx.DiGraph),
    "networkx multi": lambda: nx.MultiDiGraph([(u, v, {"weight": w}) for u, v, w in [*ROWS, (0, 1, 9)]]),
}


@pytest.mark.parametrize("kind", OBJECTS)
def test_every_kind_gives_the_same_graph(read, kind):
    graph = read(OBJECTS[kind]())
    assert (graph.edges, list(graph.names), graph.directed) == (EDGES, ["0", "1", "2"], True)


@pytest.mark.parametrize(
    ("edges", "keys", "expected"),
    [
        (MATRIX, {"format": "adjacency"}, EDGES),
        (scipy.sparse.csr_array(MATRIX > 0), {}, {("0", "1"), ("1", "2")}),
        (scipy.sparse.csr_array(([0.0], ([0], [1])), (2, 2)), {}, {("0", "1", 0)}),
        (FRAME, {"columns": {"source": "target", "target": 1, "weight": None}}, {("1", "0"), ("2", "1")}),
        ([("a", "likes", "b")], {}, {("a", "b", "likes")}),
        ([(2**63 + 1, 2**53 + 1, 0.5)], {}, {(str(2**63 + 1), str(2**53 + 1), 0.5)}),
        ([("007", 7), ("NA", "nan")], {}, {("007", "7"), ("NA", "nan")}),
        (nx.Graph([(1, 2, {"km": 3})]), {"columns": {"weight": "km"}}, {("1", "2", 3)}),
        (nx.Graph([(1, 2)]), {"directed": True}, {("1", "2"), ("2", "1")}),
        (nx.grid_2d_graph(1, 2), {}, {("(0, 0)", "(0, 1)")}),
        ([], {}, set()),
    ],
)
def test_layouts(read, edges, keys, expected):
    assert read(edges, **keys).edges == expected


def test_networkx_brings_its_direction_texts_and_isolated_nodes(read):
    graph = nx.Graph([("a", "b", {"relation": "knows"})])
    graph.add_node("c", job="coder", name="Ada", size=3.5)
    found = read(graph)
    assert (found.edges, found.directed) == ({("a", "b", "knows")}, False)
    assert (found.names["c"], found.words["c"]) == ("Ada", ["ada", "coder"])


@pytest.mark.parametrize(
    "vertices",
    [
        {0: "Ada", 5: "Bob"},
        [(0, "Ada"), (5, "Bob")],
        pd.Series(["Ada", "Bob"], [0, 5]),
        pd.DataFrame({"name": ["Ada", "Bob"], "id": [0, 5]}),
        pd.DataFrame({"name": ["Ada", "Bob"]}, [0, 5]).rename_axis("id"),
        pa.table({"id": [0, 5], "label": ["Ada", "Bob"]}),
    ],
)
def test_vertices_as_objects(read, write, vertices):
    for edges in ([(0, 1)], write("0 1\n")):
        assert read(edges, vertices=vertices).names == {"0": "Ada", "1": "1", "5": "Bob"}


def test_vertices_that_match_no_edge_come_with_a_warning(read):
    with pytest.warns(pine.PineWarning, match="none of its ids, such as 'Ada'"):
        assert list(read([(0, 1)], vertices=pd.DataFrame({"name": ["Ada"]})).names) == ["0", "1", "Ada"]


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        (FRAME.assign(weight=[1, np.nan]), "row 1: the weight is missing"),
        (FRAME.assign(target=[1, None]), "row 1: the target is missing"),
        (FRAME.assign(target=[1, 2.0**60]), "row 1: .*not a whole number that a float holds"),
        ([(0, 1, 1), (1, 2)], "row 1: expected 3 values"),
        (np.zeros((2, 9), int), "Transpose"),
        (scipy.sparse.csr_array(-MATRIX), r"at \[0, 1\]: the weight -1.5 is negative"),
        (scipy.sparse.csr_array(MATRIX[:2]), "must be square"),
        (nx.Graph([(1, "1")]), "would both have the id '1'"),
        (nx.Graph([(1, 2, {"weight": -1})]), "the edge from 1 to 2: the weight -1 is negative"),
        (42, "cannot read a graph from int"),
    ],
)
def test_wrong_objects(read, edges, message):
    with pytest.raises(pine.InputError, match=message):
        read(edges)


def test_a_table_s_ids_that_differ_by_a_blank_come_with_a_warning(read):
    with pytest.warns(pine.PineWarning, match="trim their blanks"):
        assert len(read(pa.table({"source": ["a", "b"], "target": [" b", "a"]})).names) == 3
