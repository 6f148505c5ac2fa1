"""The ways to run under Slurm, each on a cluster of one node that has namespaces of its own."""

import ctypes.util
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from session_fixtures import OPEN_MPI, PATIENCE, apart

from pine.cores import usable_cores

HERE = Path(__file__).parent
BATCH_SCRIPT = HERE.parents[1] / "examples/slurm.sh"
PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin"])
NAMESPACES = ["--mount", "--net", "--pid", "--uts", "--ipc", "--fork", "--mount-proc", "--kill-child"]
RUN = "pine-run job.yaml output=out.jsonl"
# `sbatch --wait` would look ever more seldom.
SUBMIT = f"""
submit() {{
    job=$(sbatch --parsable --output=log {BATCH_SCRIPT} job.yaml output=out.jsonl "$@")
    while [[ $(squeue --noheader) ]]; do sleep 0.1; done
    cat log
    scontrol show job $job | grep -q ExitCode=0:0
}}
"""

PLUGIN = """
import os, signal, time
import pine

class Census(pine.Subtask):
    act = pine.Argument(str)

    def peval(self):
        if self.fragment.worker == 1 and self.act == "die":
            os.kill(os.getpid(), signal.SIGKILL)
        if self.fragment.worker == 1 and self.act == "raise":
            raise KeyError("on purpose")

    def assemble(self):
        return [os.getpid(), self.fragment.inner]

    def combine(self, shares):
        return shares
"""


class Cluster:
    def __init__(self, folder):
        self.folder = folder
        (folder / "census.py").write_text(PLUGIN)
        (folder / "links.tsv").write_text("".join(f"{vertex}\t{vertex + 1}\n" for vertex in range(9)))
        (folder / "job.yaml").write_text(
            "graph: links.tsv\nalgorithm: census.py:Census\nqueries: [a, b, c, d]"
        )

    def run(self, script, site="none", **environment):
        """Run a shell script where `site` is the MPI that srun offers by default."""
        if "pmix" in site + script and not ctypes.util.find_library("pmix"):
            pytest.skip("PMIx is absent: install Debian's libpmix-dev")
        with tempfile.TemporaryDirectory() as private:  # Short, as it holds sockets.
            return subprocess.run(
                [*apart(*NAMESPACES), "bash", HERE / "cluster.sh", private, script],
                cwd=self.folder,
                env=os.environ | {"PATH": PATH, "SITE_MPI": site, "TMPDIR": private} | environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
                timeout=PATIENCE,
            )

    def succeed(self, script, site="none", **environment):
        done = self.run(script, site, **environment)
        assert done.returncode == 0, done.stdout
        return done.stdout

    def crews(self, name="out.jsonl"):
        """Return the size of each crew that answered, having checked that each query has one whole answer."""
        records = [json.loads(line) for line in (self.folder / name).read_text().splitlines()]
        assert [record["query"]["act"] for record in records] == list("abcd")
        assert all(sum(inner for _, inner in record["result"]) == 10 for record in records)
        return [len(crew) for crew in {tuple(pid for pid, _ in record["result"]) for record in records}]


@pytest.fixture
def cluster(tmp_path):
    if not all(shutil.which(name, path=PATH) for name in ("slurmctld", "slurmd", "srun", "ip", "unshare")):
        pytest.skip("Slurm is absent: install Debian's slurmctld, slurmd, slurm-client and iproute2")
    return Cluster(tmp_path)


@pytest.mark.parametrize("site", ["none", "pmix"])
def test_the_shipped_batch_script_runs_and_resumes(cluster, site):
    script = "submit; cp out.jsonl whole.jsonl; head -n 3 whole.jsonl >out.jsonl; submit"
    assert "holds 3 of 4 queries" in cluster.succeed(SUBMIT + script, site)
    assert (cluster.crews("whole.jsonl"), cluster.crews()) == ([2], [2, 2])


