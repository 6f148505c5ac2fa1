"""Buffers, aggregators, termination and statistics."""

from typing import ClassVar

import numpy as np
import pytest

import pine
from pine.runtime import record
from pine.runtime.transport.packets import INLINE_BYTES


class Token(pine.Subtask):
    """Passes one message along the ring's edges."""

    hops = pine.Argument(int)
    token = pine.Messages(left=np.int32)

    def peval(self):
        self.visits = np.zeros(self.fragment.inner, np.int64)
        if (vertex := self.fragment.find("0")) is not None:
            self.visit(vertex, self.hops)

    def inceval(self, inbox):
        for vertex, left in inbox.token.tolist():
            self.visit(vertex, left)

    def visit(self, vertex, left):
        self.visits[vertex] += 1
        self.count("visits")
        if left:
            self.token.to_owners(
                [neighbor for neighbor, _ in self.fragment.out_edges.of(vertex)], left=left - 1
            )

    def assemble(self):
        return self.per_vertex(self.visits)


VISITS = {str(vertex): 2 if vertex < 6 else 1 for vertex in range(12)}


def test_a_query_goes_on_while_one_message_is_under_way(three):
    assert three.run(Token, hops=17).result.to_dict() == VISITS


@pytest.mark.parametrize("workers", [1, 2, 5])
def test_delayed_messages_and_those_to_oneself_keep_a_query_going(inline, workers):
    for seed in range(10):
        assert inline(workers, seed=seed).run(Token, hops=17).result.to_dict() == VISITS


def test_a_seed_gives_the_same_schedule_for_every_query(inline):
    session = inline(seed=4)
    first, second = ([event[:4] for event in session.run(Token, hops=17).timeline] for _ in range(2))
    assert first == second != [event[:4] for event in inline().run(Token, hops=17).timeline]


def test_pending_work_on_one_worker_keeps_a_query_going(three):
    class Lingers(pine.Subtask):
        runs = 0

        def peval(self):
            self.pending = self.fragment.worker == 2

        def inceval(self, inbox):
            self.runs += 1
            self.pending = self.runs < 7

        def assemble(self):
            return self.runs

        def combine(self, shares):
            return shares

    answer = three.run(Lingers)
    assert (answer.result, answer.stats.supersteps, answer.stats.messages) == ([0, 0, 7], 8, 0)


