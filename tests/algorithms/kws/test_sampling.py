import networkx as nx
import pytest

import pine
from pine_algorithms.kws.sampling import sample_queries

LABELS = {"vertices": 300, "edges": 500, "words_per_vertex": 1, "vocabulary": 200, "word_skew": 0}


@pytest.mark.parametrize(("keywords", "steps"), [(1, 0), (2, 1), (4, 3), (6, 3)])
def test_every_query_has_distinct_keywords_and_a_root(keywords, steps):
    network = nx.gnm_random_graph(300, 500, seed=1, directed=True)
    texts = {vertex: f"Word{vertex % 250}" for vertex in network}
    graph = pine.read_graph(list(network.edges), vertices=texts)
    in_reach = [
        {texts[vertex].lower() for vertex in nx.single_source_shortest_path_length(network, root, steps)}
        for root in network
    ]
    queries = sample_queries(graph, 30, 1, keywords=keywords, steps=steps)
    assert len(queries) == 30
    for query in queries:
        assert list(query) == ["keywords"]
        assert len(set(query["keywords"])) == len(query["keywords"]) == keywords
        assert any(set(query["keywords"]) <= words for words in in_reach)


def test_the_seed_settles_the_queries():
    graph = pine.read_graph(generate=LABELS)
    assert sample_queries(graph, 5, 1) == sample_queries(graph, "9", "1")[:5] != sample_queries(graph, 5, 2)


def test_keywords_come_from_ids_and_other_scripts_too():
    graph = pine.read_graph([("Kurt_Gödel", "b"), ("b", "?!")], vertices={"b": "北京大学"})
    (fragment,) = graph.fragments()
    (query,) = sample_queries(graph, 1, keywords=3)
    assert all(len(fragment.matching(keyword)) == 1 for keyword in query["keywords"])


def test_the_one_possible_root_of_a_large_star_is_found():
    graph = pine.read_graph([(0, leaf) for leaf in range(1, 50_000)])
    assert len(sample_queries(graph, 1)[0]["keywords"]) == 4


def test_a_graph_with_too_few_words_is_refused():
    with pytest.raises(pine.InputError, match="fewer `keywords`"):
        sample_queries(pine.read_graph([("a", "b")]), 1)


@pytest.mark.parametrize("wrong", [{"count": -1}, {"seed": "x"}, {"keywords": 0}, {"steps": 1.5}])
def test_a_wrong_setting_is_named(wrong):
    with pytest.raises(pine.InputError, match=f"{next(iter(wrong))} must be a whole number"):
        sample_queries(pine.read_graph([("a", "b")]), **{"count": 1, **wrong})
