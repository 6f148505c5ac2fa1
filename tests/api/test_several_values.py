"""Rows and named columns in variables, messages and results."""

import json
import pickle
import random

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import pine
import pine.testing

pytestmark = pytest.mark.filterwarnings("error::pine.PineWarning")


@pine.kernel
def wider(old, new):
    return new if abs(new) > abs(old) or (abs(new) == abs(old) and new > old) else old


@pine.kernel
def later(old, new):
    return new if (new[1], new[0]) > (old[1], old[0]) else old


def spreading(dtype, merge, seeds, step, **options):
    """Return an algorithm that merges each vertex's seed into all that it reaches."""

    class Spreading(pine.Subtask):
        value = pine.Variable(dtype, merge, **options)

        def peval(self):
            for vertex in range(self.fragment.inner):
                self.value[vertex] = seeds(int(self.fragment.order[vertex]))
            self.mark(self.value, np.arange(self.fragment.inner))
            self.spread(list(range(self.fragment.inner)))

        def inceval(self, inbox):
            self.spread(inbox.value.tolist())

        def spread(self, waiting):
            for vertex in waiting:
                for neighbor, _ in self.fragment.out_edges.of(vertex):
                    old = self.value[neighbor].tolist()
                    if (new := step(old, self.value[vertex].tolist())) != old:
                        self.value[neighbor] = new
                        self.mark(self.value, neighbor)
                        waiting.append(neighbor)

        def assemble(self):
            return self.per_vertex(self.value)

    return Spreading


def each(operation):
    return lambda old, new: list(map(operation, old, new))


