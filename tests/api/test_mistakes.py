"""An author's mistakes either work, or get a short message at the author's line."""

import linecache

import numpy as np
import pytest
from numba.core.errors import TypingError

import pine
import pine.testing

FACTOR = 2


def run(algorithm, workers=2, **options):
    graph = pine.read_graph([(vertex, (vertex + 1) % 40, 1.5) for vertex in range(40)])
    return pine.Session(graph, workers, transport="inline", partition="hash", **options).run(algorithm).result


def warned_line(algorithm, message, **options):
    with pytest.warns(pine.PineWarning, match=message) as caught:
        run(algorithm, **options)
    assert caught[0].filename == __file__
    return linecache.getline(__file__, caught[0].lineno).strip()


class Idle(pine.Subtask):
    def inceval(self, inbox):
        pass

    def assemble(self):
        return None


def test_a_change_to_the_fragment():
    class Doubling(Idle):
        def peval(self):
            weights = self.fragment.out_edges.weights
            weights *= 2

    class Nudging(Idle):
        def peval(self):
            self.fragment.in_edges.weights[7] = 0

    assert warned_line(Doubling, r"changed fragment\.out_edges\.weights") == "class Doubling(Idle):"
    assert warned_line(Nudging, r"fragment\.in_edges\.weights", workers=1, seed=0) == "class Nudging(Idle):"


@pine.kernel(allocates=False)
def scaled(value):
    return value * FACTOR


@pine.kernel
def scaled_twice(value):
    return scaled(scaled(value))


def test_a_changed_global_reaches_the_kernels_of_the_next_session(monkeypatch):
    class Scaling(Idle):
        def assemble(self):
            return scaled_twice(1)

    assert run(Scaling) == 4
    monkeypatch.setitem(globals(), "FACTOR", 3)
    assert run(Scaling) == 9
    monkeypatch.undo()
    assert run(Scaling) == 4


def test_a_reset_by_hand():
    class Resetting(Idle):
        label = pine.Variable(np.int64, "min")

        def peval(self):
            self.label[self.fragment.inner :] = 5

        def inceval(self, inbox):
            self.label[:] = 99
            self.label[self.fragment.inner :] = 5

    with pytest.raises(pine.RunError, match=r"(?s)from 5 to 99.*self\.reset in pine.phases"):
        run(Resetting, seed=0)


def test_hooks_and_flags_that_nothing_reads(recwarn):
    class Reacting(Idle):
        def after_superstep(self):
            pass

    class Whole(pine.Program):
        subtasks = {"reacting": Reacting}  # noqa: RUF012
        assemble = Idle.assemble

    class Passing(Whole):
        def after_superstep(self):
            self.subtask(Reacting).after_superstep()

    class Waiting(Passing):
        def setup(self):
            self.pending = True

    run(Passing)
    assert not recwarn
    assert warned_line(Whole, "only the program's after_superstep") == "def after_superstep(self):"
    assert warned_line(Waiting, "only a subtask can be pending") == "self.pending = True"


def test_a_write_to_a_mirror_that_is_never_shipped(recwarn):
    class Starting(Idle):
        label = pine.Variable(np.int64, "replace")

        def peval(self):
            self.label[:] = self.fragment.order

    class Pushing(Starting):
        def peval(self):
            self.label[self.fragment.out_edges.neighbors] = self.fragment.worker + 1

    run(Starting, seed=0)
    assert not recwarn
    assert warned_line(Pushing, "Pushing.peval wrote a mirror of 'label'", seed=0) == "def peval(self):"


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (lambda self: self.hops.to_owners(0, hops=2.7), "the field 'hops' is int32, so 2.7 became 2"),
        (lambda self: self.hops.to_owners([0], hops=np.array([2**40])), "1099511627776 became 0"),
        (lambda self: self.total.add(0.9), "the aggregator is int32, so 0.9 became 0"),
        (lambda self: self.total.add(np.int64(2**40)), "1099511627776 became 0"),
        (lambda self: self.total.hold(1.5), "1.5 became 1"),
    ],
)
def test_a_value_that_is_cut_down(step, message, recwarn):
    class Exact(Idle):
        hops = pine.Messages(hops=np.int32)
        total = pine.Aggregator(np.int32, "sum")
        least = pine.Aggregator(np.int64, "min")

        def peval(self):
            self.hops.to_owners([0, 1], hops=[2.0, 3.0])
            self.total.add(4.0)
            self.least.add(3)
            self.least.add(np.inf)

    run(Exact)
    assert not recwarn
    assert warned_line(type("Cutting", (Exact,), {"peval": step}), message).startswith("(lambda self:")


