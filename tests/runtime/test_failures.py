"""An algorithm's exceptions and limits. None of these costs the workers their processes."""

import gc
import os
import sys
import time
import traceback
import weakref
from typing import ClassVar

import numpy as np
import pytest

import pine
from pine.runtime.ranks import spawned
from pine.runtime.supersteps import Limits


class Busy(pine.Subtask):
    """Sends messages for three supersteps, unless a worker raises in the method `where`."""

    where = pine.Argument(str, "")
    culprit = pine.Argument(int, 0)
    notes = pine.Messages()
    total = pine.Aggregator(int, "sum")
    received = 0

    def trip(self, where):
        if (where, self.fragment.worker) == (self.where, self.culprit):
            raise KeyError(f"tripped in {where}")

    def setup(self):
        self.kept["queries"] = self.kept.get("queries", 0) + 1
        self.trip("setup")

    def peval(self):
        self.send()
        self.trip("peval")

    def inceval(self, inbox):
        self.received += len(inbox)
        self.send()
        self.trip("inceval")

    def send(self):
        if self.superstep < 3:
            self.notes.to_workers((self.fragment.worker + 1) % 3, np.zeros(2, self.notes.dtype))
            self.total.add(1)

    def after_superstep(self):
        self.trip("after_superstep")

    def assemble(self):
        self.trip("assemble")
        return [self.received, self.kept["queries"], os.getpid()]

    def combine(self, shares):
        self.trip("combine")
        return dict(
            zip(["received", "queries", "processes"], map(list, zip(*shares, strict=True)), strict=True)
        )


PLACES = [
    (where, culprit)
    for where in ("setup", "peval", "inceval", "after_superstep", "assemble")
    for culprit in (0, 2)
]


@pytest.mark.parametrize(("where", "culprit"), [*PLACES, ("combine", 0)])
def test_an_exception_ends_the_query_with_its_traceback_and_leaks_nothing(three, where, culprit):
    before = three.run(Busy).result
    with pytest.raises(pine.RunError) as caught:
        three.run(Busy, where=where, culprit=culprit)
    lines = str(caught.value).splitlines()
    assert (lines[0], lines[-1]) == (f"worker {culprit} failed:", f"KeyError: 'tripped in {where}'")
    assert f'self.trip("{where}")' in str(caught.value) and "pine/runtime" not in str(caught.value)
    # No worker keeps what a failed query may have left half-written.
    assert three.run(Busy).result == {
        "received": [6] * 3,
        "queries": [1] * 3,
        "processes": before["processes"],
    }
    assert three.run(Busy).result["queries"] == [2] * 3


def test_a_post_mortem_debugger_opens_in_the_algorithm(inline):
    with pytest.raises(pine.RunError) as caught:
        inline().run(Busy, where="inceval", culprit=1)
    frame, _ = list(traceback.walk_tb(caught.value.__traceback__))[-1]
    assert (frame.f_code.co_name, frame.f_locals["self"].fragment.worker) == ("trip", 1)
    assert isinstance(caught.value.__cause__, KeyError)


@pytest.mark.parametrize(
    ("action", "kind", "text"),
    [
        (lambda: sys.exit(3), pine.RunError, "SystemExit: 3"),
        (lambda: range(3), pine.RunError, "a range can't travel between workers"),
        (lambda: pine.read_graph("absent.tsv"), pine.InputError, "absent.tsv"),
        (lambda: getattr(os, "\udc80"), pine.RunError, "worker 1 failed"),
    ],
)
def test_odd_failures(three, action, kind, text):
    class Odd(pine.Subtask):
        def assemble(self):
            return action() if self.fragment.worker == 1 else None

    before = three.run(Busy).result["processes"]
    with pytest.raises(kind, match=text):
        three.run(Odd)
    assert three.run(Busy).result["processes"] == before


def test_a_query_is_checked_before_it_starts(three):
    class Names(pine.Subtask):
        vertices = pine.Argument(list[pine.Vertex])

        def assemble(self):
            return self.vertices

    class Weighs(Busy):
        needs = ("weighted",)

    many = [str(vertex % 12) for vertex in range(100)]
    assert three.run(Names, vertices=many).result == many
    with pytest.raises(pine.InputError, match="vertices: the graph has no vertex '12'"):
        three.run(Names, vertices=[*many, 12])
    with pytest.raises(
        pine.InputError, match="needs a graph that is weighted; this one is directed and unweighted"
    ):
        three.run(Weighs)


class Endless(pine.Subtask):
    def peval(self):
        self.pending = self.fragment.worker == self.fragment.workers - 1

    def inceval(self, inbox):
        self.pending = True


class EndlessReaction(pine.Subtask):
    total = pine.Aggregator(int, "sum")

    def peval(self):
        self.total.add(1)

    def after_superstep(self):
        self.total.add(1)


class Stuck(pine.Subtask):
    def peval(self):
        while self.fragment.worker == self.fragment.workers - 1:
            try:
                time.sleep(1000)
            except Exception:
                continue


