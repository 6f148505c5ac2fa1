"""Ranks that an outside launcher starts, and launchers other than the one installed with PINE."""

import json
import os
import re
import signal
from pathlib import Path

import pytest
from session_fixtures import OPEN_MPI, apart

import pine


@pytest.fixture(params=["MPICH", "Open MPI"])
def launch(request, processes):
    if request.param == "MPICH":
        return [processes.mpiexec, "-n", 2], {}
    return [request.getfixturevalue("open_mpiexec"), "-n", 2], OPEN_MPI


TOUR = """
import json, os, time, warnings
import numpy as np
import pine

class Tour(pine.Subtask):
    act = pine.Argument(str, "")
    degree = pine.Variable(np.int64, "sum")

    def peval(self):
        import pine.runtime.transport.mpi
        pine.runtime.transport.mpi.CHUNK_BYTES = 10_001
        np.add.at(self.degree, self.fragment.out_edges.neighbors, 1)
        if self.fragment.worker == 1 and self.act == "speak":
            print("printed on 1")
            warnings.warn("warned on 1")
        if self.fragment.worker == 1 and self.act == "raise":
            raise KeyError("raised on 1")

    def inceval(self, inbox):
        pass

    def assemble(self):
        return self.per_vertex(self.degree)

class Clock(pine.Subtask):
    def assemble(self):
        return time.process_time()

    def combine(self, shares):
        return shares[1]

class Draws(Clock):
    def trees(self, result):
        return [pine.Tree("a walk", {"end": ["1", "3", "21"]})]

seen = {}
try:
    pine.Session("links.tsv", workers=3)
except pine.InputError as error:
    seen["count"] = str(error)
with pine.Session("links.tsv", partition="hash") as session:
    try:
        session.run(Tour, act="raise")
    except pine.RunError as error:
        seen["error"] = str(error)
    seen["workers"], seen["degrees"] = session.workers, session.run(Tour, act="speak").result.to_dict()
    before = session.run(Clock).result
    time.sleep(1)
    seen["idle"] = session.run(Clock).result - before
    undrawn = session.run(Draws)
seen["drawn"] = str(undrawn)
with pine.Session(pine.read_graph([("a", "b"), ("c", "b")]), partition="hash") as session:
    seen["second"] = session.run(Tour).result.to_dict()
print(json.dumps(seen))
raise SystemExit(7)
"""


def test_a_script_under_an_outside_launcher(processes, launch):
    edges = {(source, source * step % 20_000) for source in range(20_000) for step in (3, 7)}
    processes.write("links.tsv", "".join(f"{source}\t{target}\n" for source, target in edges))
    degrees = dict.fromkeys(map(str, range(20_000)), 0)
    for _, target in edges:
        degrees[str(target)] += 1
    done = processes.run(TOUR, launch[0], **launch[1])
    assert done.returncode == 7, done.stderr
    seen = json.loads(done.stdout)  # Only rank 0 wrote there, and once.
    assert (seen["workers"], seen["degrees"], seen["second"]) == (2, degrees, {"a": 0, "b": 2, "c": 0})
    assert "workers is 3, but the launcher started 2 ranks" in seen["count"]
    assert seen["error"].startswith("worker 1 failed") and seen["error"].endswith("KeyError: 'raised on 1'")
    assert done.stderr.count("printed on 1") == done.stderr.count("UserWarning: warned on 1") == 1
    assert seen["idle"] < 0.25
    assert re.search(r"(?s)a walk.*1.*3.*21.*end", seen["drawn"]), (
        "an answer is drawn after its session's end"
    )


def test_rank_0_outlives_the_others_and_its_status_is_the_jobs(processes, launch):
    source = """
        import atexit, sys, time
        import pine

        @atexit.register
        def linger():
            from mpi4py import MPI

            MPI.Finalize()  # The other rank then leaves.
            time.sleep(0.5)
            print("tidied up")

        pine.Session([(1, 2)])
        sys.exit(7)
    """
    done = processes.run(source, launch[0], **launch[1])
    assert (done.returncode, done.stdout) == (7, "tidied up\n"), done.stderr


