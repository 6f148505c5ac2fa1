"""A graph large enough for what small ones never reach: several tiles, pulling, batches and budgets."""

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


@pytest.fixture(scope="module", params=[1, 2])
def session(request, graph):
    with pine.Session(graph, request.param, transport="inline", partition="hash") as session:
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
