"""The planner alone: reports go in, and the next state comes out."""

from types import SimpleNamespace

import pytest

from pine_algorithms.kws.labels import FAR, QUERY, Labels, record
from pine_algorithms.kws.planning import Planner
from pine_algorithms.kws.planning.radii import NO_VERTEX
from pine_algorithms.kws.planning.reports import COMPLETING, DONE, GROWING, POLICY, TRACING

K, TAU, CHEAP, EDGES = 2, 3, 1000, 10**7
RARE = {"matches": 3, "expanded": 3, "reached": 3, "next_work": 50}
FREQUENT = {"matches": 10**5, "expanded": 10**5, "reached": 10**5, "next_work": 10**6}
AT_A_HUB = RARE | {"least": 1, "reached": 9, "work": 50, "next_work": 10**5}


class Search:
    """Stands for two workers, of which the first holds every match."""

    def __init__(self, *fronts, share=0.1, skips=False):
        self.labels = Labels.empty(SimpleNamespace(size=1), len(fronts))
        self.labels.query[0] = record(
            QUERY,
            k=K,
            tau=TAU,
            shortest=1,
            nearest=1,
            keywords=len(fronts),
            workers=2,
            shared_work=FAR,
            by_levels=True,
        )
        self.planner = Planner(self.labels, 0, 2)
        self.planner.begin(step=1, fan_out=3)
        self.planner.policy[0] = record(
            POLICY,
            share=share,
            flood_edges=EDGES,
            flood_work=EDGES,
            cheap=CHEAP,
            preempts=True,
            widest=1,
            skips=skips,
        )
        self.planner.reports[1] = self.planner.reports[0]
        self.planner.fronts["least"][1] = FAR
        self.plan = self.planner.plan[0]
        self.set_fronts(*fronts)

    def set_fronts(self, *fronts):
        for keyword, front in enumerate(fronts):
            for name, value in front.items():
                self.planner.fronts[name][0, keyword] = value

    def after(self, **report):
        """Have both carry out the turn. Return the state of the next, or None if none begins."""
        reports = self.planner.reports
        reports["turn"] = self.plan["turn"]
        for name, value in ({"unread": 0, "is_stalled": 0, "is_waiting": 0} | report).items():
            reports[name][0] = value
        return self.planner.state() if self.planner.decide(1) else None


@pytest.fixture
def in_a_round():
    search = Search(AT_A_HUB, FREQUENT)
    assert search.after() == COMPLETING
    return search


def test_only_the_cheap_keyword_grows():
    search = Search(RARE, FREQUENT)
    assert search.after() == GROWING
    assert search.labels.marks["limit"].tolist() == [1, 0]


def test_a_level_that_was_held_is_shipped_before_it_is_expanded():
    search = Search(RARE | {"held": 3}, FREQUENT | {"held": 10**5})
    marks = search.labels.marks
    assert search.after() == GROWING
    assert (marks["ship_limit"].tolist(), marks["limit"].tolist()) == ([1, 0], [0, 0])
    search.set_fronts({"held": 0})
    assert search.after() == GROWING
    assert (marks["limit"].tolist(), marks["mirror_watermark"].tolist()) == ([1, 0], [1, 0])


def test_without_fkws_every_keyword_grows_to_tau_before_one_round():
    search = Search(RARE, FREQUENT, share=0.0)
    assert search.after() == GROWING and search.labels.marks["limit"].tolist() == [1, 1]
    search.set_fronts({"least": FAR}, {"least": FAR})
    assert search.after() == COMPLETING and (search.plan["target"], search.plan["is_last"]) == (2 * TAU, 1)


def test_a_keyword_without_a_match_ends_the_search_unless_it_is_skipped():
    assert Search(RARE, {"least": FAR}).after() == DONE
    assert Search(RARE, {"least": FAR}, skips=True).after() == GROWING
    assert Search({"least": FAR}, skips=True).after() == DONE


def test_it_waits_for_every_worker_and_every_message():
    search = Search(RARE, FREQUENT)
    search.planner.reports["turn"] = [0, -1]
    assert not search.planner.decide(0)
    assert search.after(unread=1) is None
    assert search.after() == GROWING


def test_a_round_leaves_a_frequent_keyword_out_of_its_pool(in_a_round):
    assert in_a_round.labels.marks["radius"][0] != NO_VERTEX == in_a_round.labels.marks["radius"][1]
    assert 0 < in_a_round.plan["turn_edges"] <= 0.1 * 2 * EDGES


def test_a_round_goes_on_while_a_candidate_waits(in_a_round):
    assert in_a_round.after(is_waiting=1) == COMPLETING and in_a_round.plan["round"] == 1


def test_a_stalled_round_is_preempted_by_the_cheapest_step(in_a_round):
    assert in_a_round.after(is_waiting=1, is_stalled=1, unread=5) == GROWING
    assert in_a_round.labels.marks["limit"].tolist() == [2, 0]


def test_too_few_roots_raise_the_target(in_a_round):
    target = in_a_round.plan["target"]
    assert in_a_round.after(roots=K - 1) in (GROWING, COMPLETING)
    assert in_a_round.plan["completed"] == target
    assert in_a_round.planner.state() == GROWING or in_a_round.plan["target"] > target


def test_k_roots_are_traced_and_then_it_is_done(in_a_round):
    assert in_a_round.after(roots=K) == in_a_round.after(is_waiting=1) == TRACING
    assert in_a_round.after() == DONE and in_a_round.after() is None
