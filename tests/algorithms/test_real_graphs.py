"""The reference algorithms on published graphs, in one process and on MPI ranks."""

import csv
import gzip
import json
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import algorithm_oracles
import graphalytics
import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse import csgraph

import pine
from benchmarks.steiner import instances
from pine.testing import SmallGraph

ON_RANKS = """
import json, sys
import pine

results = []
for keys, queries in json.loads(sys.argv[1]):
    with pine.Session(keys) as session:
        assert session.workers == int(sys.argv[2])
        results += [dict(session.run(name, **query).result.items()) for name, query in queries]
with open(sys.argv[3], "w") as file:
    json.dump(results, file)
"""
PATTERN = {
    "nodes": {"her": {"gender": "female"}, "him": {"gender": "male"}, "friend": {"gender": "male"}},
    "edges": [["her", "him"], ["him", "friend"]],
}


def run(jobs, workers, folder=None):
    """Return the results of (graph keys, [(algorithm, query), ...]) jobs: with a folder, from MPI ranks."""
    if folder is None:
        results = []
        for keys, queries in jobs:
            with pine.Session(keys, workers, transport="inline") as session:
                results += [dict(session.run(name, **query).result.items()) for name, query in queries]
        return results
    launcher, output = Path(sys.executable).with_name("mpiexec"), folder / "results.json"
    command = [
        launcher,
        "-n",
        str(workers),
        sys.executable,
        "-c",
        ON_RANKS,
        json.dumps(jobs),
        str(workers),
        output,
    ]
    subprocess.run(command, check=True, timeout=600, stdin=subprocess.DEVNULL)
    return json.loads(output.read_text())


@pytest.fixture(scope="module")
def validation(shared):
    graphs = list(graphalytics.cases_by_graph(shared))
    expected = [result for _, cases in graphs for _, _, result in cases]
    assert len(expected) == 24
    return [(keys, [case[:2] for case in cases]) for keys, cases in graphs], expected


class Roads:
    """Bremen's roads, read without PINE, with SciPy's distances from a few sources."""

    def __init__(self, path):
        self.keys, self.weights = {"edges": str(path)}, {}
        with gzip.open(path, "rt") as file:
            for _, source, target, weight in (line.split()[:4] for line in file if line.startswith("a")):
                ends = int(source), int(target)
                self.weights[ends] = min(int(weight), self.weights.get(ends, np.inf))
        self.matrix = sparse.csr_array(
            (list(self.weights.values()), np.array(list(self.weights)).T), dtype=float
        )
        self.sources = [0, 20_000]
        self.distances = csgraph.dijkstra(self.matrix, indices=self.sources)
        self.job = (self.keys, [("sssp", {"source": source}) for source in self.sources])
        self.expected = list(map(by_id, self.distances))


def by_id(values):
    return {str(vertex): None if value == np.inf else value for vertex, value in enumerate(values.tolist())}


@pytest.fixture(scope="module")
def roads(shared):
    return Roads(shared / "data" / "road-bremen" / "bremen_dist.gr.gz")


@pytest.mark.parametrize("workers", [1, 2, 3])
def test_graphalytics(validation, workers):
    jobs, expected = validation
    assert run(jobs, workers) == expected


@pytest.mark.parametrize("workers", [1, 3])
def test_roads(roads, workers):
    with pine.Session(roads.keys, workers, transport="inline") as session:
        assert session.run("sssp", source=0).result.to_dict() == roads.expected[0]
        hops = csgraph.dijkstra(roads.matrix, indices=0, unweighted=True)
        assert session.run("bfs", source=0).result.to_dict() == by_id(hops)
        _, components = csgraph.connected_components(roads.matrix)
        firsts = np.unique(components, return_index=True)[1]
        assert np.array_equal(session.run("wcc").result.array, firsts[components])
        for target in (1, 777, 30_000, int(roads.distances[0].argmax())):
            found = session.run("path", source=0, target=target).result
            assert found["distance"] == roads.expected[0][str(target)]
            if found["path"]:
                walk = list(map(int, found["path"]))
                assert (walk[0], walk[-1]) == (0, target)
                assert sum(roads.weights[step] for step in pairwise(walk)) == found["distance"]


def test_two_ranks(validation, roads, tmp_path):
    jobs, expected = validation
    ends = (roads.keys, [("path", {"source": 0, "target": 30_000})])
    assert run([*jobs, roads.job, ends], 2, tmp_path) == [*expected, *roads.expected, *run([ends], 1)]


def test_three_ranks(validation, tmp_path):
    jobs, expected = validation
    assert run(jobs, 3, tmp_path) == expected


