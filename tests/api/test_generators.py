"""Phases that the runtime drives, and what their yields bring back."""

from collections import Counter

import numpy as np
import pytest

import pine

VERTICES = 12


class Rounds(pine.Subtask):
    """Has no inceval, and sets no pending."""

    seen = pine.Variable(np.int64, "replace")
    notes = pine.Messages(sender=np.int64)

    @pine.phases
    def run(self):
        fragment = self.fragment
        own = fragment.order[: fragment.inner]
        for _ in range(3):
            yield
        self.seen[: fragment.inner] = own + 100
        self.notes.to_positions((own + 5) % VERTICES, sender=own)
        notes, total = yield self.notes, pine.reduce(own.sum(), "sum")
        assert (self.seen == fragment.order + 100).all()
        assert (
            sorted((notes["sender"] + 5) % VERTICES) == sorted(fragment.order[notes["vertex"]]) == list(own)
        )
        self.found = [total, *(yield from self.merges(own))]

    def merges(self, own):
        least = yield pine.reduce((-own.max(), "last") if len(own) else None, "min")
        counts = yield pine.reduce(np.bincount(own % 2, minlength=2), "sum")
        workers = yield pine.reduce(self.fragment.worker, "stack")
        assert workers == list(range(self.fragment.workers))
        return least, counts.tolist(), (yield pine.reduce(None, "max"))

    def assemble(self):
        return self.found


def keyed_values(position):
    random = np.random.default_rng(position)
    keys = random.integers(-20, 3000, 700 * position) << random.choice([0, 20, 50], 700 * position)
    return keys, random.integers(-(2**50), 2**50, (len(keys), 2))


class Totals(pine.Subtask):
    @pine.phases
    def run(self):
        given = [keyed_values(position) for position in self.fragment.order[: self.fragment.inner]]
        keys, rows = map(np.concatenate, zip(*given, strict=True)) if given else ([], np.empty((0, 2)))
        sums, least, counts = yield (
            pine.reduce_by_key(keys, rows, "sum"),
            pine.reduce_by_key(keys, rows[:, 0].astype(float), "min"),
            pine.reduce_by_key(keys, True, "sum"),
        )
        assert sums.dtype == np.int64
        self.found = np.column_stack([np.array(keys, int), sums, least.astype(int), counts])

    def assemble(self):
        return self.found

    def combine(self, shares):
        return set(map(tuple, np.concatenate(shares).tolist()))


@pytest.fixture(scope="module")
def totals():
    first, second, counts, least = Counter(), Counter(), Counter(), {}
    for keys, rows in map(keyed_values, range(VERTICES)):
        for key, row in zip(keys.tolist(), rows.tolist(), strict=True):
            first[key] += row[0]
            second[key] += row[1]
            counts[key] += 1
            least[key] = min(least.get(key, row[0]), row[0])
    return {(key, first[key], second[key], least[key], counts[key]) for key in counts}


ROUNDS = [66, (-11, "last"), [6, 6], None]


@pytest.mark.parametrize(("workers", "seed"), [(1, None), (2, None), (3, 1), (6, 2), (14, None)])
def test_yields_bring_back_the_same_at_every_worker_count(inline, totals, workers, seed):
    session = inline(workers, seed=seed)
    assert session.run(Rounds).result == ROUNDS
    assert session.run(Totals).result == totals


def test_yields_on_ranks(ranks, totals):
    assert ranks.run(Rounds).result == ROUNDS
    assert ranks.run(Totals).result == totals


def leading(generator):
    members = {"notes": pine.Messages(), "run": pine.phases(generator), "assemble": lambda self: 0}
    return type("Wrong", (pine.Subtask,), members)


def ends_early(self):
    if self.fragment.worker:
        yield


def asks_alone(self):
    yield pine.reduce_by_key([1, 2, 3], 1, "sum") if self.fragment.worker == 1 else None


def merges_otherwise(self):
    yield pine.reduce(1, "sum" if self.fragment.worker else "min")


def mixes_types(self):
    yield pine.reduce_by_key([1], 1 if self.fragment.worker else 0.5, "sum")


def yields_a_number(self):
    yield 3


def drops_messages(self):
    self.notes.to_positions(0)
    yield


def has_float_keys(self):
    yield pine.reduce_by_key([0.5], 1, "sum")


def fails_on_one(self):
    yield pine.reduce(1 / self.fragment.worker, "sum")


@pytest.mark.parametrize(
    ("generator", "message"),
    [
        (ends_early, "has ended on worker 0, while another is at a yield"),
        (asks_alone, r"asks for \[\] on worker 0, and for \['reduce_by_key by sum'\] on worker 1"),
        (merges_otherwise, "must pass the same yields"),
        (mixes_types, "values of one dtype"),
        (yields_a_number, "must yield nothing, .* not 3"),
        (drops_messages, "needs an inceval method, or a yield that names its messages"),
        (has_float_keys, "keys must be a list of integers"),
        (fails_on_one, "ZeroDivisionError"),
    ],
)
def test_a_wrong_yield_fails_and_the_next_query_runs(three, generator, message):
    with pytest.raises(pine.RunError, match=message):
        three.run(leading(generator))
    assert three.run(Rounds).result == ROUNDS


def test_limits_stop_a_generator(inline):
    def yields_for_ever(self):
        while True:
            yield

    def never_yields(self):
        while True:
            pass
        yield

    with pytest.raises(pine.RunError, match="limit of 20 supersteps"):
        inline(1, superstep_limit=20).run(leading(yields_for_ever))
    with pytest.raises(pine.RunError, match="time limit"):
        inline(1, time_limit=0.05).run(leading(never_yields))


def test_only_a_marked_method_leads(inline):
    class Older(pine.Subtask):
        def phases(self):
            yield "mine"

        def assemble(self):
            return list(self.phases())

    class Shorter(Rounds):
        def run(self):
            self.found = yield pine.reduce(1, "sum")

    assert inline().run(Older).result == ["mine"]
    assert inline().run(Shorter).result == 3
    with pytest.raises(TypeError, match="takes a method that has a yield"):
        pine.phases(Older.assemble)
    with pytest.raises(TypeError, match=r"both pine\.phases and on_quiet"):
        type("Both", (Rounds,), {"on_quiet": lambda self: None})
    whole = type("Whole", (pine.Program,), {"subtasks": {"rounds": Rounds}, "assemble": lambda self: 0})
    with pytest.warns(pine.PineWarning, match="only the program's phases"):
        inline().run(whole)