@pytest.mark.parametrize("seed", [None, 0])
def test_none_as_a_vertex(seed):
    class Distances(Idle):
        distance = pine.Variable(float, "min")

        def peval(self):
            self.distance[self.fragment.find("3")] = 0

    class Several(Idle):
        distance = pine.Variable(float, "min", shape=2)

        def peval(self):
            source = self.fragment.find("3")
            self.distance[source, 1] = 0

    with pytest.raises(pine.RunError, match=r'(?s)fragment.find\("3"\)\] = 0.*None as an index'):
        run(Distances, seed=seed)
    with pytest.raises(pine.RunError, match="None as an index"):
        run(Several, seed=seed)


def test_a_program_that_tests_for_none_gets_a_plain_array():
    class Careful(Idle):
        distance = pine.Variable(float, "min")

        def assemble(self):
            if (source := self.fragment.find("3")) is not None:
                self.distance[source] = 0
            return type(self.distance) is np.ndarray

    assert run(Careful)


@pytest.mark.parametrize("workers", [1, 2])
def test_phases_that_are_driven_by_hand(workers):
    class Stopping(pine.Subtask):
        label = pine.Variable(np.int64, "replace")
        total = pine.Aggregator(np.int64, "sum")
        assemble = Idle.assemble

        def setup(self):
            self.phases = self.each_phase()

        def on_quiet(self):
            next(self.phases, None)

        def each_phase(self):
            self.label[:] = 1
            for _ in range(3):
                yield

    class Adding(Stopping):
        def each_phase(self):
            self.total.add(1)
            self.pending = True
            yield
            self.found = self.total.value

    assert warned_line(Stopping, "phases at a yield.*pine.phases", workers=workers) == "def on_quiet(self):"
    assert warned_line(Adding, "use hold or pine.reduce", workers=workers) == "self.found = self.total.value"


def test_a_watched_variable_computes_as_a_plain_array():
    class Summing(Idle):
        count = None
        value = pine.Variable(np.int64, "sum")

        def assemble(self):
            self.value += 0
            made = [
                self.value.sum(),
                self.value + 1,
                self.value[:1],
                self.value.copy(),
                scaled_twice(self.value[0]),
            ]
            return [type(each).__name__ for each in made]

    assert run(Summing, seed=0) == run(Summing)


@pytest.mark.parametrize("workers", [1, 3])
def test_sets_travel(workers):
    class Gathering(Idle):
        def assemble(self):
            return {frozenset([(vertex, 1)]) for vertex in self.fragment.ids(range(self.fragment.inner))}

        def combine(self, shares):
            return set.union(*shares)

    assert run(Gathering, workers) == {frozenset([(str(vertex), 1)]) for vertex in range(40)}


@pine.kernel
def float_index(values):
    return values[values[0]]


@pine.kernel
def calls_float_index(values):
    return float_index(values) + 1


@pine.kernel(allocates=False)
def makes_an_array(values):
    return np.zeros(3)[0]


@pine.kernel(allocates=False)
def doubles(values):
    values[0] = 1
    values[:] = values * 2


@pine.kernel
def misspells(values):
    return values.lenght


@pine.kernel
def walks(edges):
    return len(list(edges.of(0)))


def test_a_kernel_is_told_how_to_read_edges():
    with pytest.raises(TypingError, match=r"edges\.offsets\[vertex\]"):
        walks(pine.read_graph([(1, 2)]).fragments()[0].out_edges)


@pytest.mark.parametrize(
    ("kernel", "reason", "line"),
    [
        (float_index, "an index must be an integer, and this one is float64", "return values[values[0]]"),
        (calls_float_index, "an index must be an integer", "return values[values[0]]"),
        (makes_an_array, "allocates=False rules out", "return np.zeros(3)[0]"),
        (doubles, "allocates=False rules out", "values[:] = values * 2"),
        (misspells, "Unknown attribute 'lenght'", "return values.lenght"),
    ],
)
def test_a_kernel_that_does_not_compile(kernel, reason, line):
    with pytest.raises(TypingError, match=reason) as caught:
        kernel(np.zeros(3))
    _, place, source, _ = str(caught.value).splitlines()
    assert (__file__ in place, source.strip()) == (True, line)