def test_a_rank_that_never_joins_ends_the_job(processes):
    source = """
        import os
        if os.environ["PMI_RANK"] == "1":
            import pine
            pine.Session([(1, 2)])
    """
    done = processes.run(source, [processes.mpiexec, "-n", 2], PINE_START_TIMEOUT="0.1")
    assert done.returncode != 0
    assert "2 ranks did not find each other within 0.1 s" in done.stderr


def test_a_launcher_that_starts_nothing_runs_out_of_time(ring, monkeypatch):
    chatty = ["sh", "-c", "while echo queued; do sleep 0.01; done"]
    monkeypatch.setenv("PINE_START_TIMEOUT", "0.3")
    with pytest.raises(pine.RunError, match=r"did not start within 0\.3 s"):
        pine.Session(ring, 2, mpiexec=chatty)
    monkeypatch.setenv("PINE_START_TIMEOUT", "soon")
    with pytest.raises(pine.InputError, match="PINE_START_TIMEOUT must be a number"):
        pine.Session(ring, 2)


@pytest.mark.parametrize("library", ["MPICH", "Open MPI"])
def test_the_only_rank_of_another_launcher_starts_its_own_workers(processes, open_mpiexec, library):
    source = """
        import pine

        class Workers(pine.Subtask):
            def assemble(self):
                return self.fragment.workers

        print(pine.Session([(1, 2)], 2).run(Workers).result)
    """
    environment = OPEN_MPI | {"PINE_MPIEXEC": open_mpiexec}
    if library == "MPICH":
        del environment["MPI4PY_LIBMPI"], environment["PINE_MPIEXEC"]
    assert processes.output(source, [open_mpiexec, "-n", 1], **environment) == "2\n"


def test_ranks_leave_no_shared_memory_behind_however_they_end(ranks):
    class Mapped(pine.Subtask):
        def assemble(self):
            return re.findall(r"/dev/shm/mpich_\w+", Path("/proc/self/maps").read_text())

        def combine(self, shares):
            return [path for share in shares for path in share]

    assert not any(map(os.path.exists, ranks.run(Mapped).result))


def test_what_a_killed_job_left_in_shared_memory_does_not_reach_the_next(processes):
    alone = apart("--mount", "--pid", "--fork", "--mount-proc", "--kill-child")
    source = """
        import glob, pathlib, subprocess, sys, pine
        from pine.runtime.ranks.launch import find_launcher

        class WithOneId(subprocess.Popen):
            def __init__(self, command, **options):
                if command[0].endswith(".gforker"):
                    pathlib.Path("/proc/sys/kernel/ns_last_pid").write_text("4999")
                super().__init__(command, **options)

        subprocess.Popen = WithOneId
        dies = "import os; from mpi4py import MPI; MPI.COMM_WORLD.barrier(); os._exit(1)"
        subprocess.run([*find_launcher(None), "-n", "2", sys.executable, "-c", dies], capture_output=True)
        with pine.Session([(1, 2)], 3, retries=0):
            print(glob.glob("/dev/shm/mpich_*"))
    """
    launcher = [*alone, "sh", "-c", 'mount -t tmpfs tmpfs /dev/shm && exec "$@"', "sh"]
    assert processes.output(source, launcher, UCX_TLS="self,sm") == "[]\n"


def test_no_message_is_larger_than_a_chunk(processes, launch):
    source = """
        import numpy as np
        from pine.runtime.transport import mpi

        class Spy:
            def __getattr__(self, name):
                return getattr(comm, name)

            def Isend(self, data, *address):
                sizes.append(len(data))
                return comm.Isend(data, *address)

        mpi.CHUNK_BYTES, sizes = 40_001, []
        peers = mpi.MpiPeers(mpi.MPI.COMM_WORLD)
        comm, peers._comm = peers._comm, Spy()
        for length in (0, 5000, 5001, 40_001, 123_457):
            got = peers.all_to_all([np.arange(length) * (peers.rank + 1) + rank for rank in range(2)])
            for rank in range(2):
                assert np.array_equal(got[rank], np.arange(length) * (rank + 1) + peers.rank)
            assert peers.all_gather("x" * length * peers.rank) == ["", "x" * length]
        if peers.rank:
            print(max(sizes))
    """
    assert processes.output(source, launch[0], **launch[1]) == "40001\n"


