import ctypes.util
import os
import shutil
import signal
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import pytest

import pine
from pine.runtime.ranks import spawned

PATIENCE = 180
"""Seconds after which a test takes something for hung, even on a loaded machine."""

RING = [(vertex, (vertex + 1) % 12) for vertex in range(12)]

OPEN_MPI = {
    "MPI4PY_LIBMPI": "libmpi.so.40",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
}


def apart(*namespaces):
    """Return the words that run a command in namespaces of its own. Skips the test where none can be made."""
    words = ["unshare", *namespaces]
    probe = ["sh", "-c", '"$@" true', "sh", *words]
    if subprocess.run(probe, capture_output=True, timeout=PATIENCE).returncode:
        pytest.skip("namespaces can't be made here")
    return words


@pytest.fixture
def open_mpiexec():
    if not shutil.which("mpiexec.openmpi") or not ctypes.util.find_library("open-pal"):
        pytest.skip("Open MPI is absent: install Debian's openmpi-bin")
    return shutil.which("mpiexec.openmpi")


@pytest.fixture(scope="session")
def ring():
    return pine.read_graph(RING)


@pytest.fixture(scope="session")
def ranks(ring):
    """Three MPI workers. Vertex v of the ring is on worker v % 3, so every edge is cut."""
    with pine.Session(ring, 3, partition={str(v): v % 3 for v in range(12)}, time_limit=PATIENCE) as session:
        yield session


@pytest.fixture(scope="session")
def inline(ring):
    def open_session(workers=3, **settings):
        partition = {str(vertex): vertex % workers for vertex in range(12)}
        settings.setdefault("superstep_limit", 1000)
        return pine.Session(ring, workers, transport="inline", partition=partition, **settings)

    return open_session


@pytest.fixture(params=["mpi", "inline"])
def three(request, inline, monkeypatch):
    # On a loaded machine a slow worker would be taken for a stuck one, and restarted.
    monkeypatch.setattr(spawned, "GRACE_SECONDS", PATIENCE)
    return request.getfixturevalue("ranks") if request.param == "mpi" else inline()


class Processes:
    """Runs scripts in a test's folder, and ends what is left of them."""

    mpiexec = str(Path(sys.executable).with_name("mpiexec"))

    def __init__(self, folder):
        self.folder, self.started = folder, []

    def write(self, name, source):
        path = self.folder / name
        path.write_text(textwrap.dedent(source))
        return path

    def start(self, source, launcher=(), name="script.py", **environment):
        process = subprocess.Popen(
            [*map(str, launcher), sys.executable, self.write(name, source)],
            cwd=self.folder,
            env=os.environ | environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            process_group=0,
        )
        self.started.append(process)
        return process

    def finish(self, process):
        output, errors = process.communicate(timeout=PATIENCE)
        return subprocess.CompletedProcess(process.args, process.returncode, output, errors)

    def run(self, source, launcher=(), **environment):
        return self.finish(self.start(source, launcher, **environment))

    def output(self, source, launcher=(), **environment):
        done = self.run(source, launcher, **environment)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def marks(self, count):
        """Wait for this many processes to leave a file ``pid-N``, and return their ids."""
        self.wait_for(lambda: len(list(self.folder.glob("pid-*"))) >= count)
        return [int(path.name[4:]) for path in self.folder.glob("pid-*")]

    @staticmethod
    def wait_for(condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.02)

    @staticmethod
    def are_gone(ids):
        for pid in ids:
            try:
                if Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z":
                    return False
            except OSError:
                pass
        return True


@pytest.fixture
def processes(tmp_path):
    processes = Processes(tmp_path)
    yield processes
    for process in processes.started:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGTERM)
            process.communicate(timeout=PATIENCE)
