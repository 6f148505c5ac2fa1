"""The command as a real process: pipes, terminals, signals and MPI."""

import json
import os
import pty
import resource
import select
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

COMMAND = [sys.executable, "-m", "pine"]
ACT = ["links.tsv", "algorithm=plugins.py:Act"]
MPIEXEC = Path(sys.executable).with_name("mpiexec")
PATIENCE = 240
PIPE = subprocess.PIPE


@contextmanager
def started(*words, launcher=(), **options):
    options = {"stdin": PIPE, "stdout": PIPE, "stderr": PIPE, "text": True} | options
    with subprocess.Popen([*launcher, *COMMAND, *words], **options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def results(path="out.jsonl"):
    return [json.loads(line)["result"] for line in Path(path).read_text().splitlines()]


def test_each_line_is_answered_as_it_comes_until_the_pipe_closes(folder):
    with started("sssp.yaml", "queries=-", "--json") as process:
        for source in "ab":
            print(source, file=process.stdin, flush=True)
            assert select.select([process.stdout], [], [], PATIENCE)[0]
            assert json.loads(process.stdout.readline())["result"][source] == 0
        process.stdout.close()
        print("c", file=process.stdin, flush=True)
        assert process.wait(PATIENCE) == 1
        assert [line[:4] for line in process.stderr] == ["Read"]


def test_a_terminal_shows_progress_and_ctrl_c_ends_code_that_takes_no_signal(folder):
    ours, theirs = pty.openpty()
    shown = bytearray()

    def shows(text):
        while select.select([ours], [], [], 0)[0]:
            shown.extend(os.read(ours, 1 << 16))
        return text in shown

    words = (*ACT, 'queries=["\\e]0;title\\a", deaf]', "output=[out.jsonl, out.csv, '-']")
    options = {"stdout": theirs, "stderr": theirs, "env": os.environ | {"TERM": "xterm", "NO_COLOR": ""}}
    with started(*words, **options) as process:
        wait_for(lambda: shows(b"Query 2 of 2") and Path("deaf").exists())
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    assert shows(b"Interrupted.") and shows(b"\x1b[1m") and not shows(b"\x1b]") and not shows(b"Traceback")
    assert len(results()) == 1 and not Path("out.csv").exists() and not list(Path().glob(".pine*"))
    os.close(ours)
    os.close(theirs)


def test_a_batch_that_fills_the_disk_keeps_whole_lines_and_resumes(run):
    words = (*ACT, f"queries={list(range(30))}", "output=out.jsonl")
    run(*ACT, "warm")  # The limit would keep kernels out of the cache.
    with started(
        *words, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))
    ) as process:
        _, errors = process.communicate(timeout=PATIENCE)
    assert process.returncode == 1 and errors.endswith("out.jsonl could not be written: File too large\n")
    assert 0 < len(results()) < 30
    assert run(*words, "--resume").status == 0
    assert results() == [[str(number), 1] for number in range(30)]


def test_no_line_is_lost_or_doubled_when_a_worker_is_killed(folder):
    with started(*ACT, "workers=2", "queries=[a, once, print]", "output=out.jsonl") as process:
        out, errors = process.communicate(timeout=PATIENCE)
    assert (process.returncode, out) == (0, ""), errors
    assert results() == [["a", 2], ["once", 2], ["print", 2]]
    assert errors.count("warning: Restarting the workers") == 1 and "from Python" in errors


@pytest.mark.skipif(not MPIEXEC.exists(), reason="the mpich wheel is not installed")
class TestUnderMpiexec:
    def test_each_rank_is_a_worker_and_one_of_them_writes(self, folder):
        Path("act.yaml").write_text(
            "graph: links.tsv\nalgorithm: plugins.py:Act\nworkers: 2\nqueries: [print, b]"
        )
        with started("act.yaml", "--json", launcher=[MPIEXEC, "-n", "3"]) as process:
            out, errors = process.communicate(timeout=PATIENCE)
        assert process.returncode == 0, errors
        assert [json.loads(line)["result"] for line in out.splitlines()] == [["print", 3], ["b", 3]]
        assert errors.count("Read links.tsv") == errors.count("the launcher started 3 ranks") == 1

    def test_bad_input_is_said_once(self, folder):
        with started(*ACT, "a", "workers=5", launcher=[MPIEXEC, "-n", "2"]) as process:
            out, errors = process.communicate(timeout=PATIENCE)
        assert (process.returncode, out) == (2, "")
        assert errors.count("error: ") == errors.count("workers is 5, but the launcher started 2") == 1
