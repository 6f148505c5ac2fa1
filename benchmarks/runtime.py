"""The runtime's own costs: a superstep, a query, the command's start, and the first run's compilation."""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter
from typing import Any, ClassVar

import numpy as np

import pine

DEMO = Path(__file__).resolve().parents[1] / "examples" / "demo.yaml"
COMMAND = Path(sys.executable).with_name("pine-run")


class Idle(pine.Subtask):
    """Runs `steps` supersteps that do nothing, and returns how many it saw."""

    steps = pine.Argument(int)

    def peval(self) -> None:
        self.left = self.steps - 1
        self.pending = self.left > 0

    def inceval(self, inbox: pine.Inbox) -> None:
        self.left -= 1
        self.pending = self.left > 0

    def assemble(self) -> int:
        return self.superstep


class Turn(pine.Subtask):
    """Uses all of the plumbing, and does no work."""

    notes = pine.Messages(value=np.int64)
    unused = pine.Messages(value=np.int64)

    def peval(self) -> None:
        self.program.statuses.hold(self.program.status)

    def inceval(self, inbox: pine.Inbox) -> None:
        program, fragment = self.program, self.fragment
        program.status[0] += len(inbox.notes)
        if self.superstep < program.steps - 1:
            target = (fragment.worker + 1) % fragment.workers
            self.notes.to_workers(target, np.zeros(8, self.notes.dtype))
        if self.superstep % 4 == 1:
            program.best.notify([(-self.superstep, fragment.worker)])
        program.best.poll()
        program.statuses.hold(program.status)


class Bystander(Turn):
    def inceval(self, inbox: pine.Inbox) -> None:
        raise AssertionError("nothing is sent to this subtask")


class Plumbing(pine.Program):
    """Has the shape of a keyword search, and returns how many messages arrived."""

    steps = pine.Argument(int)
    subtasks: ClassVar = {"turn": Turn, "bystander": Bystander}

    def setup(self) -> None:
        self.status = np.zeros(40, np.int64)
        self.statuses = pine.Aggregator(np.int64, "stack", size=len(self.status))
        self.best = pine.Channel("top", k=10)

    def after_superstep(self) -> None:
        self.seen = self.statuses.value
        self.subtask(Turn).pending = self.superstep == 0

    def assemble(self) -> int:
        return int(self.seen[:, 0].sum())


def time_query(
    session: pine.Session, algorithm: type, steps: int, expected: int, repeats: int
) -> list[float]:
    """Return the median seconds that the workers report, and that the caller waits."""
    times = []
    for _ in range(repeats + 2):
        started = perf_counter()
        answer = session.run(algorithm, steps=steps)
        times.append((answer.stats.seconds, perf_counter() - started))
        assert (answer.result, answer.stats.supersteps) == (expected, steps), answer.result
    return [statistics.median(column) for column in zip(*times[2:], strict=True)]


def report_queries(quick: bool) -> None:
    # Imported by name, as an installed algorithm is. A class of `__main__` is pickled for each query.
    from . import runtime

    graph = pine.read_graph([(vertex, vertex + 1) for vertex in range(100)])
    steps, repeats = (20, 3) if quick else (2000, 1000)
    print("| Workers | Measure | `stats.seconds` (µs) | Caller's wall time (µs) |\n|---|---|---|---|")
    for workers in (1, 2):
        with pine.Session(graph, workers) as session:
            long = time_query(session, runtime.Idle, steps, steps, min(repeats, 15))
            rows = {
                "An empty superstep": [seconds / steps for seconds in long],
                "An empty query": time_query(session, runtime.Idle, 1, 1, repeats),
                "Ten supersteps with two subtasks, messages, an aggregator and a channel": time_query(
                    session, runtime.Plumbing, 10, 8 * 8 * workers, repeats
                ),
            }
        for name, (inside, outside) in rows.items():
            print(f"| {workers} | {name} | {inside * 1e6:.1f} | {outside * 1e6:.1f} |")


class Footprint(pine.Subtask):
    """Returns each worker's resident bytes and open handles."""

    def assemble(self) -> list[int]:
        return footprint()

    def combine(self, shares: list[Any]) -> list[Any]:
        return shares


def footprint() -> list[int]:
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return [pages * os.sysconf("SC_PAGE_SIZE"), len(os.listdir("/proc/self/fd"))]


def report_growth(quick: bool) -> None:
    keys = {"edges": DEMO.parent / "data" / "facts.tsv", "vertices": DEMO.parent / "data" / "names.tsv"}
    keywords, count = ["harvard", "lisp"], 100 if quick else 10_000
    with pine.Session(keys) as alone:
        expected = alone.run("kws", keywords=keywords, variant="baseline").result
    with pine.Session(keys, 2) as session:
        footprints = []
        for batch in (count // 10, count):
            for _ in range(batch):
                assert session.run("kws", keywords=keywords).result == expected
            footprints.append([footprint(), *session.run(Footprint).result])
    print(f"| Growth over {count:,} keyword queries | Resident KiB | Handles |\n|---|---|---|")
    growth = np.diff(footprints, axis=0)[0].tolist()
    for name, (size, handles) in zip(["The caller", "Worker 0", "Worker 1"], growth, strict=True):
        print(f"| {name} | {size // 1024} | {handles} |")


def time_command(*words: Any, **environment: str) -> tuple[float, str]:
    started = perf_counter()
    done = subprocess.run([COMMAND, *words], env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return perf_counter() - started, done.stdout


def time_demo(workers: int, expected: list[Any], **environment: str) -> float:
    seconds, output = time_command(DEMO, f"workers={workers}", "--json", **environment)
    assert [json.loads(line)["result"] for line in output.splitlines()] == expected
    return seconds


def report_command(quick: bool) -> None:
    flooded = time_command(DEMO, "workers=1", "options.variant=baseline", "--json")[1]
    expected = [json.loads(line)["result"] for line in flooded.splitlines()]
    assert all(expected)
    repeats = range(1 if quick else 5)
    rows = {
        "`pine-run --help`": [time_command("--help")[0] for _ in repeats],
        "The demo on one worker, with a warm cache": [time_demo(1, expected) for _ in repeats],
        "The demo on two workers, with a warm cache": [time_demo(2, expected) for _ in repeats],
    }
    if not quick:
        for workers, name in ((1, "one worker"), (2, "two workers")):
            with tempfile.TemporaryDirectory() as empty:
                first = time_demo(workers, expected, NUMBA_CACHE_DIR=empty)
            rows[f"The demo's first run on {name}, which compiles"] = [first]
    print("| From the shell | Seconds |\n|---|---|")
    for name, seconds in rows.items():
        print(f"| {name} | {statistics.median(seconds):.2f} |")


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="few repeats, and no cold compilation")
    tables = {"queries": report_queries, "growth": report_growth, "command": report_command}
    parser.add_argument("--only", choices=list(tables), help="print one table")
    flags = parser.parse_args(argv)
    for name, report in tables.items():
        if flags.only in (None, name):
            report(flags.quick)
            print()


if __name__ == "__main__":
    main()
