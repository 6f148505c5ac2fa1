"""A user's algorithm reaches MPI workers from wherever it is defined, and what it says comes back."""

import importlib
import linecache
import os
import sys
import textwrap
import warnings

import pytest

import pine
from pine import progress
from pine.runtime.ranks.shipping import Shipper

PLUGIN = """
import numba
import numpy as np
import pine

@pine.kernel(allocates=False)
def factor():
    return {factor}

@pine.kernel(allocates=False)
def scale(count):
    return count * factor()

class Scaled(pine.Subtask):
    fail = pine.Argument(bool, False)

    def assemble(self):
        if self.fail:
            raise LookupError("asked " + "to fail")
        return scale(self.fragment.inner)

    def combine(self, shares):
        return sum(shares)
"""

PLAIN = """
import pine
from {helper} import WORD

class Says(pine.Subtask):
    def assemble(self):
        return WORD
"""


def test_from_a_file_which_is_read_again_when_it_changes(ranks, inline, tmp_path):
    file = tmp_path / "my plugin.py"
    for factor in (2, 3):  # Only a constant changes, which Numba's own cache key would miss.
        file.write_text(PLUGIN.format(factor=factor))
        assert ranks.run(f"{file}:Scaled").result == inline().run(f"{file}:Scaled").result == 12 * factor
    with pytest.raises(pine.RunError, match=r'my plugin\.py", line 19, in assemble\n +raise LookupError'):
        ranks.run(f"{file}:Scaled", fail=True)


def test_a_file_imports_those_beside_it(ranks, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "beside_the_plugin.py").write_text("WORD = 'beside'")
    (tmp_path / "plugin.py").write_text(PLAIN.format(helper="beside_the_plugin"))
    monkeypatch.chdir(tmp_path)
    assert ranks.run("plugin.py:Says").result == "beside"


