"""Batches in which something goes wrong, and --resume."""

import fcntl
import json
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from pine.cli import batch

ACT = ("links.tsv", "algorithm=plugins.py:Act")
INTERRUPTED = (*ACT, "queries=[a, b, once, c]", "output=out.jsonl")


def acts(path="out.jsonl"):
    return [json.loads(line)["result"][0] for line in Path(path).read_text().splitlines()]


def test_the_others_run_after_a_query_fails(run):
    limits = ("time_limit=2", "superstep_limit=5")
    done = run(*ACT, "queries=[raise, forever, {}, fine]", *limits, "--json")
    raised, endless, empty, fine = done.records
    assert done.status == 1 and "3 of 4 queries failed" in done.err
    assert "plugins.py" in raised["error"] and "ZeroDivisionError: on purpose" in raised["error"]
    assert "5 supersteps" in endless["error"] and "needs 'act'" in empty["error"]
    assert list(raised) == ["query", "error", "stats"] and fine["result"] == ["fine", 1]


def test_a_time_limit_stops_a_loop(run):
    done = run(*ACT, "spin", "time_limit=0.05")
    assert done.status == 1 and "time limit of 0.05 s" in done.err


def test_a_bad_query_among_good_ones_is_bad_input(run):
    done = run("sssp.yaml", "queries=[a, z, b]", "--json")
    assert done.status == 2 and ["error" in record for record in done.records] == [False, True, False]


def test_what_an_algorithm_prints_stays_out_of_the_results(run):
    done = run(*ACT, "print", "--json")
    assert done.results == [["print", 1]] and "from Python" in done.err and "from C" in done.err


def test_resume_runs_only_what_is_missing(run):
    assert run(*INTERRUPTED).status == 130 and acts() == ["a", "b"]
    with open("out.jsonl", "a") as file:
        file.write('{"query": {"act": "once"}, "res')
    assert run(*INTERRUPTED, "--resume", "workers=2", "transport=inline").status == 0
    assert run(*INTERRUPTED, "--resume").status == 0
    assert acts() == ["a", "b", "once", "c"]
    assert Path("acts.log").read_text().split() == ["a", "b", "once", "once", "c"]


def test_resume_starts_a_batch_and_remembers_its_failures(run):
    words = (*ACT, "queries=[raise, a]", "output=out.jsonl", "--resume")
    assert run(*words).status == run(*words).status == 1
    assert Path("acts.log").read_text().split() == ["raise", "a"]


@pytest.mark.parametrize(
    ("words", "files", "message"),
    [
        (["queries=[a, b, c]"], {}, "the config (queries) has changed"),
        (["options.act=x"], {}, "the config (options) has changed"),
        (["directed=false"], {}, "the graph has changed"),
        ([], {"links.tsv": "a\tb\t3\n"}, "the graph has changed"),
        ([], {".out.jsonl.resume": ""}, "missing or damaged"),
        ([], {"out.jsonl": "something else\n"}, "line 1 is not that of query 1"),
        (["output=out.csv"], {}, "continues from a .jsonl file"),
    ],
)
def test_resume_refuses_another_batch(run, words, files, message):
    run(*INTERRUPTED)
    for name, text in files.items():
        Path(name).write_text(text)
    before = Path("out.jsonl").read_bytes()
    assert message in run(*INTERRUPTED, *words, "--resume").refusal
    assert Path("out.jsonl").read_bytes() == before


def test_resume_refuses_an_edited_plugin(run):
    run(*INTERRUPTED)
    Path("plugins.py").write_text(Path("plugins.py").read_text().replace("[self.act,", "[self.act * 2,"))
    assert "the config (algorithm) has changed" in run(*INTERRUPTED, "--resume").refusal


def test_two_runs_do_not_write_one_output(run):
    with open("out.jsonl", "w") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert "another run is writing" in run("sssp.yaml", "output=out.jsonl").refusal


def test_an_interrupted_run_leaves_the_old_table_and_no_draft(run):
    Path("out.csv").write_text("old")
    assert run(*ACT, "queries=[a, once]", "output=out.csv").status == 130
    assert Path("out.csv").read_text() == "old" and not list(Path().glob(".pine*"))


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
@pytest.mark.parametrize("ending", [".jsonl", ".csv", ".parquet", ".html"])
def test_a_full_disk_is_one_message(run, ending):
    Path(f"out{ending}").symlink_to("/dev/full")
    done = run("sssp.yaml", f"output=out{ending}")
    assert done.status == 1
    assert done.err.splitlines()[1:] == [f"error: out{ending} could not be written: No space left on device"]


