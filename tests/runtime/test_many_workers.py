"""Past a few workers, packets go only where there is something to say. An inline run models real cores."""

import numpy as np
import pytest
from session_fixtures import PATIENCE

import pine
from pine.runtime import forecast

WORKERS = 7


class Relay(pine.Subtask):
    """Passes some records from each worker to the next, `laps` times round, and sums on the way."""

    laps = pine.Argument(int, 1)
    size = pine.Argument(int, 1)
    baton = pine.Messages(hops=np.int64)
    seen = pine.Aggregator(np.int64, "sum")

    def peval(self):
        self.total = 0
        if self.fragment.worker == 0:
            self.pass_on(np.zeros(self.size, self.baton.dtype))

    def inceval(self, inbox):
        self.seen.add(len(inbox.baton))
        if inbox.baton["hops"][0] < self.laps * self.fragment.workers:
            self.pass_on(inbox.baton.copy())

    def pass_on(self, records):
        records["hops"] += 1
        self.baton.to_workers(
            np.full(len(records), (self.fragment.worker + 1) % self.fragment.workers), records
        )

    def after_superstep(self):
        self.total += int(self.seen.value)

    def assemble(self):
        return self.total


@pytest.fixture(scope="module")
def many(ring):
    with pine.Session(ring, WORKERS, partition="hash", time_limit=PATIENCE) as session:
        yield session


@pytest.mark.parametrize("size", [1, 50_000])
def test_a_superstep_costs_its_parcels_and_a_tree(many, inline, size):
    for session in (many, inline(WORKERS)):
        one, three = (session.run(Relay, laps=laps, size=size) for laps in (1, 3))
        assert (one.result, three.result) == (WORKERS * size, 3 * WORKERS * size)
        each = (three.stats.packets - one.stats.packets) / (three.stats.supersteps - one.stats.supersteps)
        assert each == 1 + 2 * (WORKERS - 1)


def test_every_worker_may_talk_to_every_other_and_a_failure_reaches_all(many, inline):
    class Fails(Relay):
        def inceval(self, inbox):
            assert self.fragment.worker != 5, "on purpose"
            super().inceval(inbox)

    with pytest.raises(pine.RunError, match=r"worker 5 failed"):
        many.run(Fails)
    for algorithm in ("pagerank", "wcc"):
        assert many.run(algorithm).result.to_dict() == inline(1).run(algorithm).result.to_dict()


def test_the_model_takes_each_supersteps_slowest_worker():
    model = forecast.Forecast(2)
    for busy, sent in (([3.0, 1.0], [(1, 40), (1, 900)]), ([0.5, 2.0], [(1, 7), (1, 60)])):
        model.busy = busy
        model.end_superstep(sent)
    figures = model.model(alone=0.25, gathered=1000)
    assert (figures["work"], figures["packets"], figures["bytes"]) == (5.25, 3, 1100)
    assert figures["seconds"] == pytest.approx(
        5.25 + 3 * figures["latency"] + 1100 / figures["bandwidth"], 1e-12
    )


def test_only_an_inline_run_of_several_workers_has_a_model(many, inline):
    stats = inline(WORKERS).run(Relay).stats
    assert 0 < stats.model["work"] < stats.seconds
    assert "model" not in many.run(Relay).stats and "model" not in inline(1).run("wcc").stats
