"""A graph large enough for what small ones never reach: several tiles, pulling, batches and threads."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse import csgraph

import pine

VERTICES, EDGES = 140_000, 500_000


@pytest.fixture(scope="module")
def matrix():
    random = np.random.default_rng(0)
    ends = random.permutation(VERTICES)[(VERTICES * random.random((2, EDGES)) ** 2).astype(int)]
    return sparse.csr_array((random.integers(1, 50, EDGES).astype(float), ends), (VERTICES, VERTICES))


@pytest.fixture(scope="module")
def graph(matrix):
    return pine.read_graph(matrix)


@pytest.fixture(scope="module", params=[(1, 1), (1, 3), (2, 2)], ids=str)
def session(request, graph):
    workers, threads = request.param
    with pine.Session(graph, workers, threads=threads, transport="inline", partition="hash") as session:
        yield session


@pytest.fixture(scope="module")
def hub(matrix):
    return int(np.diff(matrix.indptr).argmax())


def test_sssp_and_path(session, matrix, hub):
    distances = csgraph.dijkstra(matrix, indices=hub)
    assert np.array_equal(session.run("sssp", source=hub).result.array, distances)
    target = int(np.flatnonzero(np.isfinite(distances))[-1])
    answer = session.run("path", source=hub, target=target)
    assert answer.result["distance"] == distances[target]
    assert answer.stats.counts["visited"] < (distances < distances[target]).sum() / 2


def test_bfs(session, matrix, hub):
    hops = csgraph.dijkstra(matrix, indices=hub, unweighted=True)
    assert np.array_equal(session.run("bfs", source=hub).result.array, np.where(np.isinf(hops), -1, hops))


def test_wcc(session, matrix):
    _, components = csgraph.connected_components(matrix)
    firsts = np.unique(components, return_index=True)[1]
    assert np.array_equal(session.run("wcc").result.array, firsts[components])


def test_scc(session, matrix):
    _, components = csgraph.connected_components(matrix, connection="strong")
    firsts = np.unique(components, return_index=True)[1]
    assert np.array_equal(session.run("scc").result.array, firsts[components])


def test_msf(session, matrix):
    expected, found = csgraph.minimum_spanning_tree(matrix), session.run("msf").result
    assert (found["weight"], len(found["edges"])) == (expected.sum(), expected.nnz)


def test_pagerank(session, matrix):
    degrees, ranks = np.diff(matrix.indptr), np.full(VERTICES, 1 / VERTICES)
    for _ in range(3):
        spread = (matrix > 0).T @ (ranks / np.maximum(degrees, 1)) + ranks[degrees == 0].sum() / VERTICES
        ranks = 0.15 / VERTICES + 0.85 * spread
    np.testing.assert_allclose(session.run("pagerank", iterations=3).result.array, ranks, rtol=1e-9)


def test_weighted_pagerank_from_seeds(session, matrix, hub):
    strengths, jump = matrix.sum(axis=1), np.zeros(VERTICES)
    jump[[hub, 7]] = 0.75, 0.25
    ranks = jump
    for _ in range(3):
        spread = matrix.T @ (ranks / np.maximum(strengths, 1)) + ranks[strengths == 0].sum() * jump
        ranks = 0.15 * jump + 0.85 * spread
    answer = session.run("pagerank", iterations=3, weighted=True, seeds={hub: 3, 7: 1})
    np.testing.assert_allclose(answer.result.array, ranks, rtol=1e-9, atol=1e-16)


def test_triangles(session, matrix):
    links = sparse.triu(matrix + matrix.T, 1, format="csr").astype(bool).astype(np.int64)
    by_ends, by_middle = (links @ links).multiply(links), (links.T @ links).multiply(links)
    expected = by_ends.sum(axis=0) + by_ends.sum(axis=1) + by_middle.sum(axis=1)
    assert expected.any() and np.array_equal(session.run("triangles").result.array, expected)


@pytest.mark.parametrize(
    ("name", "query"),
    [
        ("pagerank", {}),
        ("lcc", {}),
        ("cdlp", {"iterations": 2}),
        ("kcore", {}),
        ("betweenness", {"samples": 3}),
    ],
)
def test_the_bits_are_those_of_one_thread(session, graph, name, query):
    with pine.Session(graph, threads=1) as alone:
        assert (
            session.run(name, **query).result.array.tobytes()
            == alone.run(name, **query).result.array.tobytes()
        )
