import csv
import json
import statistics
from pathlib import Path

import networkx as nx
import pyarrow.parquet as pq
import pytest

import pine
from pine.graph import loading

ECHO = ("echo.yaml", "queries=[{keywords: a, k: 1}, {keywords: b}]")


def columns(records, *names):
    return [tuple(record[name] for name in names) for record in records]


def test_rows_hold_the_means_of_the_queries_statistics(run):
    Path("halves.tsv").write_text("a\t0\nb\t0\n007\t0\nc\t1\nno\t1\n1e3\t1\n")
    inline = ("sssp.yaml", "transport=inline", "--json")
    rows = run(*inline, "sweep={workers: [1, 2], partition: [hash, halves.tsv]}").records
    assert columns(rows, "workers", "partition") == [(w, p) for w in (1, 2) for p in ("hash", "halves.tsv")]
    stats = [record["stats"] for record in run(*inline, "workers=2", "partition=halves.tsv").records]
    for name in ("supersteps", "messages", "notifies", "pushes"):
        assert rows[3][name] == statistics.mean(each[name] for each in stats)
    graph = nx.read_weighted_edgelist("links.tsv")
    assert rows[3]["edge_cut"] == nx.cut_size(graph, ["a", "b", "007"]) / 5 and rows[3]["balance"] == 1
    assert rows[0]["bytes"] == rows[0]["edge_cut"] == 0 < rows[3]["bytes"]
    assert 0 < rows[3]["median_seconds"] <= rows[3]["worst_seconds"]


def test_an_axis_beats_a_query_and_an_override_replaces_an_axis(run):
    sweep = ("sweep={options.k: [2, 4], tau: [1, 2.5]}", "--json")
    rows = run(*ECHO, *sweep).records
    assert columns(rows, "options.k", "tau", "counts.k") == [(k, tau, k) for k in (2, 4) for tau in (1, 2.5)]
    assert columns(run(*ECHO, *sweep, "k=9").records, "tau", "counts.k") == [(1, 9), (2.5, 9)]
    assert len(run(*ECHO, *sweep, "sweep=").results) == 2


def test_named_cases_set_several_keys(run):
    cases = "{plain: , few: {options: {tau: 1}, queries.generate.count: 3}, many: {k: 5, workers: 2}}"
    done = run(
        "echo.yaml",
        "transport=inline",
        "options.k=2",
        "queries.generate.count=1",
        f"sweep.case={cases}",
        "--json",
    )
    assert columns(done.records, "case", "queries", "counts.k") == [
        ("plain", 1, 2),
        ("few", 3, 2),
        ("many", 1, 10),
    ]


def test_labels_stay_as_typed(run):
    rows = run("sssp.yaml", "queries=", "sweep.source=[007, 1e3]", "--json").records
    assert columns(rows, "source", "failed") == [("007", 0), ("1e3", 0)]


def test_graphs_and_sessions_are_made_once(run, monkeypatch):
    made, read, start = [], loading.read_graph, pine.Session.__init__
    monkeypatch.setattr(loading, "read_graph", lambda **keys: made.append("graph") or read(**keys))
    monkeypatch.setattr(
        pine.Session, "__init__", lambda *a, **keys: made.append("session") or start(*a, **keys)
    )
    sweep = "sweep={k: [1, 2], workers: [1, 2], graph.generate.vertices: [20, 30]}"
    done = run(*ECHO, "graph={generate: {edges: 50}}", "transport=inline", sweep, "--json")
    assert made == ["graph", "session", "session"] * 2
    assert columns(done.records, "counts.k") == [(k * w,) for k in (1, 2) for w in (1, 2) for _ in range(2)]


def test_a_setting_that_fails_costs_only_its_row(run):
    Path("broken.tsv").write_text("a\tb\t-1\n")
    done = run("sssp.yaml", "queries=[a, z]", "sweep.edges=[broken.tsv, links.tsv]", "--json")
    assert done.status == 2 and columns(done.records, "queries", "failed") == [(None, None), (2, 1)]
    assert "edges: broken.tsv: " in done.err and done.records[1]["seconds"] > 0


def test_every_kind_of_output(run):
    label = "=<b>$x^{$|_"
    names = [f"out.{ending}" for ending in ("csv", "parquet", "json", "md", "txt", "html", "png", "svg")]
    sweep = {"k": [1, 100], "case": {label: {}, "other": {"tau": 1}}}
    done = run(*ECHO, f"sweep={json.dumps(sweep)}", "plot=counts.k", f"output={json.dumps(['-', *names])}")
    assert done.status == 0 and done.out == Path("out.txt").read_text() and label in done.out
    rows = json.loads(Path("out.json").read_text())
    assert pq.read_table("out.parquet").to_pylist() == rows and rows[0]["case"] == label
    table = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert columns(table, "case", "counts.k")[2] == (f"'{label}", "100")
    assert r"| 1 | =\<b\>\$x^{\$\|\_ |" in Path("out.md").read_text()
    assert "<b>" not in (page := Path("out.html").read_text()) and "data:image/svg+xml" in page
    assert Path("out.png").read_bytes().startswith(b"\x89PNG") and "other" in Path("out.svg").read_text()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("sweep=3", "sweep must hold keys"),
        ("sweep.k=3", "k must be a list of values"),
        ("sweep.k=[1,0]", "k must be at least 1"),
        ("sweep.k=[1,1]", "k has a value twice"),
        ("sweep.worker=[1,2]", "Did you mean 'workers'?"),
        ("sweep.partition=[hash,fenel]", "Did you mean 'fennel'?"),
        ("sweep.output=[a.csv]", "output can't change"),
        ('sweep.case={"a":1}', "the case 'a' must hold keys"),
        ("sweep.k=[1] plot=second", "Did you mean 'seconds'?"),
        ("sweep.k=[1] queries=-", "can't come from standard input"),
        ("sweep.k=[1] --resume", "not a sweep"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_of_it_runs(run, words, message):
    done = run(*ECHO, *words.split())
    assert message in done.refusal and "Read" not in done.err


def test_an_inline_sweep_has_a_forecast_that_is_labelled_as_a_model(run):
    words = ("sssp.yaml", "transport=inline", "sweep={workers: [1, 6]}")
    one, six = run(*words, "--json").records
    assert one["modelled_seconds"] == one["seconds"] and 0 < six["modelled_seconds"] != six["seconds"]
    assert "modelled" in run(*words).out
    assert run("sssp.yaml", "sweep={workers: [1]}", "--json").records[0]["modelled_seconds"] is None
