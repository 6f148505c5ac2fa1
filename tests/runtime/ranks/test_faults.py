"""Faults of the processes that a session starts."""

import ctypes
import gc
import json
import os
import signal
import stat
import sys
import time
from pathlib import Path

import numba
import numpy as np
import pytest
from session_fixtures import apart

import pine
from pine.runtime.supersteps import Limits


@pytest.fixture(scope="module")
def links(tmp_path_factory):
    path = tmp_path_factory.mktemp("faults") / "links.tsv"
    path.write_text("".join(f"{vertex}\t{vertex + 1}\n" for vertex in range(9)))
    return path


@pytest.fixture(scope="module")
def pair(links):
    keys = {"edges": links, "store": links.with_name("links.pine")}
    with pine.Session(keys, 2, partition="hash", retries=1, time_limit=180) as session:
        yield session


class Processes(pine.Subtask):
    def assemble(self):
        return [os.getpid(), self.fragment.inner]

    def combine(self, shares):
        assert sum(inner for _, inner in shares) == 10
        return [pid for pid, _ in shares]


@numba.njit  # It holds the interpreter's lock, so no thread of the worker can help.
def spin(state):
    while state[0] != 1:
        state[0] = state[0] * 2 % 1000


class Spins(Processes):
    fail = pine.Argument(bool, False)
    start = pine.Argument(int, 2)

    def peval(self):
        if self.fragment.worker == 1:
            spin(np.full(1, self.start))
        if self.fail:
            raise KeyError("while the other spins")