@pytest.mark.parametrize(
    ("algorithm", "limits", "text"),
    [
        (Endless, Limits(supersteps=20), "limit of 20 supersteps"),
        (EndlessReaction, Limits(supersteps=20), "limit of 20 supersteps"),
        (Endless, Limits(seconds=0.1), r"time limit of 0\.1 s"),
        (Stuck, Limits(seconds=0.1), r"time limit of 0\.1 s"),
    ],
)
def test_a_limit_stops_an_algorithm_that_never_ends(three, monkeypatch, algorithm, limits, text):
    with monkeypatch.context() as patch, pytest.raises(pine.RunError, match=text):
        patch.setattr(three, "_limits", limits)  # So that the shared workers will do.
        three.run(algorithm)
    assert three.run(Busy).result["received"] == [6] * 3


@pytest.mark.parametrize("place", ["__init__", "setup", "inceval", "after_superstep", "assemble", "combine"])
def test_the_time_limit_interrupts_any_method(inline, place):
    stuck = type("Stuck", (Busy,), {place: lambda *_: time.sleep(1000)})
    with pytest.raises(pine.RunError, match="time limit"):
        inline(time_limit=0.05).run(stuck)


def test_the_time_limit_interrupts_a_selector(inline):
    class Undecided(pine.Program):
        subtasks: ClassVar = {"one": Endless, "other": Endless}

        def selector(self, staleness):
            time.sleep(1000)

    with pytest.raises(pine.RunError, match="time limit"):
        inline(time_limit=0.05).run(Undecided)


def test_the_limits_are_settings_of_the_session(inline):
    assert inline(superstep_limit=4).run(Busy).stats.supersteps == 4
    with pytest.raises(pine.RunError, match="limit of 3 supersteps"):
        inline(superstep_limit=3).run(Busy)
    with pytest.raises(pine.RunError, match="time limit"):
        inline(1, time_limit=0.05).run(Stuck)


def test_preparation_on_one_worker_is_off_every_workers_clock(three, monkeypatch):
    class Prepares(Busy):
        def setup(self):
            super().setup()
            with self.untimed("Preparing"):
                time.sleep(2.7 if self.fragment.worker == 1 else 0)

        def assemble(self):
            time.sleep(0.05)  # Long enough for the alarm to find the workers that waited in this code.
            return super().assemble()

    three.run(Busy)
    monkeypatch.setattr(three, "_limits", Limits(seconds=2))
    monkeypatch.setattr(spawned, "GRACE_SECONDS", 0.5)
    assert three.run(Prepares).result["received"] == [6] * 3


def test_compiling_a_plain_numba_function_is_off_the_clock(inline):
    import numba
    from numba.extending import overload

    def slow_to_compile():
        pass

    @overload(slow_to_compile)
    def _():
        time.sleep(0.6)
        return lambda: 7

    class Compiles(pine.Subtask):
        def assemble(self):
            return seven()

    seven = numba.njit(lambda: slow_to_compile())
    assert inline(1, time_limit=0.5).run(Compiles).result == 7


def test_a_querys_state_is_freed_without_the_collector(inline):
    arrays = []

    class Holds(Busy):
        bound = pine.Channel("min")

        def peval(self):
            self.array = np.zeros(10)
            arrays.append(weakref.ref(self.array))

    gc.disable()
    try:
        answer = inline().run(Holds)
        assert [array() for array in arrays] == [None] * 3 and answer.result
    finally:
        gc.enable()


@pytest.mark.parametrize(
    ("settings", "text"),
    [
        ({"workers": 0}, "workers must be a whole number of at least 1, not 0"),
        ({"workers": True}, "workers must be a whole number"),
        ({"workers": 10**6}, "at most 4096"),
        ({"workers": 4000}, "too many for one host"),
        ({"transport": "inlin"}, "Did you mean 'inline'"),
        ({"time_limit": float("nan")}, "time_limit must be a number of seconds above 0"),
        ({"superstep_limit": 0}, "superstep_limit must be"),
        ({"retries": -1}, "retries must be"),
        ({"workers": 2, "seed": 1}, "a seed needs the inline transport"),
        ({"workers": 2, "mpiexec": "no-such-launcher -v"}, "there is no program 'no-such-launcher'"),
        ({"workers": 2, "mpiexec": "mpiexec 'open"}, "mpiexec: .*quotation"),
        ({"workers": 2, "mpiexec": 3}, "mpiexec must be a command"),
    ],
)
def test_a_wrong_setting_is_named(ring, settings, text):
    with pytest.raises(pine.InputError, match=text):
        pine.Session(ring, **settings)


def test_a_closed_session_says_so(inline):
    with inline() as session:
        answer = session.run(Busy)
    session.close()
    assert answer.timeline
    with pytest.raises(pine.InputError, match="closed"):
        session.run(Busy)
