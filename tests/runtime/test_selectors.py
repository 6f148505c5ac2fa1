from itertools import chain
from typing import ClassVar

import numpy as np
import pytest

import pine
from pine.runtime.selector import PATIENCE


class Runs(pine.Subtask):
    """Wants to run `runs` times, and has a fixed staleness."""

    letter = ""

    def peval(self):
        self.left, self.pending = self.program.runs, True

    def inceval(self, inbox):
        self.program.order += self.letter
        self.left -= 1
        self.pending = self.left > 0

    def staleness(self, inbox):
        return (ord(self.letter) - self.fragment.worker) % 3  # b, c and a are 2, 0 and 1 on worker 0.


class A(Runs):
    letter = "a"


class B(Runs):
    letter = "b"


class C(Runs):
    letter = "c"


class Letters(pine.Program):
    runs = pine.Argument(int, 2)
    subtasks: ClassVar = {"a": A, "b": B, "c": C}
    order = ""

    def assemble(self):
        return self.order

    def combine(self, shares):
        return shares


def test_each_worker_runs_its_own_least_stale_subtask(three):
    assert three.run(Letters).result == ["ccaabb", "aabbcc", "bbccaa"]


def test_pie_order_takes_turns(three):
    class InTurn(Letters):
        selector = "pie"

    assert three.run(InTurn).result == ["abcabc"] * 3


def test_a_users_selector_gets_the_staleness_of_those_with_work(three):
    class Stalest(Letters):
        def selector(self, staleness):
            assert all(self.order.count(name) < 2 for name in staleness)
            return max(staleness, key=staleness.get)

    assert three.run(Stalest).result == ["bbaacc", "ccbbaa", "aaccbb"]


def test_no_subtask_starves(inline):
    (order,) = inline(1).run(Letters, runs=40).result
    assert sorted(order) == sorted("abc" * 40)
    for letter in "abc":
        assert max(map(len, order.split(letter)[:-1])) <= PATIENCE + 1


@pytest.mark.parametrize(
    ("chosen", "complaint"), [("fastest", "'staleness', 'pie' or a method"), (lambda *_: "d", "not 'd'")]
)
def test_a_wrong_selector_is_explained(inline, chosen, complaint):
    class Wrong(Letters):
        def setup(self):
            self.selector = chosen

    with pytest.raises(pine.RunError, match=complaint):
        inline(1).run(Wrong)


def test_a_buffer_waits_and_fills_until_its_subtask_is_chosen(three):
    class Receiver(pine.Subtask):
        notes = pine.Messages(step=np.int32)

        def inceval(self, inbox):
            self.program.batches.append(inbox.notes["step"].tolist())

        def staleness(self, inbox):
            self.program.peeks.append(len(inbox.notes))
            return 1

    class Sender(pine.Subtask):
        def peval(self):
            self.inceval(None)

        def inceval(self, inbox):
            self.subtask(Receiver).notes.to_owners([self.fragment.inner], step=self.superstep)
            self.pending = self.superstep < 3

        def staleness(self, inbox):
            return 0

    class Both(pine.Program):
        subtasks: ClassVar = {"receiver": Receiver, "sender": Sender}

        def setup(self):
            self.batches, self.peeks = [], []

        def assemble(self):
            return [self.peeks, self.batches]

        def combine(self, shares):
            return [[peeks, sorted(chain(*batches)), len(batches)] for peeks, batches in shares]

    results = three.run(Both).result
    # Each worker's first mirror belongs to the lowest other worker.
    assert results == [[[2, 4, 6], [0, 0, 1, 1, 2, 2, 3, 3], 1], [[1, 2, 3], [0, 1, 2, 3], 1], [[], [], 0]]
