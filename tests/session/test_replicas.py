"""Replicas share a batch, and its answers come in the order asked."""

import itertools
import os
import queue
import signal
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from session_fixtures import PATIENCE

import pine


class Errand(pine.Subtask):
    number = pine.Argument(int)
    act = pine.Argument(str, "")
    path = pine.Argument(str, "")

    def peval(self):
        if self.act == "raise":
            raise KeyError("on purpose")
        if self.act == "warn" and self.fragment.worker == 0:
            warnings.warn(f"about {self.number}", pine.PineWarning, stacklevel=1)
        if self.act == "die once" and not Path(self.path).exists():
            Path(self.path).touch()
            os.kill(os.getpid(), signal.SIGKILL)
        if self.act == "meet":  # It ends only while another process is here too.
            (Path(self.path) / str(os.getpid())).touch()
            while len(os.listdir(self.path)) < 2:
                time.sleep(0.01)
        if self.act in ("hang once", "interrupt once") and not Path(self.path).exists():
            Path(self.path).touch()
            if self.act == "interrupt once":
                signal.raise_signal(signal.SIGINT)
            time.sleep(PATIENCE)
        self.pending = self.act == "forever"

    def inceval(self, inbox):
        self.pending = True

    def assemble(self):
        return os.getpid()

    def combine(self, shares):
        return {"number": self.number, "processes": shares}


def numbers(answers):
    return [answer.result["number"] for answer in answers]


@pytest.fixture(scope="module")
def pair(ring):
    with pine.Session(ring, replicas=2, superstep_limit=50, time_limit=PATIENCE) as session:
        yield session


@pytest.fixture(params=["one", "two"])
def session(request, inline):
    return request.getfixturevalue("pair") if request.param == "two" else inline(1, superstep_limit=50)


def test_two_queries_run_at_once(pair, tmp_path):
    answers = list(
        pair.run_many(Errand, [{"number": n, "act": "meet", "path": str(tmp_path)} for n in (0, 1)])
    )
    assert numbers(answers) == [0, 1]
    assert answers[0].result["processes"] != answers[1].result["processes"]


def test_answers_come_in_the_order_asked(session):
    assert numbers(session.run_many(Errand, ({"number": n} for n in range(700)))) == list(range(700))
    assert list(session.run_many(Errand, [])) == []


def test_an_endless_iterable_is_taken_as_it_is_needed(session):
    counter = itertools.count()
    answers = session.run_many(Errand, ({"number": n} for n in counter))
    assert numbers(itertools.islice(answers, 1000)) == list(range(1000))
    assert next(counter) <= 1000 + (2 * 400 if session.replicas > 1 else 0)
    assert session.run(Errand, number=-1).result["number"] == -1
    assert numbers(session.run_many(Errand, [{"number": 5}])) == [5]


def test_each_error_and_warning_comes_in_its_turn(session):
    acts = ["", "raise", "warn", "forever", ""]
    queries = [{"number": n, "act": act} for n, act in enumerate(acts)] + [
        {"numbre": 5},
        "six",
        {"number": 7},
    ]
    answers = session.run_many(Errand, queries)
    with warnings.catch_warnings(action="error"):
        assert next(answers).result["number"] == 0
        with pytest.raises(pine.RunError, match="on purpose"):
            next(answers)
    with pytest.warns(pine.PineWarning, match="about 2"):
        next(answers)
    with pytest.raises(pine.RunError, match="50 supersteps"):
        next(answers)
    assert next(answers).result["number"] == 4
    for text in ("numbre", "a query is a mapping"):
        with pytest.raises(pine.InputError, match=text):
            next(answers)
    assert numbers(answers) == [7]


