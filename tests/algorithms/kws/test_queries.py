"""What a query means at its edges."""

import pyarrow as pa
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
        ({"keywords": ["logic"], "direction": "up"}, "both, in, out"),
        ({"groups": {"mine": ["a", "z"]}}, "no vertex 'z'"),
        ({"groups": {"mine": {"a": 1, "z": 2}}}, "no vertex 'z'"),
        ({"groups": {"mine": {"a": -1}}}, "cost of 'a' in 'mine' must be finite and not negative"),
        ({"groups": {"mine": {"a": float("inf")}}}, "cost of 'a' in 'mine' must be finite"),
        ({"groups": {"mine": {"a": float("nan")}}}, "groups must be"),
        ({"groups": {"mine": {"a": "cheap"}}}, "or a mapping from vertex ids, each value a number"),
        ({"groups": ["a"]}, "groups"),
        ({"keywords": ["logic"], "groups": {"logic": ["a"]}}, "another name"),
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
    with pytest.warns(pine.PineWarning, match="within tau=399 of all of '0', '400'"):
        assert scores(edges, {}, 3, keywords=["0", "400"], tau=399) == []


def test_a_group_is_a_keyword_that_exactly_its_vertices_match(session):
    result = session.run("kws", groups={"Vienna": ["c"], "ideas": ["d", "d"]}, k=1).result
    assert result == [{"root": "d", "score": 1, "paths": {"Vienna": ["d", "c"], "ideas": ["d"]}}]


def test_a_match_adds_its_cost_and_tau_bounds_the_sum(session):
    result = session.run("kws", groups={"place": {"a": 2.5, "b": 9, "c": 1}}, tau=2.5).result
    found = [(answer["score"], answer["paths"]["place"]) for answer in result]
    assert found == [(1, ["c"]), (2, ["b", "c"]), (2, ["d", "c"]), (2.5, ["a"])]


def test_a_group_that_costs_more_than_tau_is_not_skipped(session):
    with pytest.warns(pine.PineWarning, match="within tau=3"):
        assert session.run("kws", keywords=["logic"], groups={"far": {"d": 4}}, unmatched="skip").result == []


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("closed", [1e15, 1e18, 1e40, 1.7e308])
@pytest.mark.parametrize("unit", [1, 0.1])
@pytest.mark.parametrize("more", [[], [("y", "z", 0)]])
def test_a_closed_road_does_not_blur_the_other_weights(workers, closed, unit, more):
    edges = [("a", "x", 4 * unit), ("a", "m", unit), ("m", "x", unit), ("far", "a", closed), *more]
    near = [("x", 0), ("m", unit), ("a", 2 * unit)]
    assert scores(edges, {}, workers, keywords=["x"], tau=closed / 2) == near
    assert scores(edges, {}, workers, keywords=["x"], tau=float("inf"), k=2) == near[:2]
    everything = scores(edges, {}, workers, keywords=["x"], tau=float("inf"))
    assert everything == [*near, ("far", pytest.approx(closed, 1e-12))]


def test_a_score_that_overflows_is_an_error():
    edges = [("a", "b", 1.7e308), ("b", "x", 1.7e308)]
    assert [root for root, _ in scores(edges, {}, keywords=["x"], tau=float("inf"), k=2)] == ["x", "b"]
    with pytest.raises(pine.InputError, match="overflows"):
        scores(edges, {}, keywords=["x"], tau=float("inf"))


def test_an_unmatched_keyword_is_skipped_when_asked(session):
    with pytest.warns(pine.PineWarning, match="unmatched=skip"):
        assert session.run("kws", keywords=["logic", "zebra"]).result == []
    with pytest.warns(pine.PineWarning, match="'zebra'.* It is left out"):
        result = session.run("kws", keywords=["logic", "zebra"], unmatched="skip", k=1).result
    assert result == [{"root": "d", "score": 0, "paths": {"logic": ["d"]}}]


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize(
    ("query", "advice", "mended"),
    [
        ({"keywords": ["x", "y"], "tau": 9}, "against the direction.*direction=both", {"direction": "both"}),
        ({"keywords": ["x", "m"], "tau": 1}, "below every edge's weight.* 2: raise tau", {"tau": 2}),
        ({"keywords": ["x", "z"], "tau": 3}, "A larger tau may help. Or use algorithm=search", {"tau": 9}),
    ],
)
def test_an_empty_answer_says_what_would_help(workers, query, advice, mended):
    graph = pine.read_graph([("x", "m", 2), ("y", "m", 2), ("m", "z", 7)])
    with pine.Session(graph, workers, transport="inline") as session:
        with pytest.warns(pine.PineWarning, match=advice):
            assert session.run("kws", **query).result == []
        assert session.run("kws", **query | mended).result


def test_an_edge_is_drawn_the_way_it_points():
    edges = pa.table({"source": ["film", "film"], "relation": ["stars", "genre"], "target": ["ann", "noir"]})
    with pine.Session(pine.read_graph(edges)) as session:
        lines = str(session.run("kws", keywords=["ann", "noir"], direction="both", k=1)).splitlines()
    assert lines[-3:] == ["ann  [ann]", "└─ ← stars ─ film  1", "   └─ genre → noir  2  [noir]"]


def test_an_answer_shows_the_text_that_matched_where_the_name_does_not():
    texts = pa.table({"id": ["f"], "name": ["Jaws"], "about": ["A film directed by Steven Spielberg"]})
    with pine.Session(pine.read_graph([("f", "g")], vertices=texts)) as session:
        assert "Steven Spielberg”" in str(session.run("kws", keywords=["spielberg"]))
        assert "“" not in str(session.run("kws", keywords=["jaws"]))