@pytest.mark.parametrize("length", [1, INLINE_BYTES // 8, INLINE_BYTES // 8 + 1, 100_000])
def test_each_kind_of_message_arrives_whole_and_in_its_senders_order(three, length):
    class AllToAll(pine.Subtask):
        odd = pine.Messages(sender=np.uint8)  # Five bytes, so that what follows needs padding.
        numbers = pine.Messages(number=np.int32)

        def peval(self):
            records = np.zeros(length, self.numbers.dtype)
            records["vertex"], records["number"] = self.fragment.worker, np.arange(length)
            for worker in range(3):
                self.odd.to_workers(worker, np.array([(0, self.fragment.worker)], self.odd.dtype))
                for part in np.array_split(records, 2):
                    self.numbers.to_workers(worker, part)
            records["number"] = -1  # Sending copies.

        def inceval(self, inbox):
            by_sender = [inbox.numbers["number"][inbox.numbers["vertex"] == sender] for sender in range(3)]
            self.whole = [np.array_equal(numbers, np.arange(length)) for numbers in by_sender]
            self.senders = sorted(inbox.odd["sender"].tolist())

        def assemble(self):
            return [self.senders, self.whole]

    answer = three.run(AllToAll)
    assert answer.result == [[0, 1, 2], [True] * 3]
    assert answer.stats.messages == 6 * (length + 1)
    assert 0 < answer.stats.bytes - 6 * (8 * length + 5) < 2000


def test_aggregators_reduce_over_the_workers(three):
    class Reduces(pine.Subtask):
        total = pine.Aggregator(np.int64, "sum")
        least = pine.Aggregator(float, "min")
        most = pine.Aggregator(np.int32, "max", size=2)
        rows = pine.Aggregator(np.int64, "stack")

        def peval(self):
            worker, self.seen = self.fragment.worker, []
            self.total.add(2**40)
            self.total.add(worker)
            self.least.add(worker + 0.5)
            self.most.hold([worker, -worker])
            self.rows.hold(10 + worker)
            self.pending = worker == 1

        def inceval(self, inbox):
            self.total.add(7)
            self.rows.hold(0)

        def after_superstep(self):
            self.seen.append(
                [self.total.value, self.least.value, self.most.value.tolist(), self.rows.value.tolist()]
            )

        def assemble(self):
            return self.seen

    # What was added ends with its superstep, and what is held stays, also on an idle worker.
    assert three.run(Reduces).result == [
        [3 * 2**40 + 3, 0.5, [2, 0], [10, 11, 12]],
        [7, np.inf, [2, 0], [10, 0, 12]],
    ]


def test_after_superstep_starts_the_next_phase(three):
    class Phase(pine.Subtask):
        def inceval(self, inbox):
            self.program.total.add(1)

    class Phases(pine.Program):
        subtasks: ClassVar = {"phase": Phase}
        total = pine.Aggregator(int, "sum")

        def setup(self):
            self.totals = []
            self.total.add(0)

        def after_superstep(self):
            self.totals.append(self.total.value)
            self.subtask(Phase).pending = len(self.totals) < 4

        def assemble(self):
            return self.totals

    assert three.run(Phases).result == [0, 3, 3, 3]


def test_statistics_and_the_timeline_agree(three):
    answer = three.run(Token, hops=17)
    stats, timeline = answer.stats, answer.timeline
    assert (stats.supersteps, stats.messages, stats.counts) == (18, 17, {"visits": 18})
    assert (stats.notifies, stats.pushes, stats.bounds) == (0, 0, {})
    runs = [(event.superstep, event.worker) for event in timeline if event.kind == "inceval"]
    assert sorted(runs) == [(step, step % 3) for step in range(1, 18)]
    assert [event.start for event in timeline] == sorted(event.start for event in timeline)
    for worker, times in enumerate(stats.workers):
        own = [event for event in timeline if event.worker == worker]
        assert all(0 <= event.start <= event.end for event in own)
        for name, seconds in [*times["busy"].items(), ("wait", times["idle"])]:
            assert seconds == pytest.approx(
                sum(event.end - event.start for event in own if event.name == name)
            )
    assert sum(stats.workers[0]["busy"].values()) + stats.workers[0]["idle"] <= stats.seconds


def test_one_worker_sends_nothing(inline):
    stats = inline(1).run(Token, hops=17).stats
    assert (stats.supersteps, stats.messages, stats.bytes) == (18, 0, 0)


def test_a_long_timeline_is_cut_but_its_totals_are_not(inline, monkeypatch):
    monkeypatch.setattr(record, "MOST_EVENTS", 5)
    answer = inline(1).run(Token, hops=17)
    assert (len(answer.timeline), answer.stats.supersteps, answer.stats.counts) == (5, 18, {"visits": 18})


def test_shares_keep_their_types_on_the_way(three):
    share = {
        "tuple": (1, ("a", None)),
        3: [2**70, -0.5, True],
        "array": np.arange(6, dtype="i2").reshape(2, 3),
    }

    class Shares(pine.Subtask):
        def assemble(self):
            return share

        def combine(self, shares):
            return shares[2]

    assert repr(three.run(Shares).result) == repr(share)


def test_large_arrays_reach_the_caller_whole_and_writable(three):
    class Large(pine.Subtask):
        def assemble(self):
            return np.arange(90_000.0).reshape(300, 300) + self.fragment.worker

        def combine(self, shares):
            return [shares[1], shares[2].T, shares[0][::2]]

    square = np.arange(90_000.0).reshape(300, 300)
    for got, expected in zip(three.run(Large).result, [square + 1, square.T + 2, square[::2]], strict=True):
        assert np.array_equal(got, expected) and got.flags.writeable


def test_eight_workers_on_few_cores_get_through_many_supersteps(ring):
    with pine.Session(ring, 8, partition="hash", time_limit=180) as session:
        result = session.run(Token, hops=12 * 25 - 1).result
    assert result.to_dict() == {str(vertex): 25 for vertex in range(12)}


def test_a_position_is_located_where_its_vertex_is_local(inline):
    class Locates(pine.Subtask):
        def assemble(self):
            local = {position: vertex for vertex, position in enumerate(self.fragment.order.tolist())}
            return self.fragment.locate(np.arange(-1, 13)).tolist() == [
                local.get(at, -1) for at in range(-1, 13)
            ]

    assert inline(6).run(Locates).result is True
