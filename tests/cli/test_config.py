"""The config and the command line: what they mean, and what is said when they are wrong."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

FROM_A = {"007": None, "1e3": None, "a": 0, "b": 2, "c": 2.5, "no": None}
CONFIG = "graph:\n  edges: links.tsv\nalgorithm: plugins.py:Echo\nqueries:\n  - {keywords: [Gödel, café]}\n"


def test_results_have_the_fixed_shape(run):
    done = run("sssp.yaml", "output=results.jsonl")
    first, second = map(json.loads, Path("results.jsonl").read_text().splitlines())
    assert (done.status, done.out) == (0, "")
    assert list(first) == ["query", "result", "stats"]
    assert (first["query"], first["result"], second["query"]) == ({"source": "a"}, FROM_A, {"source": "b"})
    assert {"seconds", "supersteps", "messages", "bytes"} <= set(first["stats"])
    (line,) = done.err.splitlines()
    assert "directed, weighted; 6 vertices, 5 edges" in line


def test_paths_start_at_the_config_or_for_overrides_at_the_working_folder(run, folder, monkeypatch):
    Path("sssp.yaml").write_text(Path("sssp.yaml").read_text() + "output: beside.jsonl\n")
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert run("../sssp.yaml").status == run("../sssp.yaml", "output=here.jsonl").status == 0
    assert (folder / "beside.jsonl").exists() and Path("here.jsonl").exists()
    assert run("../echo.yaml", "keywords=x", "--json").results == [[["x"], 10, 3]]


def test_ids_and_keywords_stay_as_typed(run):
    typed = ["no", "007", "1e3", "null", "1_000", "12:30", "2024-01-01", "0x1F", "~"]
    Path("echo.yaml").write_text(CONFIG.replace("Gödel, café", ", ".join(typed)))
    assert run("echo.yaml", "--json").results[0][0] == typed
    assert run("echo.yaml", f"keywords={','.join(typed)}", "--json").results[0][0] == typed
    for source in typed[:3]:
        assert run("sssp.yaml", f"source={source}", "--json").results[0][source] == 0


def test_a_query_beats_the_options_and_a_bare_override_beats_both(run):
    queries = "queries=[{keywords: a, k: 1}, {keywords: b}, {keywords: c, k: null}]"
    assert [k for _, k, _ in run("echo.yaml", queries, "options.k=5", "--json").results] == [1, 5, 5]
    assert [k for _, k, _ in run("echo.yaml", queries, "options.k=5", "k=7", "--json").results] == [7, 7, 7]


def test_an_override_changes_one_use_of_an_alias(run):
    Path("echo.yaml").write_text(CONFIG.replace("- {", "- &first {") + "  - *first\n  - {<<: *first, k: 3}\n")
    assert [k for _, k, _ in run("echo.yaml", "queries.1.k=2", "--json").results] == [10, 2, 3]


def test_no_queries_is_one_without_arguments(run):
    (record,) = run("links.tsv", "algorithm=wcc", "--json").records
    assert record["query"] == {} and len(set(record["result"].values())) == 2


def test_another_algorithm_leaves_out_the_options_that_it_lacks(run):
    Path("echo.yaml").write_text(CONFIG + "options: {k: 2}\n")
    done = run("echo.yaml", "algorithm=sssp", "source=a", "--json")
    assert done.results == [FROM_A] and "sssp has no argument 'k'" in done.err
    assert "unknown argument 'k'" in run("echo.yaml", "algorithm=sssp", "source=a", "options.k=1").refusal


def test_a_graph_file_needs_no_config(run):
    echo = ("algorithm=plugins.py:Echo", "--json")
    assert run("links.tsv", "a b", "c", "k=2", *echo).results == [[["a b", "c"], 2, 3]]
    assert run("links.tsv", "keywords=a b,c", *echo).results == [[["a b", "c"], 10, 3]]
    assert run("links.tsv", "b", "algorithm=sssp", "directed=false", "--json").results[0]["a"] == 2


def test_a_store_opens_alone(run):
    run("sssp.yaml", "graph.store=graph.pine")
    Path("links.tsv").unlink()
    assert run("graph.pine", "algorithm=sssp", "a", "--json").results == [FROM_A]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("absent.yaml", "absent.yaml: no such file"),
        ("absent.tsv a", "absent.tsv: no such file"),
        ("links.tsv sssp.yaml", "sssp.yaml is a file, not a word"),
        ("links.tsv", "the query needs 'keywords'"),
        ("links.tsv a k=0", "k must be at least 1"),
        ("links.tsv a tau=-1", "tau must be at least 0"),
        ("links.tsv keywords=[]", "the number of keywords must be at least 1"),
        ("links.tsv keywords=", "keywords= has no value"),
        ("links.tsv " + "a " * 65, "the number of keywords must be at most 64"),
        ("links.tsv a options.variant=bff", "Did you mean 'bf'?"),
        ("sssp.yaml worker=2", "unknown key 'worker'. Did you mean 'workers'?"),
        ("sssp.yaml workers=0", "workers must be at least 1"),
        ("sssp.yaml workers=two", "workers must be a whole number"),
        ("sssp.yaml workers 2", "expected key=value"),
        ("sssp.yaml graph.edge=x", "Did you mean 'edges'?"),
        ("sssp.yaml graph.edges=absent.tsv", "no such file: absent.tsv"),
        ("sssp.yaml algorithm=ssp", "unknown algorithm 'ssp'. Did you mean 'sssp'?"),
        ("sssp.yaml algorithm=plugins.py:Eco", "unknown class 'Eco'"),
        ("sssp.yaml source=z", "the graph has no vertex 'z'"),
        ("sssp.yaml transport=tcp", "unknown transport 'tcp'"),
        ("sssp.yaml partition=fenel", "Did you mean 'fennel'?"),
        ("sssp.yaml queries=[]", "there are no queries"),
        ("sssp.yaml queries=absent.txt", "absent.txt: no such file"),
        ("sssp.yaml output=out.xlsx", "must end in one of .jsonl"),
        ("sssp.yaml output=links.tsv", "would overwrite the input"),
        ("sssp.yaml output=a/b/out.csv", "there is no folder"),
        ("sssp.yaml output=[x.csv,./x.csv]", "named twice"),
        ("sssp.yaml plot=bytes", "only a sweep has plots"),
        ("sssp.yaml --encoding=zip", "'zip' is no encoding"),
        ("sssp.yaml --verbose", "unrecognized arguments"),
        ("", "name a config or a graph file"),
    ],
)
def test_a_bad_command_line_gets_one_message(run, words, message):
    assert message in run(*words.split()).refusal


CHAIN = "a0: &a0 x\n" + "".join(f"a{at + 1}: &a{at + 1} [*a{at}]\n" for at in range(2000))
BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{at + 1}: &a{at + 1} [{f'*a{at}, ' * 40}]\n" for at in range(9))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "bad.yaml: a config holds keys"),
        (CONFIG + "wokers: 2\n", "bad.yaml, line 6: unknown key 'wokers'. Did you mean 'workers'?"),
        (CONFIG + "directed: no\n", "line 6: unknown key 'directed'. Did you mean it under 'graph'?"),
        (CONFIG + "options: {kk: 2}\n", "line 6: unknown argument 'kk'. Did you mean 'k'?"),
        (CONFIG + "algorithm: wcc\n", "line 6: the key 'algorithm' is given twice"),
        (CONFIG.replace("]}", "], k: 2.5}"), "line 5: k must be a whole number"),
        (CONFIG.replace("  edges", "\tedges"), "line 2: YAML is indented with spaces"),
        (CONFIG.replace("edges: ", "edges:\xa0").replace("tsv\n", "tsv\n  directed: no\n"), "no-break space"),
        (CONFIG.replace("]}", "}"), "line 5: not valid YAML"),
        (CONFIG + "---\nworkers: 2\n", "a second YAML document"),
        (CONFIG + "seed: !!python/name:os.getpid\n", "line 6: the tag"),
        ("algorithm: wcc\n", "no graph is given"),
        pytest.param("graph: " + "[" * 100_000, "nested more than 32 deep", id="deep YAML"),
        pytest.param("[" * 100_000, "nested more than 32 deep", id="deep JSON"),
        pytest.param(CHAIN, "nested more than 32 deep", id="deep aliases"),
        pytest.param(BOMB, "the aliases stand for more than 1,000,000 values", id="aliases"),
    ],
)
def test_a_bad_config_gets_one_message_and_spares_the_output(run, text, message):
    Path("bad.yaml").write_text(text)
    Path("out.jsonl").write_text("precious")
    assert message in run("bad.yaml", "output=out.jsonl").refusal
    assert Path("out.jsonl").read_text() == "precious"


@pytest.mark.parametrize(
    "saved",
    [
        CONFIG.encode("utf-8-sig"),
        CONFIG.replace("\n", "\r\n").encode("utf-16"),
        CONFIG.encode("utf-16-be"),
        CONFIG.replace("\n", "\r").encode("cp1252"),
        f"```yaml\n{CONFIG}```\n".encode(),
        f"---\n{CONFIG.replace('- {', '- &q {')}...\n".encode(),
        b'// mine\n{\n\t"graph": "links.tsv", "algorithm": "plugins.py:Echo",\n'
        b'\t"queries": [{"keywords": ["G\\u00f6del", "caf\\u00e9"]}]}',
    ],
    ids=["mark", "utf-16", "utf-16 unmarked", "cp1252", "fenced", "document", "json"],
)
def test_a_config_reads_the_same_however_it_was_saved(run, saved):
    Path("saved.yaml").write_bytes(saved)
    assert run("saved.yaml", "--json").results == [[["Gödel", "café"], 10, 3]]


def test_an_unknown_code_page_is_asked_for(run):
    Path("saved.yaml").write_bytes(CONFIG.replace("Gödel, café", "Гёдель").encode("cp1251"))
    assert "line 5" in (message := run("saved.yaml").refusal) and "--encoding" in message
    assert run("saved.yaml", "--encoding", "cp1251", "--json").results[0][0] == ["Гёдель"]


def test_broken_json_is_told_as_json(run):
    Path("bad.json").write_text('{"graph": "links.tsv"\n "workers": 2}')
    assert run("bad.json").refusal == "bad.json, line 2: not valid JSON: Expecting ',' delimiter"


def test_the_list_shows_algorithms_and_arguments(run):
    names = {line.split()[0] for line in run("--list").out.splitlines() if line[:1].isalpha()}
    assert names >= {"kws", "sssp", "bfs", "path", "wcc", "pagerank", "cdlp", "lcc"}
    assert run("--list", "plugins.py:Echo").out.splitlines()[:3] == [
        "plugins.py:Echo  Gives back its arguments.",
        "  keywords  some words (a list, each text, 1 to 64 of them; required)",
        "  k         (a whole number, at least 1; default 10)",
    ]


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "pine", "--help"], capture_output=True, text=True
    )
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "exit status" in done.stdout
    assert "argparse" in imported and not imported & {"numpy", "numba", "pyarrow", "yaml", "rich", "mpi4py"}
