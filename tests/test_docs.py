"""Every example in the docs, the README, the notebook and the docstrings runs, and prints what is shown."""

import doctest
import importlib
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import page_runner
import pytest

ROOT = Path(__file__).resolve().parents[1]
DOCS = sorted((ROOT / "docs").glob("*.md"))
PAGES = [ROOT / "README.md", *DOCS, *sorted((ROOT / "examples").glob("*.ipynb"))]
PAGES_WITH_EXAMPLES = [page for page in PAGES if page_runner.examples_of(page)]
COPIES = runpy.run_path(str(ROOT / "docs/copies.py"))
PACKAGES = {"pine": "pine", "algorithms": "pine_algorithms"}
MODULES_WITH_EXAMPLES = [
    ".".join([package, *file.relative_to(ROOT / folder).with_suffix("").parts]).removesuffix(".__init__")
    for folder, package in PACKAGES.items()
    for file in sorted((ROOT / folder).rglob("*.py"))
    if ">>> " in file.read_text(encoding="utf-8")
]


def run_page(page, folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return subprocess.run(
        [sys.executable, page_runner.__file__, page],
        cwd=folder,
        env={**os.environ, "PATH": path, "COLUMNS": "110"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        timeout=900,
    )


@pytest.mark.parametrize("page", PAGES_WITH_EXAMPLES, ids=lambda page: page.name)
def test_examples_of(page, tmp_path):
    folder = shutil.copytree(ROOT / "examples", tmp_path / "work", ignore=shutil.ignore_patterns("*.pine"))
    (folder / "examples").symlink_to(".")
    done = run_page(page, folder)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", MODULES_WITH_EXAMPLES)
def test_docstrings_of(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(importlib.import_module(name), verbose=False, optionflags=doctest.ELLIPSIS)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("```python\nprint(1 + 1)\n```\n\n```text\n3\n```\n", "but the example printed:\n2"),
        ("```console\n$ echo a b c\na ... d\n```\n", "but the example printed:\na b c"),
        ("```console\n$ true\n$ false\n```\n", "`false` ended with status 1"),
    ],
)
def test_a_wrong_example_is_caught(text, complaint, tmp_path):
    (page := tmp_path / "page.md").write_text(text)
    done = run_page(page, tmp_path)
    assert done.returncode == 1 and complaint in done.stderr and "page.md:2" in done.stderr


@pytest.mark.parametrize("page", DOCS, ids=lambda page: page.name)
def test_a_page_shows_its_sources_as_they_are(page):
    text = page.read_text(encoding="utf-8")
    assert COPIES["refreshed"](text) == text, "run `python docs/copies.py`"
    assert not re.search(r"^```\{(literal)?include\}", text, re.MULTILINE), "Markdown would show nothing"
    assert not re.search(r"(?<!-->\n\n)^```py$", text, re.MULTILINE), "this code is neither run nor compared"


def test_no_page_is_overwritten_by_one_that_sphinx_makes():
    assert not {page.stem for page in DOCS} & {"search", "genindex", "py-modindex"}


def test_a_stale_copy_is_caught():
    machine = (ROOT / "docs/figures/machine.md").read_text(encoding="utf-8")
    marker = "<!-- copy of docs/figures/machine.md -->\n\n"
    assert COPIES["refreshed"](f"{marker}Old.\n\nNext.\n") == f"{marker}{machine}\nNext.\n"
    with pytest.raises(ValueError, match="no longer has these lines"):
        COPIES["refreshed"]("<!-- part of examples/dkws.py -->\n\n```py\nclass Gone:\n```\n")


def test_the_reference_has_exactly_the_public_names():
    reference = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    documented = re.findall(r"^\.\. auto(?:class|function|exception):: ([\w.]+)", reference, re.MULTILINE)
    modules = map(importlib.import_module, ("pine", "pine.kernels", "pine.testing", "pine_algorithms.kws"))
    assert sorted(documented) == sorted(
        f"{each.__name__}.{name}" for each in modules for name in each.__all__
    )
