import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import pine
from pine_algorithms.kws.sketches import keyword_bounds
from pine_algorithms.kws.sketches.bpads import portal_bounds, portal_distances
from pine_algorithms.kws.sketches.kpads import kpads_index
from pine_algorithms.kws.sketches.pads import pads
from pine_algorithms.kws.sketches.ranks import by_pagerank

WEIGHTS = [None, [0, 1, 2, 5], [0.1, 0.2, 0.3, 0.7]]
KEYWORDS = ["common", "some", "rare", "common some", "absent"]


class Case:
    """A random graph, and all its distances by SciPy."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.count = count = int(random.choice([3, 12, 40, 150]))
        directed, weights = bool(seed % 2), WEIGHTS[seed % 3]
        sources = random.integers(count, size=int(count * random.uniform(0.7, 3)))
        # Short edges leave blocks of ids with an interior, where sketches have something to say.
        targets = (sources + random.integers(-4, 5, len(sources))) % count
        lengths = random.choice(weights or [1], len(sources))
        columns = [sources, targets, lengths] if weights else [sources, targets]
        edges = list(zip(*(column.tolist() for column in columns), strict=True))
        chances = {"vertex": 1, "common": 0.5, "some": 0.15, "rare": 0.03}
        self.words = [{word for word in chances if random.random() < chances[word]} for _ in range(count)]
        texts = {vertex: " ".join(sorted(words)) for vertex, words in enumerate(self.words)}
        self.graph = pine.read_graph(edges, vertices=texts, directed=directed)
        self.lengths = np.full((count, count), np.inf)
        np.minimum.at(self.lengths, (sources, targets), lengths)
        if not directed:
            self.lengths = np.minimum(self.lengths, self.lengths.T)

    def distances(self, among=None):
        lengths = self.lengths if among is None else self.lengths[np.ix_(among, among)]
        ends = np.nonzero(np.isfinite(lengths))
        return dijkstra(csr_array((lengths[ends], ends), shape=lengths.shape))

    def to_keyword(self, keyword):
        matches = [set(keyword.split()) <= words for words in self.words]
        return self.distances()[:, matches].min(axis=1, initial=np.inf)

    def fragments(self, workers):
        return self.graph.fragments(workers, {str(v): v * workers // self.count for v in range(self.count)})


def inner(fragment):
    return np.arange(fragment.inner, dtype=np.int32)


def row(sketches, vertex):
    entries = slice(*sketches.offsets[vertex : vertex + 2])
    return dict(zip(sketches.centers[entries].tolist(), sketches.distances[entries].tolist(), strict=True))


@pytest.mark.parametrize(("workers", "exact_portals"), [(1, False), (2, False), (5, False), (3, True)])
def test_bounds_enclose_the_distance_in_the_whole_graph(workers, exact_portals):
    lower_says, upper_says, kept_words = 0, 0, 0
    for seed in range(36):
        case, size = Case(seed), 1 + seed // 6 % 3
        truths = {keyword: case.to_keyword(keyword) for keyword in KEYWORDS}
        for fragment in case.fragments(workers):
            for keyword, truth in truths.items():
                true = truth[fragment.order[: fragment.inner]]
                lower, upper = keyword_bounds(fragment, size, keyword, exact_portals)(inner(fragment))
                assert (lower <= true).all(), (seed, keyword)
                assert (true <= upper).all(), (seed, keyword)
                if keyword != "absent":
                    lower_says += np.sum((lower > 0) & np.isfinite(true))
                    upper_says += np.sum((upper > 0) & np.isfinite(upper))
            kept_words += len(kpads_index(fragment, size)["words"])
    assert lower_says > 500
    assert upper_says > 500
    assert kept_words > 0 or workers > 2


@pytest.mark.parametrize("seed", [seed for seed in range(18) if seed % 3 != 2])
def test_pads_hold_exactly_the_centers_of_their_definition(seed):
    case, size = Case(seed), 1 + seed // 6
    for fragment in case.fragments(1 + seed // 3 % 2):
        ranked = by_pagerank(fragment)
        distances = case.distances(fragment.order[: fragment.inner])
        for sketches, table in zip(pads(fragment, size), (distances, distances.T), strict=True):
            for vertex in range(fragment.inner):
                by_rank = table[vertex, ranked]
                assert row(sketches, vertex) == {
                    rank: distance
                    for rank, distance in enumerate(by_rank)
                    if distance < np.inf and np.sum(by_rank[:rank] <= distance) < size
                }


@pytest.mark.parametrize("seed", [0, 1, 3, 4])
def test_sketches_as_large_as_the_graph_give_exact_bounds(seed):
    case = Case(seed)
    (fragment,) = case.fragments(1)
    for keyword in KEYWORDS:
        lower, upper = keyword_bounds(fragment, 1000, keyword)(inner(fragment))
        assert lower.tolist() == upper.tolist() == case.to_keyword(keyword).tolist()


@pytest.mark.parametrize("seed", range(12))
def test_bpads_bound_the_exact_distance_to_an_out_portal(seed):
    case = Case(seed)
    for fragment in case.fragments(3):
        own = fragment.order[: fragment.inner]
        true = np.delete(case.distances()[own], own, axis=1).min(axis=1, initial=np.inf)
        assert portal_distances(fragment)[: fragment.inner] == pytest.approx(true)
        assert (portal_bounds(fragment, 2, False)(inner(fragment)) <= true).all()
        if fragment.integer_weights and not fragment.weighted:
            assert portal_bounds(fragment, 1000, False)(inner(fragment)).tolist() == true.tolist()


def test_the_match_nearest_to_a_center_does_not_mislead_the_lower_bound():
    # The paper's bound for u is d(u, hub) - d(near, hub) = 10, but `far` is one edge away.
    edges = [("u", "far", 1), ("far", "hub", 10), ("near", "hub", 1), ("other", "hub", 1)]
    (fragment,) = pine.read_graph(edges, vertices={"far": "red", "near": "red"}).fragments()
    lower, upper = keyword_bounds(fragment, 1, "red")(np.array([fragment.find("u")], np.int32))
    assert lower.tolist() == upper.tolist() == [1]


def test_a_short_cut_through_another_fragment_lowers_the_lower_bound():
    graph = pine.read_graph([("u", "red", 9), ("u", "away", 1), ("away", "red", 1)])
    fragment, _ = graph.fragments(2, {"u": 0, "red": 0, "away": 1})
    lower, upper = keyword_bounds(fragment, 2, "red")(np.array([fragment.find("u")], np.int32))
    assert (lower[0], upper[0]) == (1, 9)


def test_the_hub_ranks_first():
    (fragment,) = pine.read_graph([(leaf, 7) for leaf in range(20)]).fragments()
    assert fragment.ids(by_pagerank(fragment)[:1]) == ["7"]


SHAPES = {
    "star": [(0, leaf) for leaf in range(1, 2000)],
    "chain": [(vertex, vertex + 1) for vertex in range(2000)],
    "zero-weight ring": [(vertex, (vertex + 1) % 2000, 0) for vertex in range(2000)],
    "clique": [(source, target) for source in range(150) for target in range(150)],
}


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("shape", SHAPES)
def test_ties_leave_sketches_small(shape, directed):
    (fragment,) = pine.read_graph(SHAPES[shape], directed=directed).fragments()
    for sketches in pads(fragment, 2):
        assert len(sketches.centers) / fragment.inner < 3 * np.log(fragment.inner)


def test_a_store_keeps_the_sketches(tmp_path, monkeypatch):
    pine.read_graph(generate={"vertices": 300, "edges": 900, "words_per_vertex": 2}).save(tmp_path / "store")

    def bounds():
        (fragment,) = pine.read_graph(tmp_path / "store").fragments()
        return [np.array(keyword_bounds(fragment, 2, word)(inner(fragment))) for word in ("w0", "w20")]

    built = bounds()
    monkeypatch.delattr("pine_algorithms.kws.sketches.pads._build")
    assert np.array_equal(bounds(), built)
