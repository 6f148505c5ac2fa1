"""Threads in sessions: with ranks and replicas, after failures, and under the checker."""

import os

import numpy as np
import pytest
from parallel_distances import ParallelDistances
from reference import distances

import pine
import pine.testing
from pine.kernels import atomic_add, share

GENERATE = {"vertices": 20_000, "edges": 100_000, "weights": [1, 9]}


@pine.kernel(allocates=False)
def add_plainly(part, edges, totals):
    for edge in range(edges.offsets[part.start], edges.offsets[part.stop]):
        totals[edges.neighbors[edge]] += 1


@pine.kernel(allocates=False)
def add_atomically(part, edges, totals):
    for edge in range(edges.offsets[part.start], edges.offsets[part.stop]):
        atomic_add(totals, edges.neighbors[edge], 1, part)


class InDegrees(pine.Subtask):
    totals = pine.Variable(np.int64, "sum")
    add = staticmethod(add_atomically)

    def peval(self):
        share(self.threads, self.add, self.fragment.inner, 64, self.fragment.out_edges, self.totals)

    def inceval(self, inbox):
        pass

    def assemble(self):
        return self.per_vertex(self.totals)


class RacyInDegrees(InDegrees):
    add = staticmethod(add_plainly)


def test_check_catches_a_plain_sum_on_a_shared_array():
    pine.testing.check(InDegrees)
    pine.testing.check(RacyInDegrees, threads=1)
    with pytest.raises(
        pine.testing.Failure, match="add_plainly, two threads changed the same place"
    ) as caught:
        pine.testing.check(RacyInDegrees)
    failure = caught.value
    assert failure.threads > 1 and f"threads={failure.threads}" in str(failure)
    assert len(failure.graph.edges) <= 2


def test_the_tutorials_algorithm_is_right_on_watched_and_real_threads():
    pine.testing.check(ParallelDistances, reference=distances, trials=10)
    with pine.Session(pine.read_graph(generate=GENERATE), threads=4) as session:
        found, expected = (session.run(each, source=0).result.array for each in (ParallelDistances, "sssp"))
    assert np.array_equal(found, expected) and np.isfinite(found).sum() > 10_000


def test_a_plugin_may_have_its_own_threads():
    class Assigns(pine.Subtask):
        def assemble(self):
            self.threads = "mine"
            return self.threads

    class Declares(pine.Subtask):
        threads = pine.Argument(int)

        def assemble(self):
            return self.threads

    with pine.Session(pine.read_graph([(1, 2)])) as session:
        assert (session.run(Assigns).result, session.run(Declares, threads=9).result) == ("mine", 9)


@pytest.mark.parametrize("threads", [0, 1.5, True, "2", 5000])
def test_a_bad_count_is_refused(threads):
    with pytest.raises(pine.InputError, match="threads must be"):
        pine.Session(pine.read_graph([(1, 2)]), threads=threads)


PRELUDE = f"""
import os, signal, threading, pine

class Size(pine.Subtask):
    def assemble(self):
        return self.threads.size

graph = dict(generate={GENERATE})
def distances(session):
    return session.run("sssp", source=0).result.array.tolist()
"""


def test_ranks_and_replicas_share_the_cores_and_give_the_same_bits(processes):
    script = """
with pine.Session(graph, threads=1) as session:
    expected = distances(session)
for settings in (dict(), dict(workers=2), dict(replicas=2), dict(workers=2, threads=3)):
    with pine.Session(graph, **settings) as session:
        print(session.run(Size).result, distances(session) == expected)
"""
    cores = pine.cores.usable_cores()
    expected = [f"{count} True" for count in (cores, max(cores // 2, 1), max(cores // 2, 1), 3)]
    assert processes.output(PRELUDE + script, OMP_NUM_THREADS="").splitlines() == expected


def test_an_outside_launchers_ranks_have_threads(processes):
    script = """
for threads in (None, 3):
    with pine.Session(graph, threads=threads) as session:
        print(session.run(Size).result, sum(filter(float("inf").__gt__, distances(session))))
"""
    first, second = processes.output(
        PRELUDE + script, [processes.mpiexec, "-n", 2], OMP_NUM_THREADS=""
    ).splitlines()
    assert first.split()[0] == str(max(pine.cores.usable_cores() // 2, 1))
    assert second.split() == ["3", first.split()[1]]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this platform has no fork")
def test_the_next_query_runs_after_a_time_limit_ctrl_c_and_a_fork(processes):
    script = """
def count_threads():
    return sum(thread.name == "pine" for thread in threading.enumerate())

limited = pine.Session(graph, threads=3, time_limit=0.2)
try:
    limited.run("pagerank", iterations=10**9)
except pine.RunError as error:
    print(error, limited.run(Size).result)
limited.close()

session = pine.Session(graph, threads=3)
expected = distances(session)
threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    session.run("pagerank", iterations=10**9)
except KeyboardInterrupt:
    print("interrupted", distances(session) == expected, count_threads(), flush=True)
if not os.fork():
    print("fork", distances(session) == expected, count_threads(), flush=True)
    session.close()
    os._exit(0)
os.wait()
print("parent", distances(session) == expected)
session.close()
print(count_threads())
"""
    assert processes.output(PRELUDE + script).splitlines() == [
        "the query passed its time limit of 0.2 s 3",
        "interrupted True 2",
        "fork True 2",
        "parent True",
        "0",
    ]
