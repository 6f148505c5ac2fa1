"""`check` passes a right algorithm, and catches a wrong one of each kind on a small graph."""

import math
import re
from pathlib import Path

import algorithm_oracles
import distances
import networkx as nx
import numpy as np
import pytest
from distances import Distances

import pine
from pine.testing import Failure, SmallGraph, check, random_graphs

SMALL = random_graphs(20, vertices=5)


def failure_of(algorithm, *arguments, **options):
    with pytest.raises(Failure) as caught:
        check(algorithm, *arguments, **options)
    return caught.value


def replay(failure, algorithm):
    """Run the code that a failure ends with, and return its answer."""
    names = {"pine": pine, algorithm.__name__: algorithm}
    exec(str(failure).partition("To run it again:\n")[2], names)
    return names["answer"]


def test_a_whole_distributed_sssp_takes_25_lines_of_plain_python():
    assert len([line for line in Path(distances.__file__).read_text().splitlines() if line.strip()]) <= 25
    check(Distances, reference=algorithm_oracles.sssp, trials=15)


class IgnoresArrivals(Distances):
    def inceval(self, inbox):
        pass


def test_a_wrong_answer_is_shrunk_and_can_be_replayed():
    failure = failure_of(IgnoresArrivals, graphs=SMALL)
    assert (failure.kind, failure.workers, failure.seed) == ("answer", 2, None)
    assert (len(failure.graph.vertices), [edge[2] for edge in failure.graph.edges]) == (3, [1, 1])
    assert "is None, but should be 2" in str(failure)
    assert sorted(replay(failure, IgnoresArrivals).result.values(), key=str) == [0, 1, None]


class Doubles(Distances):
    def assemble(self):
        return self.per_vertex(2 * self.distance)


def test_only_a_reference_catches_what_is_wrong_at_every_worker_count():
    check(Doubles, trials=3)
    failure = failure_of(Doubles, reference=algorithm_oracles.sssp)
    assert (failure.kind, failure.workers, failure.partition, len(failure.graph.edges)) == (
        "answer",
        1,
        None,
        1,
    )


class Forgets(Distances):
    def inceval(self, inbox):
        self.distance[self.fragment.inner :] = math.inf
        super().inceval(inbox)


def test_a_variable_that_moves_against_its_merge_order():
    failure = failure_of(Forgets, graphs=SMALL)
    assert (failure.kind, failure.workers) == ("monotonicity", 2)
    assert len(failure.graph.vertices) <= 3
    movement = r"moved against its merge order 'min', from \d.0 to inf, at worker (\d)'s mirror of '(\w+)'"
    worker, vertex = re.search(movement, str(failure)).groups()
    assert failure.partition[vertex] == 1 - int(worker)
    with pytest.raises(pine.RunError, match="merge order"):
        replay(failure, Forgets)


class Restless(Distances):
    def inceval(self, inbox):
        super().inceval(inbox)
        self.pending = True


def test_a_run_that_passes_the_superstep_limit():
    failure = failure_of(Restless, graphs=SMALL, superstep_limit=40)
    assert (failure.kind, len(failure.graph.vertices), len(failure.graph.edges)) == ("termination", 2, 1)
    with pytest.raises(pine.RunError, match="40 supersteps"):
        replay(failure, Restless)


def test_a_loop_that_never_returns():
    class Spins(Distances):
        def peval(self):
            while True:
                pass

    failure = failure_of(Spins, time_limit=0.05)
    assert failure.kind == "termination"
    assert "time limit of 0.05 s" in str(failure)


def test_an_exception_keeps_its_traceback_and_cause():
    class NeedsAVertex(Distances):
        def setup(self):
            self.share = 1 / self.fragment.inner

    failure = failure_of(NeedsAVertex)
    assert (failure.kind, failure.workers, len(failure.graph.vertices)) == ("error", 2, 1)
    assert "1 / self.fragment.inner" in str(failure)
    assert isinstance(failure.__cause__, ZeroDivisionError)


class InDegrees(pine.Subtask):
    """Reads its sums in superstep 1, whether or not they have come."""

    arrived = pine.Variable(int, "sum")

    def peval(self):
        np.add.at(self.arrived, self.fragment.out_edges.neighbors, 1)
        self.pending = True

    def inceval(self, inbox):
        if self.superstep == 1:
            self.degrees = self.arrived.copy()

    def assemble(self):
        return self.per_vertex(self.degrees)


def test_delays_catch_an_undeclared_lockstep():
    failure = failure_of(InDegrees, graphs=SMALL)
    assert (failure.kind, len(failure.graph.edges)) == ("answer", 1)
    assert failure.seed is not None
    assert "lockstep = True" in str(failure)
    assert sum(replay(failure, InDegrees).result.values()) < 2 - failure.graph.directed
    check(type("Declared", (InDegrees,), {"lockstep": True}), trials=5)


def test_state_that_leaks_into_the_next_query():
    class Leaks(pine.Subtask):
        def assemble(self):
            self.kept["queries"] = self.kept.get("queries", 0) + 1
            return self.kept["queries"]

    failure = failure_of(Leaks)
    assert "leaves something behind" in str(failure)
    assert replay(failure, Leaks).result == 2


