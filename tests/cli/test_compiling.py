"""`pine-run --compile`, and compiling while a graph is read."""

import subprocess
import sys
from pathlib import Path

import pytest

from pine.cli import compiling
from pine.compiled.folders import Folders
from pine.session import samples, warming
from pine.session.registry import find_algorithm, registered

PLUGIN = """
from pathlib import Path

import numpy as np
import pine

@pine.kernel(allocates=False)
def total(weights):
    return len(weights)

class Counts(pine.Subtask):
    start = pine.Argument(pine.Vertex)
    words = pine.Argument(list[str], minimum=4)
    share = pine.Argument(float, maximum=0.5)
    kind = pine.Argument(str, "int32", choices=["int32", "int8"])

    def assemble(self):
        total(np.zeros(1, self.kind))
        Path(f"threads-{self.threads.size}").touch()
        print(len(total.stats.cache_misses), file=open("misses", "w"))

class Picky(pine.Subtask):
    def peval(self):
        raise pine.InputError("no graph will do")
"""


def test_a_plugin_is_compiled_for_each_choice_and_one_that_answers_nothing_is_named(run, monkeypatch):
    monkeypatch.setattr(samples, "_LARGE_EDGES", 1000)
    Path("own.py").write_text(PLUGIN)
    done = run("--compile", "own.py:Picky", "own.py:Counts")
    assert "Picky answered none" in done.refusal and "no graph will do" in done.refusal
    assert sorted(map(str, Path().glob("threads-*"))) == ["threads-1", "threads-2"]
    words = ["links.tsv", "algorithm=own.py:Counts", "start=a", "words=[a,b,c,d]", "share=0", "kind=int8"]
    subprocess.run([sys.executable, "-m", "pine", *words], check=True, capture_output=True, timeout=180)
    assert Path("misses").read_text() == "0\n"
    assert "unknown algorithm 'ssp'" in run("--compile", "ssp").refusal


def test_a_cache_that_cannot_be_filled_is_refused(run, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", "links.tsv/cache")
    assert "links.tsv/cache is not a folder" in run("--compile").refusal


@pytest.mark.filterwarnings("ignore::pine.PineWarning")
@pytest.mark.parametrize("name", registered())
def test_every_algorithm_answers_a_query_that_is_made_up_for_it(name):
    algorithm = find_algorithm(name)
    graph = next(samples.graphs_for(algorithm, is_thorough=False))
    assert warming._try(algorithm, graph, 1, samples.queries_for(algorithm, graph)[:1]) == [None]


def test_only_a_first_run_on_large_files_compiles_meanwhile(run, folder, monkeypatch):
    started = []
    monkeypatch.setattr(compiling, "start_helper", lambda *call: started.append(call))
    monkeypatch.setattr(compiling, "usable_cores", lambda: 2)
    monkeypatch.setattr(compiling, "cache_folders", lambda: Folders([folder], folder))
    assert run("sssp.yaml").status == 0 and not started
    monkeypatch.setattr(compiling, "_LARGE_BYTES", 10)
    assert run("sssp.yaml").status == run("sssp.yaml").status == run("echo.yaml", "queries=[a]").status == 0
    assert started == [(warming.warm_up, find_algorithm("sssp"), False)]