def test_an_error_of_the_iterable_comes_after_the_answers_before_it(session):
    answers = session.run_many(Errand, ({"number": 6 // n} for n in (2, 1, 0)))
    assert numbers(itertools.islice(answers, 2)) == [3, 6]
    with pytest.raises(ZeroDivisionError):
        next(answers)


def test_a_batch_may_feed_another(session):
    answers = session.run_many(Errand, ({"number": n} for n in range(300)))
    for _ in range(2):
        answers = session.run_many(Errand, ({"number": 1000 + each.result["number"]} for each in answers))
    assert [(each.query["number"], each.result["number"]) for each in answers] == [
        (n, n) for n in range(2000, 2300)
    ]
    alone = ({"number": -session.run(Errand, number=n).result["number"]} for n in range(50))
    assert numbers(session.run_many(Errand, alone)) == [-n for n in range(50)]


def test_a_batch_may_wait_for_the_queries_of_another_thread(session):
    passed, is_waiting = queue.Queue(), queue.Queue()

    def queries():
        is_waiting.put(True)
        yield from iter(lambda: passed.get(timeout=PATIENCE), None)

    with ThreadPoolExecutor(1) as thread:
        second = thread.submit(lambda: numbers(session.run_many(Errand, queries())))
        is_waiting.get(timeout=PATIENCE)
        for answer in session.run_many(Errand, [{"number": n} for n in range(100)]):
            passed.put({"number": answer.result["number"]})
        passed.put(None)
        assert second.result() == list(range(100))


def test_the_reply_to_another_query_is_refused(pair, monkeypatch):
    pair.run(Errand, number=0)
    ranks, requests = pair._crew.crews[0].ranks, []

    def begin_the_first(request, time_limit, begin=ranks.begin):
        requests.append(request)
        return begin(requests[0], time_limit)

    with monkeypatch.context() as patch:
        patch.setattr(ranks, "begin", begin_the_first)
        pair.run(Errand, number=1)
        with pytest.raises(pine.RunError, match="another query"):
            pair.run(Errand, number=2)
    assert pair.run(Errand, number=3).result["number"] == 3


def test_an_answer_that_waited_for_the_caller_is_not_late(pair):
    crew, job = pair._crew.crews[0], pair._job(Errand, {"number": 1, "act": "warn"}, None)
    reply = crew.begin([job])
    crew.ranks.wait_for_any([reply])
    reply._limit = time.monotonic() - 2 * PATIENCE
    reply.link.wait = lambda until, wait=reply.link.wait: wait(until and time.monotonic() + PATIENCE)
    try:
        assert crew.finish(reply, job, warns=False)[0][0] == "result"
    finally:
        del reply.link.wait


@pytest.fixture
def interruptible():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_a_batch_goes_on_after_ctrl_c(session, pair, tmp_path, interruptible, monkeypatch):
    def interrupt_the_wait(replies):
        # A signal from the worker could land between two waits, where it stops no query.
        while not (tmp_path / "stopped").exists():
            time.sleep(0.01)
        monkeypatch.undo()
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(pair._crew.crews[0].ranks, "wait_for_any", interrupt_the_wait)
    stop = {"act": "hang once" if session is pair else "interrupt once", "path": str(tmp_path / "stopped")}
    answers, got = session.run_many(Errand, [{"number": n} | (stop if n == 0 else {}) for n in range(99)]), []
    with pytest.raises(KeyboardInterrupt):
        got += answers
    assert numbers([*got, *answers]) == list(range(99))


def test_a_batch_says_that_ctrl_c_ended_its_generator(session):
    def queries():
        yield from ({"number": n} for n in range(30))
        raise KeyboardInterrupt

    answers, got = session.run_many(Errand, queries()), []
    for error in (KeyboardInterrupt, pine.RunError):
        with pytest.raises(error):
            got += answers
    assert numbers(got) == list(range(30))


def test_a_killed_replica_loses_no_query(pair, tmp_path):
    queries = [
        {"number": n, "act": "die once" * (n == 70), "path": str(tmp_path / "died")} for n in range(200)
    ]
    with pytest.warns(pine.PineWarning, match="Restarting"):
        assert numbers(pair.run_many(Errand, queries)) == list(range(200))


def test_a_worker_that_is_interrupted_from_outside_counts_as_lost(pair):
    (process,) = pair.run(Errand, number=0).result["processes"]
    os.kill(process, signal.SIGINT)
    with pytest.warns(pine.PineWarning, match="Restarting"):
        assert pair.run(Errand, number=1).result["processes"] != [process]


def test_crews_of_two_workers_give_the_answers_of_one(ring, inline):
    queries = [{"source": str(vertex)} for vertex in range(12)]
    expected = [answer.result.to_dict() for answer in inline(1).run_many("bfs", queries)]
    with pine.Session(ring, 2, replicas=2, time_limit=PATIENCE) as session:
        answers = list(session.run_many("bfs", queries))
        assert len(session.run(Errand, number=0).result["processes"]) == 2
    assert [answer.result.to_dict() for answer in answers] == expected


def test_replicas_map_one_copy_of_the_graph_and_of_an_index():
    def mapped_file(array):
        address = array.__array_interface__["data"][0]
        for line in Path("/proc/self/maps").read_text().splitlines():
            span, _, _, device, inode = line.split()[:5]
            if int(span.split("-")[0], 16) <= address < int(span.split("-")[1], 16):
                return device, int(inode)

    class Mapped(pine.Subtask):
        def assemble(self):
            index = self.fragment.index("doubled", lambda own: {"ends": own.out_edges.neighbors * 2})
            return os.getpid(), mapped_file(self.fragment.out_edges.neighbors), mapped_file(index["ends"])

    with pine.Session(pine.read_graph(generate={"vertices": 500, "edges": 5000}), replicas=2) as session:
        (one, *files), (other, *same) = (answer.result for answer in session.run_many(Mapped, [{}, {}]))
    assert one != other and files == same and all(inode for _, inode in files)


@pytest.mark.parametrize("replicas", [0, -1, 1.5, "2", True])
def test_a_bad_count_is_refused(ring, replicas):
    with pytest.raises(pine.InputError, match="replicas must be a whole number"):
        pine.Session(ring, replicas=replicas)


def test_one_query_is_no_batch(inline):
    with pytest.raises(pine.InputError, match="run_many takes several"):
        inline().run_many(Errand, {"number": 1})


def test_ctrl_c_stops_every_replica_and_the_next_batch_runs(processes):
    script = """
        import os, pathlib, pine

        class Spins(pine.Subtask):
            spins = pine.Argument(bool)

            def assemble(self):
                if self.spins:
                    pathlib.Path(f"pid-{os.getpid()}").touch()
                while self.spins:
                    pass
                return "done"

        with pine.Session(pine.read_graph([(1, 2)]), replicas=2) as session:
            try:
                list(session.run_many(Spins, [{"spins": True}] * 5))
            except KeyboardInterrupt:
                print(*(answer.result for answer in session.run_many(Spins, [{"spins": False}] * 3)))
    """
    process = processes.start(script)
    replicas = processes.marks(2)
    os.killpg(process.pid, signal.SIGINT)
    done = processes.finish(process)
    assert (done.returncode, done.stdout) == (0, "done done done\n"), done.stderr
    processes.wait_for(lambda: processes.are_gone(replicas))


def test_the_ranks_of_an_outside_launcher_form_crews(processes):
    script = """
        import os, pine

        class Who(pine.Subtask):
            number = pine.Argument(int)

            def assemble(self):
                return os.getpid()

            def combine(self, shares):
                return self.number, tuple(shares)

        with pine.Session(pine.read_graph([(1, 2), (2, 3)]), replicas=2) as session:
            results = [answer.result for answer in session.run_many(Who, [{"number": n} for n in range(30)])]
        assert [number for number, _ in results] == list(range(30))
        print(session.workers, len({process for _, crew in results for process in crew}))
    """
    assert processes.output(script, [processes.mpiexec, "-n", 4]) == "2 4\n"