def processor_seconds(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def test_idle_workers_use_next_to_no_processor(pair):
    ids = pair.run(Processes).result
    before = sum(map(processor_seconds, ids))
    time.sleep(1)
    assert sum(map(processor_seconds, ids)) - before <= 0.05


def test_no_one_else_can_reach_the_workers(pair):
    pid = pair.run(Processes).result[0]
    address = Path(Path(f"/proc/{pid}/cmdline").read_text().split("\0")[-3])
    assert address.name == "control" and not address.exists(), "it is removed once the workers have connected"
    folder = address.parent.stat()
    assert (stat.S_IMODE(folder.st_mode), folder.st_uid) == (0o700, os.getuid())
    handles = {os.readlink(path) for path in Path(f"/proc/{pid}/fd").iterdir()}
    rows = [
        line.split() for table in Path("/proc/net").glob("tcp*") for line in table.read_text().splitlines()
    ]
    assert not [row[1] for row in rows if f"socket:[{row[9]}]" in handles], "a local worker opens a port"


def test_many_queries_leave_no_memory_or_handles_behind(pair):
    def census():
        # Python's cache of attribute look-ups keeps up to 4,096 unpickled names alive, in slots that depend
        # on their addresses. Python's own hunt for leaks empties it too.
        (getattr(sys, "_clear_internal_caches", None) or sys._clear_type_cache)()
        gc.collect()
        return [sys.getallocatedblocks(), len(os.listdir("/proc/self/fd"))]

    class Census(pine.Subtask):
        def assemble(self):
            return census()

        def combine(self, shares):
            return shares

    def batch(count):
        for number in range(count):
            if number % 100:
                assert pair.run(Chatters, number=number).result == number
            else:
                with pytest.raises(pine.RunError):
                    pair.run(Chatters, number=-1)
        return np.array([*pair.run(Census).result, census()])

    before = batch(100)
    blocks, handles = (batch(1000) - before).T
    assert blocks.max() < 100 and not handles.any()


class Chatters(pine.Subtask):
    number = pine.Argument(int)
    bound = pine.Channel("min")
    total = pine.Aggregator(int, "sum")

    def peval(self):
        if self.number < 0:
            raise ValueError
        self.bound.notify(self.number + self.fragment.worker)
        self.total.add(1)

    def assemble(self):
        return self.bound.value


def test_a_query_whose_worker_is_killed_runs_again(pair, tmp_path, processes):
    class DiesOnce(Processes):
        def peval(self):
            self.pending = True

        def inceval(self, inbox):
            if self.fragment.worker == 1 and not (tmp_path / "died").exists():
                (tmp_path / "died").touch()
                os.kill(os.getpid(), signal.SIGKILL)

    before = pair.run(Processes).result
    with pytest.warns(
        pine.PineWarning, match=r"Restarting the workers .*retry 1 of 1.*worker.* died"
    ) as caught:
        after = pair.run(DiesOnce).result
    assert [warning.filename for warning in caught] == [__file__]
    assert len({*before, *after}) == 4
    processes.wait_for(lambda: processes.are_gone(before))


def test_retries_are_bounded_and_a_crash_says_where(pair):
    class Crashes(Processes):
        def peval(self):
            if self.fragment.worker == 0:
                import resource

                resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
                ctypes.string_at(0)

    with pytest.warns(pine.PineWarning) as caught, pytest.raises(pine.RunError) as error:
        pair.run(Crashes)
    assert len(caught) == 1
    assert error.match(r"(?s)gave up after 2 tries.*Segmentation fault.*test_faults\.py\", line \d+ in peval")


def test_a_time_limit_stops_a_compiled_kernel(pair, monkeypatch, processes):
    before = pair.run(Processes).result
    pair.run(Spins, start=1)  # Leaves nothing but the kernel to pass the limit.
    monkeypatch.setattr(pair, "_limits", Limits(seconds=1))
    with pytest.raises(pine.RunError, match="time limit of 1 s"):
        pair.run(Spins)
    processes.wait_for(lambda: processes.are_gone(before))


def test_an_exception_does_not_wait_for_a_worker_that_is_in_a_kernel(pair):
    with pytest.raises(pine.RunError, match=r"(?s)worker 0 failed.*while the other spins"):
        pair.run(Spins, fail=True)
    assert len(pair.run(Processes).result) == 2


def test_workers_do_not_restart_on_another_graph(pair, links, processes):
    ids, original = pair.run(Processes).result, links.read_text()
    os.kill(ids[0], signal.SIGKILL)  # While it is idle.
    processes.wait_for(lambda: processes.are_gone(ids))
    links.write_text(original + "20\t21\n")
    try:
        with pytest.warns(pine.PineWarning), pytest.raises(pine.RunError, match="files have changed"):
            pair.run(Processes)
    finally:
        links.write_text(original)


def test_ctrl_c_and_a_killed_caller_leave_no_rank_behind(processes):
    script = processes.start(
        """
        import ctypes, os, pathlib, pine

        class Hangs(pine.Subtask):
            def peval(self):
                pathlib.Path(f"pid-{os.getpid()}").touch()
                while True:
                    ctypes.PyDLL(None).sleep(1000)  # Holds the interpreter's lock, as a kernel may.

        session = pine.Session([(1, 2)], workers=2, partition="hash")
        try:
            session.run(Hangs)
        except KeyboardInterrupt:
            print("interrupted", flush=True)
        session.run(Hangs)
        """,
        TMPDIR=str(processes.folder),
    )
    first = processes.marks(2)
    os.killpg(script.pid, signal.SIGINT)  # As a terminal does.
    processes.wait_for(lambda: processes.are_gone(first))
    both = processes.marks(4)
    script.kill()
    processes.wait_for(lambda: processes.are_gone(both) and not list(processes.folder.glob("pine-*")))
    done = processes.finish(script)
    assert (done.stdout, done.stderr) == ("interrupted\n", "")


KERNEL = """
import pine

@pine.kernel(allocates=False)
def double(count):
    return 2 * count

class Doubles(pine.Subtask):
    def assemble(self):
        return [double(self.fragment.inner), len(double.stats.cache_misses)]

    def combine(self, shares):
        return [sum(column) for column in zip(*shares)]
"""


def test_two_jobs_share_a_store_and_a_cold_cache(processes, links):
    processes.write("plugin.py", KERNEL)
    source = f"""
        import pine
        with pine.Session(dict(edges={str(links)!r}, store="shared.pine"), 2, partition="hash") as session:
            print(session.run("plugin.py:Doubles").result)
    """
    jobs = [processes.start(source, name=f"job{number}.py") for number in range(2)]
    done = [processes.finish(job) for job in jobs]
    assert [(job.returncode, job.stderr) for job in done] == [(0, "")] * 2
    # One of the four workers compiled, and the others waited for it.
    assert sorted(json.loads(job.stdout) for job in done) == [[20, 0], [20, 1]]
    assert pine.read_graph(processes.folder / "shared.pine").vertex_count == 10


def test_a_read_only_install_home_and_store(processes, links):
    alone = apart("--mount")
    frozen = processes.folder / "frozen"
    frozen.mkdir()
    (frozen / "plugin.py").write_text(KERNEL)
    pine.read_graph(links, store=frozen / "graph.pine").fragments(2, "hash")
    folders = {Path(pine.__file__).parent, Path(sys.prefix), frozen}
    freeze = "".join(f"mount --bind -o ro '{folder}' '{folder}' && " for folder in folders)
    output = processes.output(
        """
        import os, pine
        assert not os.access(pine.__file__, os.W_OK)
        with pine.Session("frozen/graph.pine", 2, partition="hash") as session:
            print(session.run("frozen/plugin.py:Doubles").result)
        """,
        [*alone, "sh", "-c", freeze + 'exec "$@"', "sh"],
        HOME=str(frozen),
        XDG_CACHE_HOME="",
        NUMBA_CACHE_DIR="",
        TMPDIR=str(processes.folder),
    )
    assert output == "[20, 1]\n"
