import json
import shutil
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from pine.cli.main import main

HERE = Path(__file__).parent


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def records(self):
        return [json.loads(line) for line in self.out.splitlines()]

    @property
    def results(self):
        return [record["result"] for record in self.records]

    @property
    def refusal(self):
        """The one message of a run that was refused as bad input."""
        errors = [line for line in self.err.splitlines() if line.startswith("error: ")]
        assert (self.status, self.out, len(errors)) == (2, "", 1), self
        assert "Traceback" not in self.err
        return errors[0].removeprefix("error: ")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with a small graph, the tests' plugins and a config for each of two algorithms."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    shutil.copy(HERE / "plugins.py", tmp_path)
    Path("links.tsv").write_text("a\tb\t2\nb\tc\t0.5\na\tc\t7\n007\ta\t1\nno\t1e3\t1\n")
    Path("sssp.yaml").write_text(
        "graph: {edges: links.tsv}\nalgorithm: sssp\nqueries: [{source: a}, {source: b}]\n"
    )
    Path("echo.yaml").write_text("graph: {edges: links.tsv}\nalgorithm: plugins.py:Echo\n")
    return tmp_path


@pytest.fixture
def run(folder, capfd):
    """Runs the command in this process."""

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as exit:
            status = exit.code
        return Run(status, *capfd.readouterr())

    return run