HANGS = """
import os, pathlib, time, pine

@pine.kernel
def spin(state):
    while state != 1:
        state = state * 2 % 1000
    return state

class Hangs(pine.Subtask):
    def peval(self):
        pathlib.Path(f"pid-{{os.getpid()}}").touch()
        if self.fragment.worker == 1:
            {action}

pine.Session("graph.pine", partition="hash", time_limit={limit}).run(Hangs)
"""


@pytest.mark.parametrize("fault", ["kill", "interrupt", "overtime"])
def test_a_fault_ends_an_outside_job(processes, fault):
    pine.read_graph([(1, 2)], store=processes.folder / "graph.pine").fragments(2, "hash")
    action, limit = ("spin(2)", 0.5) if fault == "overtime" else ("time.sleep(1000)", None)
    job = processes.start(HANGS.format(action=action, limit=limit), [processes.mpiexec, "-n", 2])
    if fault != "overtime":
        ids = processes.marks(2)
        os.kill(*((ids[0], signal.SIGKILL) if fault == "kill" else (job.pid, signal.SIGINT)))
    done = processes.finish(job)
    assert done.returncode == 1 if fault == "overtime" else done.returncode != 0
    assert ("time limit of 0.5 s" in done.stderr) == (fault == "overtime")
    processes.wait_for(lambda: processes.are_gone(processes.marks(0)))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_to_one_rank_ends_an_outside_job(processes, number):
    pine.read_graph([(1, 2)], store=processes.folder / "graph.pine").fragments(2, "hash")
    action = 'pathlib.Path("own").write_text(f"{os.getpid()} "); time.sleep(1000)'
    job = processes.start(HANGS.format(action=action, limit=None), [processes.mpiexec, "-n", 2])
    own = processes.folder / "own"
    processes.wait_for(lambda: own.exists() and own.read_text())
    os.kill(int(own.read_text()), number)
    status = processes.finish(job).returncode
    assert status == 130 if number == signal.SIGINT else status != 0
    processes.wait_for(lambda: processes.are_gone(processes.marks(0)))


def test_a_session_starts_its_workers_with_open_mpi(ring, open_mpiexec, monkeypatch):
    class Vendor(pine.Subtask):
        def assemble(self):
            from mpi4py import MPI

            return MPI.get_vendor()[0]

    for name, value in OPEN_MPI.items():
        monkeypatch.setenv(name, value)
    with pine.Session(ring, 2, partition="hash", mpiexec=open_mpiexec, time_limit=180) as session:
        assert session.run(Vendor).result == "Open MPI"


@pytest.mark.parametrize("library", ["MPICH", "Open MPI"])
def test_a_launcher_of_another_mpi_is_an_error(processes, ring, open_mpiexec, monkeypatch, library):
    for name, value in OPEN_MPI.items():
        monkeypatch.setenv(name, value)
    if library == "MPICH":
        monkeypatch.delenv("MPI4PY_LIBMPI")
    launcher = open_mpiexec if library == "MPICH" else processes.mpiexec
    complaint = f"the launcher does not match the MPI library: the library is {library}"
    done = processes.run("import pine; pine.Session([(1, 2)]); print('ran')", [launcher, "-n", 2])
    assert done.returncode != 0 and "ran" not in done.stdout.split()
    assert done.stderr.count(complaint) == 1
    with pytest.raises(pine.InputError, match=complaint):
        pine.Session(ring, 2, mpiexec=launcher)


def test_a_launcher_that_fails_is_quoted(ring, tmp_path):
    launcher = Path(tmp_path, "my launcher")
    launcher.write_text("#!/bin/sh\necho no such partition >&2\nexit 1\n")
    launcher.chmod(0o700)
    with pytest.raises(pine.RunError, match=r"(?s)the launcher said.*no such partition"):
        pine.Session(ring, 2, mpiexec=launcher, retries=0)
