"""What a query means at its edges."""

import pytest

import pine

TEXTS = {"a": "Kurt Gödel", "b": "Vienna Circle", "c": "Vienna", "d": "logic"}
EDGES = [("a", "b"), ("b", "c"), ("a", "d"), ("d", "c")]


@pytest.fixture(scope="module", params=[1, 3])
def session(request):
    with pine.Session(pine.read_graph(EDGES, vertices=TEXTS), request.param, transport="inline") as session:
        yield session


def scores(edges, texts, workers=2, **query):
    with pine.Session(pine.read_graph(edges, vertices=texts), workers, transport="inline") as session:
        return [(answer["root"], answer["score"]) for answer in session.run("kws", **query).result]


def test_paths_stand_under_the_keywords_as_typed_and_a_repeat_counts_once(session):
    result = session.run("kws", keywords=["GODEL", "circle vienna", "Vienna Circle"]).result
    paths = {"GODEL": ["a"], "circle vienna": ["a", "b"], "Vienna Circle": ["a", "b"]}
    assert result == [{"root": "a", "score": 1, "paths": paths}]


@pytest.mark.parametrize(
    ("keyword", "hint"), [("viena", "Did you mean 'vienna'"), ("!!", "'!!'"), ("", "''")]
)
def test_a_keyword_that_matches_nothing_warns_and_leaves_nothing_behind(session, keyword, hint):
    with pytest.warns(pine.PineWarning, match=hint):
        assert session.run("kws", keywords=["logic", keyword]).result == []
    assert [answer["root"] for answer in session.run("kws", keywords=["circle"]).result] == ["b", "a"]


@pytest.mark.parametrize(
    ("query", "named"),
    [
        ({"keywords": []}, "keywords"),
        ({}, "keywords"),
        ({"keywords": ["logic"] * 65}, "at most 64"),
        ({"keywords": ["logic"], "k": 0}, "k must be"),
        ({"keywords": ["logic"], "tau": -1}, "tau must be"),
        ({"keywords": ["logic"], "tau": float("nan")}, "tau must be"),
        ({"keywords": ["logic"], "variant": "pien"}, "'pine'"),
    ],
)
def test_a_bad_query_is_refused(session, query, named):
    with pytest.raises(pine.InputError, match=named):
        session.run("kws", **query)


def test_a_huge_k_and_tau(session):
    result = session.run("kws", keywords=["vienna"], k=10**30, tau=1e308).result
    assert [(answer["root"], answer["score"]) for answer in result] == [
        ("b", 0),
        ("c", 0),
        ("a", 1),
        ("d", 1),
    ]


def test_sixty_four_keywords():
    words = [f"word{number}" for number in range(64)]
    edges = [("hub", word) for word in words] + [("top", "hub")]
    assert scores(edges, {}, keywords=words) == [("hub", 64), ("top", 128)]


def test_rounding_neither_drops_a_path_nor_breaks_a_tie():
    edges = [("a", "m", 0.1), ("m", "x", 0.2), ("b", "x", 0.3), ("c", "x", 0.300001)]
    assert scores(edges, {}, keywords=["x"], tau=0.3) == [("x", 0), ("m", 0.2), ("a", 0.3), ("b", 0.3)]


@pytest.mark.parametrize("unit", [1e-200, 1e-9, 1, 1e9, 2.0**60, 1e200])
@pytest.mark.parametrize("tau", [5, float("inf")])
def test_weights_of_any_size(unit, tau):
    edges = [("a", "b", 2 * unit), ("b", "x", 3 * unit), ("a", "x", 6 * unit)]
    found = scores(edges, {}, keywords=["x"], tau=tau * unit)
    assert found == [
        ("x", 0),
        ("b", pytest.approx(3 * unit, 1e-12, 0)),
        ("a", pytest.approx(5 * unit, 1e-12, 0)),
    ]


def test_a_long_chain_across_fragments():
    edges = [(vertex, vertex + 1) for vertex in range(400)]
    assert scores(edges, {}, 3, keywords=["0", "400"], tau=400) == [("0", 400)]
    assert scores(edges, {}, 3, keywords=["0", "400"], tau=399) == []