def test_four_ranks(roads, tmp_path):
    assert run([roads.job], 4, tmp_path) == roads.expected


def test_a_directed_social_graph(shared):
    path = shared / "data" / "dialects" / "wiki-Vote.txt.gz"
    votes = nx.read_edgelist(path, create_using=nx.DiGraph)
    queries = [("bfs", {"source": "30"}), ("pagerank", {"iterations": 60}), ("wcc", {})]
    alone, split = (run([({"edges": str(path)}, queries)], workers) for workers in (1, 3))
    assert alone == split
    assert alone[0] == dict.fromkeys(votes) | nx.single_source_shortest_path_length(votes, "30")
    assert alone[1] == pytest.approx(nx.pagerank(votes, tol=1e-15), rel=1e-6)
    components = nx.weakly_connected_components(votes)
    assert alone[2] == {v: first for part in components for first in [min(part, key=int)] for v in part}


def test_an_undirected_social_graph(shared):
    path = shared / "data" / "dialects" / "polblogs.graph"
    rows = [line.split() for line in path.read_text().splitlines()[1:1491]]
    blogs = nx.Graph({str(number): row for number, row in enumerate(rows, 1)})
    queries = [("lcc", {}), ("cdlp", {"iterations": 5})]
    alone, split = (run([({"edges": str(path)}, queries)], workers) for workers in (1, 3))
    assert alone == split
    assert alone[0] == pytest.approx(nx.clustering(blogs), rel=1e-12)
    assert alone[1] == algorithm_oracles.cdlp(SmallGraph(blogs.edges, list(blogs), directed=False), 5)


@pytest.fixture(scope="module")
def analytics(shared, tmp_path_factory):
    """Jobs on two social graphs, on roads and on a Steiner instance, with one worker's results."""
    dialects, folder = shared / "data" / "dialects", tmp_path_factory.mktemp("analytics")
    instance = next(each for each in instances(shared / "data" / "steiner") if len(each.groups) == 9)
    (folder / "edges.tsv").write_text("".join(f"{u}\t{v}\t{weight}\n" for u, v, weight in instance.edges))
    common = [("scc", {}), ("kcore", {}), ("triangles", {}), ("msf", {})]
    votes = [
        ("betweenness", {"samples": 40}),
        ("pagerank", {"damping": 0.8, "tolerance": 1e-9, "seeds": ["30", "3"]}),
    ]
    quakers = {"edges": str(dialects / "gephi" / "quaker-edges.csv"), "vertex_attributes": ["gender"]}
    quakers["vertices"] = str(dialects / "gephi" / "quaker-nodes.csv")
    jobs = [
        ({"edges": str(dialects / "wiki-Vote.txt.gz")}, common + votes),
        ({"edges": str(dialects / "rome99.gr")}, [*common, ("betweenness", {"sources": ["1", "2000"]})]),
        (quakers, [("sim", PATTERN)]),
        ({"edges": str(folder / "edges.tsv")}, [("steiner", {"groups": instance.groups})]),
    ]
    return jobs, run(jobs, 1), instance


def test_analytics_equal_their_references(analytics):
    (votes, roads, (quakers, _), _), results, instance = analytics
    arcs = [line.split()[1:] for line in Path(roads[0]["edges"]).read_text().splitlines() if line[:2] == "a "]
    graphs = [
        SmallGraph(nx.read_edgelist(votes[0]["edges"], create_using=nx.DiGraph).edges),
        SmallGraph((source, target, int(weight)) for source, target, weight in arcs),
    ]
    oracles = algorithm_oracles.ORACLES | {"pagerank": algorithm_oracles.personalized_pagerank}
    cases = [(graph, *case) for graph, job in zip(graphs, (votes, roads), strict=True) for case in job[1]]
    for (graph, name, query), found in zip(cases, results, strict=False):
        expected = oracles[name](graph, **query)
        assert found == (pytest.approx(expected, 1e-9) if query else expected), name
    people, links = (
        list(csv.reader(Path(quakers[key]).read_text().splitlines()))[1:] for key in ("vertices", "edges")
    )
    genders = SmallGraph(links, {row[0]: row[3] for row in people})
    words = {name: condition["gender"] for name, condition in PATTERN["nodes"].items()}
    assert results[-2]["her"] and results[-2] == algorithm_oracles.sim(genders, words, PATTERN["edges"])
    assert results[-1]["weight"] == instance.optimum


@pytest.mark.parametrize("ranks", [1, 2, 4])
def test_analytics_on_ranks(analytics, ranks, tmp_path):
    jobs, results, _ = analytics
    assert run(jobs, ranks, tmp_path) == results
