"""Aggregators, messages, untimed preparation and per-vertex results, as an algorithm sees them."""

import numpy as np
import pytest

import pine
from pine import progress, stopwatch


@pytest.fixture(scope="module")
def session():
    graph = pine.read_graph([(9, 10), (10, 100), (100, 9)])
    with pine.Session(graph, 3, transport="inline", partition=[0, 1, 2]) as session:
        yield session


def test_an_added_value_lasts_one_superstep_and_a_held_one_stays(session):
    class Totals(pine.Subtask):
        added = pine.Aggregator(int, "sum")
        held = pine.Aggregator(float, "max", size=2)
        rows = pine.Aggregator(int, "stack")

        def peval(self):
            worker, self.seen, self.reactions = self.fragment.worker, [], 0
            self.added.add(worker)
            self.added.add(10)
            self.held.hold([worker, -worker])
            self.rows.hold(worker + 1)
            self.pending = True

        def inceval(self, inbox):
            self.seen.append([self.added.value, self.held.value.tolist(), self.rows.value.tolist()])
            self.pending = self.superstep < 2

        def after_superstep(self):
            self.reactions += 1

        def assemble(self):
            return [self.seen, self.reactions]

    assert session.run(Totals).result == [[[33, [2, 0], [1, 2, 3]], [0, [2, 0], [1, 2, 3]]], 1]


def test_messages_reach_owners_and_mirrors_under_their_local_numbers(session):
    class Greet(pine.Subtask):
        up = pine.Messages(position=int)
        down = pine.Messages(position=int)

        def peval(self):
            self.up.to_owners(range(self.fragment.size), position=self.fragment.order)
            self.down.to_mirrors(0, position=self.fragment.order[0])
            self.down.to_mirrors([], position=[])

        def inceval(self, inbox):
            for name, messages in vars(inbox).items():
                assert np.array_equal(self.fragment.order[messages["vertex"]], messages["position"])
                self.count(name, len(messages))

        def assemble(self):
            pass

    assert session.run(Greet).stats.counts == {"up": 9, "down": 6}


def test_equal_messages_share_one_dtype():
    assert pine.Messages(distance=float).dtype is pine.Messages(distance="float64").dtype


def test_untimed_work_is_reported_and_off_the_clock(session):
    class Prepares(pine.Subtask):
        def setup(self):
            if not self.kept:
                with self.untimed("Making room"):
                    self.kept["depth"] = stopwatch.untimed.depth

        def assemble(self):
            return self.kept["depth"]

    reports = []
    with progress.listening(lambda *report: reports.append(report)):
        assert [session.run(Prepares).result for _ in range(2)] == [1, 1]
    assert reports == [("begin", "Making room"), ("end", "Making room")] * 3


def test_a_per_vertex_result_is_a_mapping_in_id_order(session):
    class Next(pine.Subtask):
        def assemble(self):
            position = self.fragment.order[0]
            return self.per_vertex([position + 1 if position < 2 else -1], missing=-1, as_ids=True)

    result = session.run(Next).result
    assert list(result.items()) == [("9", "10"), ("10", "100"), ("100", None)]
    assert result == result.to_dict()
    assert (result[10], result.get("11"), "x" in result) == ("100", None, False)
    assert result.array.tolist() == [1, 2, -1]
    assert result.to_table().to_pydict() == {"id": ["9", "10", "100"], "value": ["10", "100", None]}
