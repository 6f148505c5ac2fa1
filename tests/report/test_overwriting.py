"""What may be overwritten, and the drafts that killed runs leave."""

import subprocess
import sys

import pytest

import pine
from pine.graph.loading import input_paths
from pine.report.files import protect_inputs, replacing, save_answer


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "d").mkdir()
    (tmp_path / "d/g.tsv").write_text("a\tb\n")
    (tmp_path / "link").symlink_to("d")
    (tmp_path / "same.tsv").hardlink_to(tmp_path / "d/g.tsv")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    ("edges", "refused", "allowed"),
    [
        ("d/g.tsv", ["d/g.tsv", "link/g.tsv", "same.tsv", "d"], ["d/out.tsv"]),
        ("d", ["d/out.tsv", "link/out.tsv"], ["out.tsv"]),
        ("d/*.tsv", ["d/out.tsv", "link/out.tsv"], ["d/out.csv", "d/.out.tsv", "d/more/out.tsv"]),
        ("link/**/g*", ["d/more/graph.csv"], ["d/more/out.csv", "g.csv"]),
    ],
)
def test_no_output_harms_an_input_or_becomes_one(folder, edges, refused, allowed):
    inputs = input_paths({"edges": edges})
    for name in refused:
        with pytest.raises(pine.InputError, match="the input"):
            protect_inputs(folder / name, inputs)
    for name in allowed:
        protect_inputs(folder / name, inputs)


def test_an_answer_is_not_saved_over_an_input(folder):
    with (
        pine.Session(pine.read_graph("d/g.tsv")) as session,
        pytest.raises(pine.InputError, match="overwrite"),
    ):
        save_answer(session.run("wcc"), "d/g.tsv", input_paths({"edges": "d/g.tsv"}))
    assert (folder / "d/g.tsv").read_text() == "a\tb\n"


def test_the_file_on_standard_input_is_an_input(folder):
    (queries := folder / "s.txt").write_text("a b\n")
    with queries.open() as stdin:
        command = [sys.executable, "-m", "pine", "d/g.tsv", "queries=-", "output=s.txt"]
        run = subprocess.run(command, stdin=stdin, capture_output=True, text=True, timeout=120)
    assert (run.returncode, queries.read_text()) == (2, "a b\n") and "would overwrite" in run.stderr


def test_the_next_run_removes_a_killed_run_s_draft_and_spares_a_live_one(folder):
    script = """
import pathlib, pine.report.files
with pine.report.files.replacing(pathlib.Path("slow.csv")):
    print(flush=True), input()
"""

    def drafts_after_a_run():
        with replacing(folder / "quick.csv"):
            pass
        return len(list(folder.glob(".pine-*.draft")))

    with subprocess.Popen(
        [sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as slow:
        slow.stdout.readline()
        assert drafts_after_a_run() == 1
        slow.kill()
    assert drafts_after_a_run() == 0
