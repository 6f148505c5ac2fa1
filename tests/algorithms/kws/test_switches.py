"""Each switch changes the work that is done, and never the answer."""

import collections

import pytest

import pine
from pine_algorithms.kws import KeywordSearch


@pytest.fixture(scope="module")
def work():
    """Return a function that sums the statistics of a few queries on three workers under some options."""
    settings = {
        "vertices": 12_000,
        "edges": 40_000,
        "words_per_vertex": 1,
        "vocabulary": 400,
        "weights": [1, 5],
    }
    graph = pine.read_graph(generate=settings)
    queries = KeywordSearch.sample_queries(graph, 6)
    with pine.Session(graph, 3, transport="inline", partition="fennel") as session:
        results = [session.run("kws", **query, tau=12).result for query in queries]

        def total(**options):
            sums = collections.Counter()
            for query, result in zip(queries, results, strict=True):
                answer = session.run("kws", **query, tau=12, **options)
                assert answer.result == result
                stats = answer.stats
                sums.update(stats.counts, bytes=stats.bytes, notifies=stats.notifies, pushes=stats.pushes)
                sums.update(bounds=len(stats.bounds.get("top_k", ())))
            return sums

        yield total


def test_forward_search_does_the_work_that_the_baseline_floods_for(work):
    baseline, default = work(variant="baseline"), work()
    assert baseline["refinements"] == 0 < default["refinements"]
    assert default["forward_edges"] > baseline["forward_edges"]
    assert default["backward_edges"] * 3 < baseline["backward_edges"]


def test_sketches_prune_and_find_approximate_matches(work):
    assert work(variant="bf")["approximate_matches"] == work(variant="bf")["pruned_by_sketches"] == 0
    sketched = work(variant="pads")
    assert sketched["approximate_matches"] > 0
    assert sketched["pruned_by_sketches"] > 0
    assert work(variant="pads", sketch_size=6) != sketched


def test_notify_push_shares_the_bound(work):
    silent, sharing = work(variant="bf"), work(variant="bf", notify_push=True)
    assert silent["notifies"] == silent["pushes"] == 0
    assert sharing["pushes"] > 0
    assert sharing["bounds"] > 0
    assert sharing["backward_edges"] < silent["backward_edges"]
    assert work()["candidates"] < work(notify_push=False)["candidates"]


def test_a_cost_that_all_matches_share_adds_little_work():
    graph = pine.read_graph(
        generate={"vertices": 20_000, "edges": 60_000, "directed": False, "weights": [1, 5]}
    )
    with pine.Session(graph, threads=1) as session:
        low, high = (
            session.run("kws", groups={name: {name: cost} for name in ("17", "4711")}, tau=float("inf"))
            for cost in (1, 1000)
        )
    assert [answer["root"] for answer in low.result] == [answer["root"] for answer in high.result] != []
    assert high.stats.counts["backward_edges"] <= 2 * low.stats.counts["backward_edges"]


def test_the_threshold_holds_pushes_back(work):
    assert work(notify_threshold=3)["pushes"] < work()["pushes"]


def test_the_least_local_bound_is_looser(work):
    options = {"variant": "bf", "notify_push": True}
    paper, merged = work(**options, bound="least_local"), work(**options)
    assert paper["backward_edges"] + paper["candidates"] > merged["backward_edges"] + merged["candidates"]


def test_preemption_lets_backward_search_relieve_forward_search(work):
    preempting, in_turn = work(), work(preemption=False)
    assert preempting["forward_edges"] < in_turn["forward_edges"]
    assert preempting["refinements"] < in_turn["refinements"]


def test_the_expansion_order_changes_the_forward_work(work):
    assert work(expansion_order="score")["forward_edges"] != work(expansion_order="id")["forward_edges"]


def test_the_backtrack_graph_saves_refinements(work):
    assert work(backtrack=True)["refinements"] < work(backtrack=False)["refinements"]