def test_from_an_installed_packages_entry_point(ranks, tmp_path, monkeypatch):
    files = {
        "their_package/__init__.py": "",
        "their_package/words.py": "WORD = 'installed'",
        "their_package/search.py": PLAIN.format(helper=".words"),
        "their_package-1.dist-info/METADATA": "Metadata-Version: 2.1\nName: their-package\nVersion: 1\n",
        "their_package-1.dist-info/entry_points.txt": "[pine.algorithms]\ntheirs=their_package.search:Says\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    try:
        assert ranks.run("theirs").result == ranks.run("their_package.search:Says").result == "installed"
        module = sys.modules["their_package.search"]
        (tmp_path / "their_package/search.py").write_text(PLAIN.format(helper=".words") + "WORD = 'reloaded'")
        assert ranks.run(importlib.reload(module).Says).result == "reloaded"
    finally:
        pine.session.registry.registered.cache_clear()


class Notebook:
    """Runs cells as IPython does: in a `__main__` without a file, with their text only in `linecache`."""

    def __init__(self):
        self.names, self.cells = {"__name__": "__main__"}, 0

    def run(self, text):
        self.cells += 1
        name, text = f"/nowhere/ipykernel/{id(self)}-{self.cells}.py", textwrap.dedent(text)
        linecache.cache[name] = (len(text), None, text.splitlines(keepends=True), name)
        exec(compile(text, name, "exec"), self.names)


def test_from_a_notebook_cell_with_kernels(ranks):
    notebook = Notebook()
    notebook.run(PLUGIN.format(factor=5))
    assert ranks.run(notebook.names["Scaled"]).result == 60
    with pytest.raises(pine.RunError, match=r'line 19, in assemble\n +raise LookupError\("asked "'):
        ranks.run(notebook.names["Scaled"], fail=True)
    notebook.run("scale = numba.njit(lambda count: count + 1)")  # The class itself is as it was.
    assert ranks.run(notebook.names["Scaled"]).result == 15


def test_an_unchanged_class_is_not_sent_or_compiled_again():
    notebook, shipper = Notebook(), Shipper()
    notebook.run(PLUGIN.format(factor=5))
    assert shipper.prepare(notebook.names["Scaled"])[1] is not None
    assert shipper.prepare(notebook.names["Scaled"]) == (0, None)


def test_more_classes_than_the_workers_hold(ranks):
    def returning(number):
        return type("Returns", (pine.Subtask,), {"assemble": lambda self: number})

    classes = [returning(number) for number in range(40)]
    assert [ranks.run(kind).result for kind in classes * 2] == [*range(40)] * 2


def test_a_class_that_cannot_travel_is_explained(ranks, tmp_path):
    with open(tmp_path / "log", "w") as log:

        class Logs(pine.Subtask):
            def assemble(self):
                log.write("done")

        with pytest.raises(pine.InputError, match=r"Logs can't be sent.*my_file\.py:Logs"):
            ranks.run(Logs)


def test_a_file_that_only_the_workers_cannot_load(ranks, tmp_path):
    file = tmp_path / "fussy.py"
    file.write_text(
        f"import os\nassert os.getpid() == {os.getpid()}, 'not here'\n"
        + PLAIN.format(helper="os import sep as WORD #")
    )
    for _ in range(2):
        with pytest.raises(pine.InputError, match=r"(?s)worker 0 can't load the algorithm.*not here"):
            ranks.run(f"{file}:Says")


def test_from_a_scripts_main_without_a_guard(processes):
    script = PLUGIN.format(factor=7) + textwrap.dedent("""
        from typing import NamedTuple

        class Total(NamedTuple):
            value: int

        class Wrapped(Scaled):
            def combine(self, shares):
                return Total(sum(shares))

        print("once")
        session = pine.Session([(1, 2), (2, 3)], workers=2, partition="hash")
        result = session.run(Wrapped).result
        print(result, type(result) is Total)
        session.run(Scaled, fail=True)
    """)
    done = processes.run(script, TMPDIR=str(processes.folder))
    assert (done.returncode, done.stdout) == (1, "once\nTotal(value=21) True\n")
    assert 'script.py", line 19, in assemble\n    raise LookupError("asked "' in done.stderr
    assert not list(processes.folder.glob("pine-*")), "a session that was never closed leaves its folder"


def test_prints_come_back_in_whole_lines(ranks, capsys):
    class Prints(pine.Subtask):
        def assemble(self):
            print("worker", self.fragment.worker, "says", "é")
            print("no newline", end=";", file=sys.stderr)

    ranks.run(Prints)
    output, errors = capsys.readouterr()
    assert sorted(output.splitlines()) == [f"worker {worker} says é" for worker in range(3)]
    assert errors == "no newline;" * 3


def test_a_warning_comes_back_once_and_obeys_the_callers_filters(ranks):
    class Warns(pine.Subtask):
        def assemble(self):
            warnings.warn("mind the gap", FutureWarning, stacklevel=1)

    with pytest.warns(FutureWarning, match="mind the gap") as caught:
        ranks.run(Warns)
    assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings(action="error"), pytest.raises(FutureWarning):
        ranks.run(Warns)


def test_progress_reaches_the_caller_while_the_workers_are_at_it(ranks, tmp_path):
    class Prepares(pine.Subtask):
        def assemble(self):
            import time

            with self.untimed("Preparing") if self.fragment.worker == 2 else memoryview(b""):
                deadline = time.monotonic() + 100
                while not (tmp_path / "heard").exists() and time.monotonic() < deadline:
                    time.sleep(0.002)
            return (tmp_path / "heard").exists()

    heard = []
    with progress.listening(lambda *report: (heard.append(report), (tmp_path / "heard").touch())):
        assert ranks.run(Prepares).result
    assert heard == [("begin", "Preparing"), ("end", "Preparing")]


def test_a_debugger_stops_inside_an_inline_worker(inline, monkeypatch):
    import io
    import pdb

    screen = io.StringIO()
    typed = io.StringIO("p 'at', self.fragment.worker, self.fragment.ids([0])\ncontinue\n")
    debugger = pdb.Pdb(stdin=typed, stdout=screen, nosigint=True, readrc=False)
    monkeypatch.setattr(sys, "breakpointhook", lambda: debugger.set_trace(sys._getframe(1)))

    class Debugged(pine.Subtask):
        def assemble(self):
            if self.fragment.worker == 2:
                breakpoint()
            return "went on"

    assert inline().run(Debugged).result == "went on"
    assert "('at', 2, ['2'])" in screen.getvalue()


def test_a_breakpoint_on_an_mpi_worker_says_what_to_do(ranks):
    class Debugged(pine.Subtask):
        def assemble(self):
            breakpoint()

    with pytest.raises(pine.RunError, match="transport='inline'"):
        ranks.run(Debugged)


@pytest.mark.parametrize(
    ("reference", "text"),
    [
        ("ssp", "Did you mean 'sssp'"),
        ("Says", "Name your own as my_file.py:Name"),
        ("plugin.Says", "Name your own as my_file.py:Name or package.module:Name"),
        (pine.Subtask(), "pass the class Subtask, not an instance"),
        ("plugin.py", "as in plugin.py:MyAlgorithm"),
        ("absent.py:Name", "can't read the algorithm's file .*absent.py"),
        ("plugin.py:Say", "unknown class 'Say'.*Says"),
        ("plugin.py:WORD", "is not a subclass"),
        ("broken.py:Name", r"ZeroDivisionError.*broken\.py, line 2"),
        ("absent_module:Name", "No module named 'absent_module'"),
    ],
)
def test_a_wrong_reference_is_explained(inline, tmp_path, monkeypatch, reference, text):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plugin.py").write_text(PLAIN.format(helper="os import sep as WORD #"))
    (tmp_path / "broken.py").write_text("\n1 / 0\n")
    with pytest.raises(pine.InputError, match=text):
        inline(1).run(reference)