def test_each_worker_writes_a_part(run):
    done = run("sssp.yaml", "parts=parts", "workers=3", "transport=inline", "--json")
    assert [len(files) for files in done.results] == [3, 3]
    for number, whole in enumerate(run("sssp.yaml", "--json").results, 1):
        assert {
            row["id"]: row["value"] for row in pq.read_table(f"parts/query-{number}").to_pylist()
        } == whole


def test_replicas_write_a_batch_in_order_and_resume_it(run):
    names = [f"q{number}" for number in range(40)]
    words = (*ACT, f"queries=[{', '.join(names)}]", "output=out.jsonl", "replicas=2")
    assert run(*words).status == 0 and acts() == names
    Path("out.jsonl").write_text("".join(Path("out.jsonl").read_text().splitlines(True)[:25]))
    Path("acts.log").unlink()
    assert run(*words, "--resume").status == 0 and acts() == names
    assert sorted(Path("acts.log").read_text().split()) == names[25:]


def test_replicas_keep_to_the_limits_and_outlive_a_killed_one(run):
    queries = "queries=[a, spin, forever, once, b]"
    done = run(*ACT, queries, "workers=2", "replicas=2", "time_limit=2", "superstep_limit=5", "--json")
    first, spun, endless, killed, last = done.records
    assert "time limit" in spun["error"] and "5 supersteps" in endless["error"]
    assert [record["result"] for record in (first, killed, last)] == [["a", 2], ["once", 2], ["b", 2]]


def test_a_long_batch_on_one_core_ends_with_a_hint(run, monkeypatch):
    monkeypatch.setattr(batch, "usable_cores", lambda: 6)
    assert "replicas" not in run("sssp.yaml").err
    monkeypatch.setattr(batch, "_LONG_SECONDS", 0)
    assert run("sssp.yaml").err.endswith("With replicas=6 each core would take its own.\n")
    assert "replicas" not in run("sssp.yaml", "queries=[a]").err


def test_failed_queries_are_run_again_when_asked(run):
    words = (*ACT, "queries=[a, forever, b]", "output=out.jsonl", "--resume", "superstep_limit=3")
    assert run(*words).status == 1
    again = run(*words, "superstep_limit=4", "--retry-failed")
    records = [json.loads(line) for line in Path("out.jsonl").read_text().splitlines()]
    assert again.status == 1 and "4 supersteps" in records[1]["error"]
    assert [record["query"]["act"] for record in records] == ["a", "forever", "b"]
    assert Path("acts.log").read_text().split() == ["a", "forever", "b", "forever"]


def test_a_retry_that_succeeds_ends_the_failure(run):
    words = (*ACT, "queries=[a, b]", "output=out.jsonl", "--resume")
    Path("acts.log").mkdir()
    assert run(*words).status == 1
    Path("acts.log").rmdir()
    assert run(*words).status == 1
    assert run(*words, "--retry-failed").status == run(*words).status == 0 and acts() == ["a", "b"]


def test_resume_refuses_an_edited_module(run):
    Path("edited_acts.py").write_text(Path("plugins.py").read_text())
    words = ("links.tsv", "algorithm=edited_acts:Act", "queries=[a, once, c]", "output=out.jsonl")
    assert run(*words).status == 130
    Path("edited_acts.py").write_text(Path("plugins.py").read_text().replace("[self.act,", "[self.act * 2,"))
    assert "has changed" in run(*words, "--resume").refusal


def test_no_part_of_an_earlier_batch_stays(run):
    Path("parts").mkdir()
    Path("parts/notes.txt").write_text("mine")
    for queries, names in (("a, b, c", ["query-1", "query-2", "query-3"]), ("c, a", ["query-1", "query-2"])):
        assert run("sssp.yaml", f"queries=[{queries}]", "parts=parts").status == 0
        assert sorted(path.name for path in Path("parts").iterdir()) == ["notes.txt", *names]
    assert run("sssp.yaml", "queries=[a]", "parts=parts").status == 0
    assert sorted(path.name for path in Path("parts").iterdir()) == ["notes.txt", "part-00000.parquet"]
