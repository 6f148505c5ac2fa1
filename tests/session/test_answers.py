"""Answers and sessions in the company of `multiprocessing`, and when memory runs out."""

import pickle
import sys

import pytest

import pine


@pytest.mark.parametrize(("algorithm", "query"), [("wcc", {}), ("path", {"source": 0, "target": 2999})])
def test_an_answer_survives_pickling(algorithm, query):
    with pine.Session(pine.read_graph([(at, at + 1) for at in range(2999)])) as session:
        answer = session.run(algorithm, **query)
    copy = pickle.loads(pickle.dumps(answer))
    assert (copy.query, copy.stats, str(copy)) == (answer.query, answer.stats, str(answer))
    assert dict(copy.result) == dict(answer.result) and copy.to_table().equals(answer.to_table())


def test_a_fork_during_a_query_gets_an_error_and_does_not_hang(processes):
    script = """
        import os, threading, pine

        entered, may_go_on = threading.Event(), threading.Event()

        class Waits(pine.Subtask):
            def assemble(self):
                entered.set()
                return may_go_on.wait()

        session = pine.Session(pine.read_graph([(1, 2)]))
        threading.Thread(target=session.run, args=[Waits]).start()
        entered.wait()
        if not os.fork():
            try:
                session.run(Waits)
            except pine.RunError as error:
                print(error, flush=True)
            os._exit(0)
        os.wait()
        may_go_on.set()
    """
    assert "this process is a fork" in processes.output(script)


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_answers_that_memory_cannot_hold_get_a_message_and_the_next_query_runs(processes):
    script = """
        import resource, pine

        with pine.Session(pine.read_graph([(at, at + 1) for at in range(30_000)])) as session:
            query = {"keywords": ["30000"], "tau": float("inf")}
            session.run("kws", **query, k=1)
            used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
            resource.setrlimit(resource.RLIMIT_AS, (used + (1 << 30),) * 2)
            try:
                session.run("kws", **query, k=10**9)
            except pine.RunError as error:
                print(error)
            print(session.run("kws", **query, k=1).result[0]["root"])
    """
    message, root = processes.output(script).splitlines()
    assert "ran out of memory" in message and "lower k or tau" in message and root == "30000"