class Matches(pine.Subtask):
    word = pine.Argument(str)
    most = pine.Argument(int, 99)

    def assemble(self):
        return self.fragment.ids(self.fragment.matching(self.word))

    def combine(self, shares):
        return [vertex for share in shares for vertex in share]


def test_text_drawn_queries_defaults_and_views():
    asked = []

    def query(graph, random):
        return {"word": random.choice(random.choice(list(graph.vertices.values())).split())}

    def reference(graph, word, most):
        asked.append((word, most))
        return sorted(vertex for vertex, text in graph.vertices.items() if word in text.split())

    check(Matches, query, reference=reference, view=sorted, trials=6)
    assert len(asked) == 6
    assert len(set(asked)) > 1
    assert {most for _, most in asked} == {99}
    failure = failure_of(Matches, query)  # Unsorted, the ids come in the workers' order.
    assert list(failure.graph.vertices.values()) == [failure.query["word"]] * 2


def test_lists_of_vertices_are_drawn_and_needs_are_met():
    seen = []

    class Picky(pine.Subtask):
        needs = ("undirected", "weighted")
        seeds = pine.Argument(list[pine.Vertex], minimum=2, maximum=3)

        def assemble(self):
            seen.append(len(self.seeds))

    check(Picky, trials=12, workers=1)
    assert set(seen) == {2, 3}
    with pytest.raises(
        pine.InputError, match=r"needs a graph that is undirected and weighted, and graphs\[0\]"
    ):
        check(Picky, graphs=[[("a", "b")]])


def returning(result):
    return type("Constant", (pine.Subtask,), {"assemble": lambda self: result})


@pytest.mark.parametrize(
    ("result", "expected", "tolerance", "message"),
    [
        ({"a": np.array([1, 2])}, {"a": (1.0, 2.0)}, 0, None),
        (math.nan, math.nan, 0, None),
        (1.001, 1, 0.01, None),
        (1.001, 1, 0, "result is 1.001, but should be 1"),
        (2**60 + 1, 2**60, 0, "should be"),
        ({"a": [1, 2]}, {"a": [1, 3]}, 0, "result['a'][1] is 2, but should be 3"),
        ([1], [1, 2], 0, "result is [1], but should be [1, 2]"),
        ({}, {"a": None}, 0, "lacks the key 'a'"),
        ({"a": 1}, {}, 0, "has the unexpected key 'a'"),
        (None, 0, 0, "result is None"),
    ],
)
def test_comparison(result, expected, tolerance, message):
    options = {"reference": lambda graph: expected, "tolerance": tolerance, "graphs": [SmallGraph([], "a")]}
    if message:
        assert message in str(failure_of(returning(result), **options, workers=1, trials=1))
    else:
        check(returning(result), **options, workers=1, trials=1)


def test_a_users_own_graph_is_shrunk_too():
    failure = failure_of(IgnoresArrivals, {"source": 0}, graphs=nx.karate_club_graph())
    assert len(failure.graph.vertices) == 3
    assert "0" in failure.graph.vertices


def test_the_same_seed_gives_the_same_report():
    options = {"reference": algorithm_oracles.sssp, "workers": 1, "seed": 7}
    assert str(failure_of(Doubles, **options)) == str(failure_of(Doubles, **options))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": ()}, "workers must be"),
        ({"workers": 0}, "workers must be"),
        ({"trials": 0}, "trials must be"),
        ({"graphs": []}, "nothing would be checked"),
        ({"query": {"source": "nowhere"}}, "Leave source out"),
        ({"query": {"sorce": "a"}}, "Did you mean 'source'"),
    ],
)
def test_a_wrong_call_is_not_a_failure_of_the_algorithm(options, message):
    with pytest.raises(pine.InputError, match=message):
        check(Distances, **options)


def test_an_error_in_the_reference_says_what_it_was_given():
    graph = SmallGraph([("a", "a", 1)], ["a"], directed=False)
    with pytest.raises(nx.NetworkXNotImplemented) as caught:
        check(Distances, graphs=[graph], reference=lambda graph, source: nx.core_number(graph.to_networkx()))
    assert caught.value.__notes__ == [
        f"The reference raised this, not the algorithm. It was given {graph!r}",
        "and the arguments {'source': 'a'}",
    ]
    with pytest.raises(AttributeError, match=r"needs graph.to_networkx\(\)"):
        check(Distances, graphs=[graph], reference=lambda graph, source: nx.core_number(graph))


def test_a_reference_in_place_of_the_query_is_refused():
    with pytest.raises(pine.InputError, match="as reference="):
        check(Distances, lambda graph: {})


def test_a_difference_in_the_last_digit_is_told_of_tolerance():
    class Third(pine.Subtask):
        def assemble(self):
            return 0.1 + 0.2

    with pytest.raises(pine.testing.Failure, match="pass tolerance=1e-09"):
        pine.testing.check(Third, reference=lambda graph: 0.3)
    with pytest.raises(pine.testing.Failure) as caught:
        pine.testing.check(Third, reference=lambda graph: 0.4)
    assert "tolerance" not in str(caught.value)