PAIR = {"cost": np.float64, "origin": np.int32}
CASES = {
    "or": (np.uint64, "or", lambda at: 1 << at, int.__or__, {}),
    "and": (np.uint32, "and", lambda at: 0xFFFFFFFF ^ 1 << at, int.__and__, {}),
    "or of bools": (bool, "or", lambda at: at % 7 == 0, bool.__or__, {}),
    "or of rows": (np.uint8, "or", lambda at: [at, at // 2, 1], each(int.__or__), {"shape": 3}),
    "least of rows": (np.float32, "min", lambda at: [at, -at], each(min), {"shape": 2, "ship": "both"}),
    "sparse rows": (np.int16, "max", lambda at: [at, -at], each(max), {"shape": 2, "sparse": True}),
    "least pair": (PAIR, "min", lambda at: (at % 3, -at), min, {}),
    "sparse pair": (PAIR, "max", lambda at: (at % 3, -at), max, {"sparse": True}),
    "kernel": (np.int64, wider, lambda at: at * (-1) ** at, wider.py_func, {}),
    "kernel of rows": (np.int64, later, lambda at: [at, at % 4], later.py_func, {"shape": 2}),
    "function": (np.int64, wider.py_func, lambda at: -at, wider.py_func, {}),
}


@pytest.fixture(scope="module")
def network():
    network = nx.gnm_random_graph(30, 40, seed=5, directed=True)
    return network, pine.read_graph(network)


@pytest.mark.parametrize("case", CASES)
def test_a_merge_gives_what_each_vertex_is_reached_by(case, network):
    dtype, merge, seeds, step, options = CASES[case]
    oracle, graph = network
    expected = {}
    for vertex in oracle:
        value = seeds(vertex)
        for ancestor in nx.ancestors(oracle, vertex):
            value = step(value, seeds(ancestor))
        expected[vertex] = dict(zip(PAIR, value, strict=True)) if dtype is PAIR else value
    algorithm = spreading(dtype, merge, seeds, step, **options)
    for workers, seed in [(1, None), (3, None), (4, 1), (7, 2)]:
        with pine.Session(graph, workers, transport="inline", partition="hash", seed=seed) as session:
            for _ in range(2):
                assert session.run(algorithm).result.to_dict(oracle) == expected


class Neighborhood(pine.Subtask):
    """Sums rows over the in-edges twice: through a variable, and through messages."""

    rows = pine.Argument(bool, False)
    total = pine.Variable(np.int64, "sum", shape=2)
    offers = pine.Messages(row=(np.int64, 2))

    def peval(self):
        offsets, neighbors, _ = self.fragment.out_edges
        sources = np.repeat(self.fragment.order, np.diff(offsets))
        rows = np.column_stack([sources, np.ones_like(sources)])
        np.add.at(self.total, neighbors, rows)
        self.offers.to_owners(neighbors, row=rows)
        self.heard, self.first = np.zeros_like(self.total), np.full(self.fragment.size, 99)

    def inceval(self, inbox):
        np.add.at(self.heard, inbox.offers["vertex"], inbox.offers["row"])
        np.minimum.at(self.first, inbox.offers["vertex"], inbox.offers["row"][:, 0])

    def assemble(self):
        assert (self.heard == self.total).all()
        if self.rows:
            return self.per_vertex(self.total)
        with np.errstate(invalid="ignore"):
            columns = {"mean": self.total[:, 0] / self.total[:, 1], "first": self.first}
        return self.per_vertex(columns, missing={"first": 99}, as_ids=["first"])


def neighborhoods(oracle):
    found = {vertex: list(oracle.predecessors(vertex)) for vertex in oracle}
    return {
        v: {"mean": sum(f) / len(f) if f else None, "first": min(f, default=None)} for v, f in found.items()
    }


@pytest.mark.parametrize(("workers", "transport"), [(1, "inline"), (40, "inline"), (3, "mpi")])
def test_rows_and_columns_are_gathered_and_written_in_parts(workers, transport, network, tmp_path):
    oracle, graph = network
    with pine.Session(graph, workers, transport=transport, time_limit=60) as session:
        named, rows = (session.run(Neighborhood, rows=rows).result for rows in (False, True))
        for result, folder in ((named, "named"), (rows, "rows")):
            session.write_parts(tmp_path / folder, Neighborhood, rows=result is rows)
            written = pq.read_table(tmp_path / folder).to_pylist()
            assert sorted(written, key=lambda row: int(row["id"])) == result.to_table().to_pylist()
    assert named.to_dict(oracle) == neighborhoods(oracle)
    assert rows.to_dict(oracle) == {v: [sum(oracle.predecessors(v)), oracle.in_degree(v)] for v in oracle}
    assert pickle.loads(pickle.dumps(rows))["7"] == rows.array[7].tolist()


def test_every_output_has_a_column_for_each_value(tmp_path):
    with pine.Session(pine.read_graph([("a", "c"), ('b"', "c"), ("c", "a")])) as session:
        named, rows = (session.run(Neighborhood, **query) for query in ({}, {"rows": True}))
    for ending in ("json", "csv", "txt", "html", "parquet"):
        named.save(tmp_path / f"named.{ending}")
        rows.save(tmp_path / f"rows.{ending}")
    for name, answer in (("named", named), ("rows", rows)):
        assert json.loads((tmp_path / f"{name}.json").read_text())[0]["result"] == answer.result.to_dict()
    assert named.result['b"'] == {"mean": None, "first": None}
    assert (tmp_path / "named.txt").read_text().splitlines()[1:] == [
        "# id\tmean\tfirst",
        "a\t2\tc",
        'b"\tnull\tnull',
        "c\t0.5\ta",
    ]
    assert list(pd.read_csv(tmp_path / "rows.csv").value_1) == [1, 0, 2]
    assert pq.read_table(tmp_path / "named.parquet")["first"].to_pylist() == ["c", None, "a"]
    assert ">first</th>" in (tmp_path / "named.html").read_text()
    assert str(rows).splitlines()[2].split() == ["id", "value_0", "value_1"]


def test_a_wide_result_is_cut_on_the_screen_only():
    class Wide(pine.Subtask):
        def assemble(self):
            return self.per_vertex(np.ones((self.fragment.size, 16), np.float32))

    answer = pine.Session(pine.read_graph([(1, 2)])).run(Wide)
    assert str(answer).splitlines()[1].endswith("value_5  10 more")
    assert answer.to_table().shape == (2, 17)


def test_results_go_back_with_the_users_own_ids():
    grid = nx.disjoint_union(nx.path_graph(3), nx.path_graph(2))
    for network in (grid, nx.relabel_nodes(grid, {v: (v, "x") for v in grid})):
        components = pine.Session(pine.read_graph(network)).run("wcc").result
        nx.set_node_attributes(network, components.to_dict(network), "c")
        first, _, _, fourth, _ = network
        assert [label for _, label in network.nodes(data="c")] == [first] * 3 + [fourth] * 2
        assert components.to_pandas(network).to_dict() == dict(network.nodes(data="c"))
    hops = pine.Session(pine.read_graph(grid)).run("bfs", source=0).result.to_pandas()
    assert list(hops.index) == [0, 1, 2, 3, 4]
    assert list(hops.dropna()) == [0, 1, 2]
    padded = pine.Session(pine.read_graph([("01", "2")])).run(Neighborhood).result.to_pandas()
    assert (list(padded.index), list(padded.columns), padded["first"]["2"]) == (
        ["01", "2"],
        ["mean", "first"],
        "01",
    )


class Heaviest(pine.Subtask):
    """The greatest score among each vertex's out-neighbors."""

    score = pine.Argument(pine.VertexValues)

    def assemble(self):
        rows = ([self.score[n] for n, _ in self.fragment.out_edges.of(v)] for v in range(self.fragment.inner))
        return self.per_vertex([np.fmax.reduce([*row, np.nan]) for row in rows])


@pytest.mark.parametrize(("workers", "transport"), [(1, "inline"), (2, "mpi")])
def test_a_result_is_an_argument_of_the_next_query(workers, transport, network):
    oracle, graph = network
    part = oracle.subgraph(random.Random(1).sample(range(30), 20))
    with pine.Session(graph, workers, transport=transport, time_limit=60) as session:
        ranks = session.run("pagerank").result
        of_part = pine.Session(pine.read_graph(part)).run("pagerank").result
        for given in (ranks, of_part, of_part.to_pandas(), {3: 1, "5": "2.5"}):
            scores = {int(vertex): float(score) for vertex, score in given.items()}
            answer = session.run(Heaviest, score=given)
            assert answer.result.to_dict(oracle) == {
                vertex: max((scores[n] for n in oracle[vertex] if n in scores), default=None)
                for vertex in oracle
            }
        assert str(session.run(Heaviest, score=ranks)).startswith("score: a result for 30 vertices\n")
        with pytest.raises(pine.InputError, match="score: the graph has no vertex 'nobody'"):
            session.run(Heaviest, score={"1": 1, "nobody": 2})
        with pytest.raises(pine.InputError, match="score must be a per-vertex result"):
            session.run(Heaviest, score=[1, 2])


def test_vertices_in_a_result_of_another_graph_become_its_positions():
    class Echo(pine.Subtask):
        given = pine.Argument(pine.VertexValues)

        def assemble(self):
            return self.per_vertex(self.given["first"], missing=-1, as_ids=True)

    given = pine.Session(pine.read_graph([("b", "c"), ("z", "b"), ("c", "d")])).run(Neighborhood).result
    session = pine.Session(pine.read_graph([("a", "b"), ("c", "d")]), 2, transport="inline")
    assert session.run(Echo, given=given).result.to_dict() == {"a": None, "b": None, "c": "b", "d": "c"}


def test_arguments_nest():
    class Echo(pine.Subtask):
        teams = pine.Argument(dict[str, list[pine.Vertex]])
        table = pine.Argument(list[list[float]], [])
        pattern = pine.Argument(dict, None)

        def assemble(self):
            return [self.teams, self.table, self.pattern]

    session = pine.Session(pine.read_graph([(1, 2)]), 2, transport="inline")
    answer = session.run(Echo, teams={"x": 1, 7: ["2"]}, table=[["1.5"], 2], pattern={"edges": [("a", 1)]})
    assert answer.result == [{"x": ["1"], "7": ["2"]}, [[1.5], [2.0]], {"edges": [["a", 1]]}]
    with pytest.raises(pine.InputError, match="teams: the graph has no vertex '3'"):
        session.run(Echo, teams={"x": [3]})
    with pytest.raises(pine.InputError, match="teams must be a mapping, each value a list, each a vertex id"):
        session.run(Echo, teams=[1])


@pytest.mark.parametrize(
    ("declare", "message"),
    [
        (lambda: pine.Variable(float, "or"), "needs bools or integers"),
        (lambda: pine.Variable(float, "min", shape=0), "at least 1"),
        (lambda: pine.Variable(PAIR, "min", shape=2), "not both"),
        (lambda: pine.Variable(PAIR, "min", start={"cost": 1}), "start must have the columns"),
        (lambda: pine.Messages(row=(float, 2.5)), "a whole number"),
    ],
)
def test_a_wrong_declaration_is_refused(declare, message):
    with pytest.raises((TypeError, ValueError), match=message):
        declare()


def test_the_checker_compares_rows():
    def reference(graph):
        sources = {vertex: [] for vertex in graph.vertices}
        for source, target in {edge[:2] for edge in graph.edges}:
            sources[target].append(source)
        return {vertex: [len(found), np.inf] for vertex, found in sources.items()}

    class Degrees(pine.Subtask):
        needs = ("directed",)

        def assemble(self):
            degrees = np.diff(self.fragment.in_edges.offsets)
            return self.per_vertex(np.column_stack([degrees, np.full(len(degrees), np.nan)]))

    pine.testing.check(Degrees, reference=reference)