@pytest.mark.parametrize(
    ("command", "site", "crews"),
    [
        (f"salloc -n 3 mpiexec -n 3 {RUN}", "pmi2", [3]),
        (f"salloc -n 4 mpiexec -n 4 {RUN} replicas=2", "pmix", [2, 2]),
        (f"salloc -n 2 {RUN} workers=2 replicas=2 mpiexec=mpiexec", "pmix", [2, 2]),
        (f"salloc -n 2 {RUN} workers=2 mpiexec='srun --mpi=pmi2'", "pmix", [2]),
        (f"srun -n 2 --mpi=pmi2 {RUN}", "none", [2]),
        (f"srun -n 2 --mpi=pmi2 {RUN} replicas=2", "none", [1, 1]),
        (f"srun -n 1 -c 2 {RUN} workers=2", "pmix", [2]),
    ],
)
def test_a_job(cluster, command, site, crews):
    assert cluster.succeed(command, site).count("Read links.tsv") == 1
    assert cluster.crews() == crews


def test_threads_never_outnumber_the_cores_that_the_job_was_given(cluster):
    (cluster.folder / "size.py").write_text(
        "import pine\n"
        "class Size(pine.Subtask):\n"
        "    def assemble(self):\n"
        "        return self.threads.size\n"
        "with pine.Session({'generate': {'vertices': 10_000, 'edges': 50_000}}) as session:\n"
        "    print('threads', session.run(Size).result)\n"
    )
    jobs = ("srun -n 1 -c 1", "srun -n 1 -c 2", "srun -n 2 -c 1 --mpi=pmi2")
    said = cluster.succeed("\n".join(f"{job} python size.py" for job in jobs), OMP_NUM_THREADS="")
    assert re.findall(r"threads (\d+)", said) == ["1", str(min(usable_cores(), 2)), "1"]


def test_pmix_takes_the_sites_mpi_and_the_bundled_one_says_so(cluster, open_mpiexec):
    refused = cluster.run(f"srun -n 2 --mpi=pmix {RUN}")
    assert refused.returncode == 2 and refused.stdout.count("Use `srun --mpi=pmi2`") == 1, refused.stdout
    cluster.succeed(f"srun -n 4 --mpi=pmix {RUN} replicas=2", **OPEN_MPI)
    assert cluster.crews() == [2, 2]


@pytest.mark.parametrize("site", ["pmi2", "pmix"])
def test_an_interactive_shell(cluster, site):
    typed = {
        "alone": ("{}", [1]),
        "workers": ("{} workers=2", [2]),
        "replicas": ("{} replicas=2", [1, 1]),
        "mpiexec": ("SLURM_OVERLAP=1 mpiexec -n 2 {}", [2]),
        "srun": ("srun --overlap -n 2 --mpi=pmi2 {}", [2]),
    }
    lines = [line.format(f"pine-run job.yaml output={name}.jsonl") for name, (line, _) in typed.items()]
    (cluster.folder / "typed").write_text("".join(f"{line} || exit\n" for line in lines) + "exit")
    cluster.succeed("echo source typed | script -qec 'srun -n 2 --pty bash --norc' /dev/null", site)
    assert {name: cluster.crews(f"{name}.jsonl") for name in typed} == {
        name: crews for name, (_, crews) in typed.items()
    }


def test_tasks_with_a_terminal_are_still_ranks(cluster):
    cluster.succeed(f"script -qec 'srun -n 2 --pty {RUN}' /dev/null", "pmi2")
    assert cluster.crews() == [2]


def test_separate_copies_write_only_their_own_outputs(cluster):
    refused = cluster.run(f"srun -n 2 --mpi=none {RUN}")
    assert refused.returncode == 2 and refused.stdout.count("2 separate copies") == 1, refused.stdout
    cluster.succeed("srun -n 2 --mpi=none sh -c 'pine-run job.yaml output=$SLURM_PROCID.jsonl'")
    assert cluster.crews() == cluster.crews("0.jsonl") == cluster.crews("1.jsonl") == [1]


@pytest.mark.parametrize(
    ("command", "said"),
    [
        pytest.param(f"{SUBMIT}submit queries=[raise]", "on purpose", id="sbatch"),
        (f"srun -n 2 {RUN} queries=[raise]", "on purpose"),
        (f"srun -n 2 {RUN} queries=[die]", "Killed"),
        (f"PINE_START_TIMEOUT=1 srun -n 2 sh -c '[ $SLURM_PROCID = 1 ] || {RUN}'", "did not find each other"),
    ],
)
def test_a_failed_job_ends_and_never_with_0(cluster, command, said):
    done = cluster.run(command, "pmi2")
    assert done.returncode != 0 and said in done.stdout, done.stdout
