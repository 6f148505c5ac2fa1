import math
import time

import pytest

import pine


@pytest.mark.parametrize(("sender", "receiver"), [(1, 2), (0, 1), (2, 0)])
def test_a_bound_reaches_a_worker_that_is_still_inside_its_superstep(ranks, tmp_path, sender, receiver):
    class Waits(pine.Subtask):
        bound = pine.Channel("min")

        def peval(self):
            # Neither leaves superstep 0 before the receiver has the bound, so no exchange can carry it.
            if self.fragment.worker == sender:
                self.wait_until((tmp_path / "inside").exists)
                self.bound.notify(42)
                self.wait_until((tmp_path / "received").exists)
            elif self.fragment.worker == receiver:
                assert self.bound.poll() == math.inf
                (tmp_path / "inside").touch()
                self.wait_until(lambda: self.bound.poll() == 42)
                (tmp_path / "received").touch()

        def wait_until(self, condition):
            while not condition():
                time.sleep(0.002)

        def assemble(self):
            return self.bound.value

    answer = ranks.run(Waits)
    assert (answer.result, answer.stats.supersteps, answer.stats.notifies) == (42, 1, 1)
    peval, push = (
        next(event for event in answer.timeline if (event.worker, event.kind) == (receiver, kind))
        for kind in ("peval", "push")
    )
    assert peval.start < push.start < peval.end
    assert (push.name, push.value) == ("bound", 42)


class LastWords(pine.Subtask):
    """Notifies as its very last act, and never polls."""

    offset = pine.Argument(int, 0)
    least = pine.Channel("min")
    most = pine.Channel("max")
    top = pine.Channel("top", k=3)
    union = pine.Channel(lambda left, right: sorted({*left, *right}))

    def peval(self):
        worker = self.fragment.worker
        for value in range(30, 0, -1):
            self.least.notify(self.offset + value - worker)
        self.most.notify(worker - self.offset)
        self.top.notify([(self.offset + 5 - worker, "shared"), (self.offset + 10 + worker, f"own {worker}")])
        self.union.notify([self.offset + worker])

    def assemble(self):
        return [self.least.value, self.most.value, self.top.value, self.union.value]


def merged(offset):
    top = [(offset + 3, "shared"), (offset + 10, "own 0"), (offset + 11, "own 1")]
    return [offset - 1, 2 - offset, top, [offset, offset + 1, offset + 2]]


def test_a_query_ends_only_when_every_push_has_landed_and_none_reaches_the_next(three):
    for offset in range(0, 3000, 100):  # Each query's values are worse than those before.
        assert three.run(LastWords, offset=offset).result == merged(offset)


def test_held_back_signals_land_too(inline):
    for seed in range(30):
        assert inline(seed=seed).run(LastWords).result == merged(0)


def test_a_failed_query_leaves_no_signal_behind(three):
    class Fails(LastWords):
        def peval(self):
            super().peval()
            assert self.fragment.worker != 1

    for _ in range(5):
        with pytest.raises(pine.RunError, match="worker 1 failed"):
            three.run(Fails)
        assert three.run(LastWords, offset=100).result == merged(100)


def test_a_merge_that_raises_on_the_coordinator_fails_only_its_query(three):
    class Clashes(pine.Subtask):
        value = pine.Channel(lambda left, right: left / 0)

        def peval(self):
            self.value.notify(self.fragment.worker) if self.fragment.worker else None

        def assemble(self):
            return None

    with pytest.raises(pine.RunError, match="ZeroDivisionError"):
        three.run(Clashes)
    assert three.run(LastWords).result == merged(0)


@pytest.mark.parametrize(("notifies", "seen"), [(2, math.inf), (3, 97)])
def test_a_threshold_pushes_only_to_a_worker_that_lags(three, notifies, seen):
    class Counts(pine.Subtask):
        bound = pine.Channel("min", threshold=2)

        def peval(self):
            for step in range(notifies if self.fragment.worker == 1 else 0):
                self.bound.notify(99 - step)
                self.bound.notify(1000)  # No better, so not sent.

        def assemble(self):
            return self.bound.value

        def combine(self, shares):
            return shares

    answer = three.run(Counts)
    assert answer.result == [100 - notifies, 100 - notifies, seen]
    assert (answer.stats.notifies, answer.stats.pushes) == (notifies, int(seen < math.inf))


def test_a_top_channel_has_a_bound_only_once_it_is_full(three):
    class Fills(pine.Subtask):
        top = pine.Channel("top", k=3)

        def peval(self):
            for entry in [(2, "a"), (5, "b"), (9, "c"), (1, "d")] if self.fragment.worker == 1 else []:
                self.top.notify([entry])

        def assemble(self):
            return None

    answer = three.run(Fills)
    assert [bound for _, bound in answer.stats.bounds["top"]] == [9, 5]
    assert [event.value for event in answer.timeline if event.kind == "notify"] == [math.inf, math.inf, 9, 5]
