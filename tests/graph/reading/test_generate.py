from collections import Counter

import numpy as np
import pytest

import pine
from pine.graph.reading.generate import generate_tables

SMALL = {"vertices": 2000, "edges": 6000, "words_per_vertex": 2, "weights": [1, 9]}


def exponent(counts, ranks=20):
    """Fit a Zipf law to the most frequent items."""
    top = np.sort(counts)[::-1][:ranks]
    return -np.polyfit(np.log(np.arange(1, ranks + 1)), np.log(top), 1)[0]


def columns(**settings):
    tables = generate_tables(**settings)
    return [
        tables.sources.to_pylist(),
        tables.targets.to_pylist(),
        tables.texts.to_pylist(),
        list(tables.weights),
    ]


def test_the_seed_settles_every_column():
    assert columns(**SMALL, seed=1) == columns(**SMALL, seed=1)
    assert all(one != other for one, other in zip(columns(**SMALL, seed=1), columns(**SMALL), strict=True))


def test_settings_may_be_text():
    typed = {
        "vertices": "2e3",
        "edges": "6_000",
        "words_per_vertex": "2.0",
        "weights": ["1", "9"],
        "seed": "0",
    }
    assert columns(**typed) == columns(**SMALL)
    assert not generate_tables(**SMALL, directed="False").directed


def test_words_and_weights_leave_the_edges_as_they_were():
    bare = generate_tables(vertices=2000, edges=6000)
    assert bare.texts is None
    assert bare.weights is None
    assert [bare.sources.to_pylist(), bare.targets.to_pylist()] == columns(**SMALL)[:2]


def test_degrees_follow_their_laws_with_different_hubs():
    tables = generate_tables(vertices=1000, edges=400_000)
    out_degrees, in_degrees = np.bincount(tables.sources), np.bincount(tables.targets)
    assert exponent(out_degrees) == pytest.approx(0.5, abs=0.03)
    assert exponent(in_degrees) == pytest.approx(0.8, abs=0.03)
    assert len({0, out_degrees.argmax(), in_degrees.argmax()}) == 3


def test_words_are_named_by_rank_and_average_a_fraction():
    texts = generate_tables(vertices=50_000, edges=0, words_per_vertex=3.8, vocabulary=500).texts.to_pylist()
    words = Counter(word for text in texts for word in text.split())
    assert words.total() / len(texts) == pytest.approx(3.8, abs=0.01)
    assert [word for word, _ in words.most_common(3)] == ["w0", "w1", "w2"]
    assert exponent(list(words.values())) == pytest.approx(0.9, abs=0.03)


def test_fifty_uniform_labels():
    labels = {"vertices": 50_000, "edges": 10, "words_per_vertex": 1, "vocabulary": 50, "word_skew": 0}
    (fragment,) = pine.read_graph(generate=labels).fragments()
    counts = [len(fragment.matching(f"w{rank}")) for rank in range(50)]
    assert sum(counts) == 50_000
    assert 850 < min(counts) <= max(counts) < 1150


def test_the_graph_has_every_vertex_and_each_distinct_edge():
    sources, targets, _, weights = columns(**SMALL)
    graph = pine.read_graph(generate=SMALL)
    assert graph.fragments()[0].ids(range(graph.vertex_count)) == [str(vertex) for vertex in range(2000)]
    assert graph.edge_count == len(set(zip(sources, targets, strict=True)))
    assert set(weights) == set(range(1, 10))


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"vertices": None}, "give `vertices`"),
        ({"vertices": 0}, "vertices must be a whole number from 1"),
        ({"vertices": "1e999999"}, "vertices must be"),
        ({"edges": 2.5}, "edges must be a whole number"),
        ({"edges": True}, "edges must be"),
        ({"seed": -1}, "seed must be"),
        ({"word_skew": "nan"}, "word_skew must be a number"),
        ({"directed": "maybe"}, "true or false"),
        ({"weights": [9, 1]}, r"\[low, high\]"),
        ({"weights": "19"}, r"\[low, high\]"),
        ({"weights": [0.5, 2]}, "each of weights"),
        ({"words_per_vertex": None, "vocabulary": 50}, "needs `words_per_vertex`"),
        ({"vertexes": 5}, "Did you mean 'vertices'"),
    ],
)
def test_a_wrong_setting_is_named(wrong, message):
    with pytest.raises(pine.InputError, match=message):
        pine.read_graph(generate=SMALL | wrong)
