"""Queries from files, standard input and generators."""

import gzip
import io
import sys
from pathlib import Path

import pytest

EXPECTED = [[["Kurt Gödel", "007"], 1200, 2.5], [["no"], 10, 3]]
TABLE = 'keywords,k,tau\n"Kurt Gödel, 007",1200,2.5\nno,,\n'
OBJECTS = ['{"keywords": ["Kurt Gödel", "007"], "k": 1200, "tau": 2.5}', '{"keywords": ["no"], "k": null}']
LINES = "# mine\nKurt Gödel, 007 k=1200 tau=2.5\n\nno\n"
FILES = {
    "lines.txt": LINES,
    "quoted.txt": '"Kurt Gödel" 007 k = 1200, tau=2.5\nkeywords=no',
    "lines.txt.gz": gzip.compress(LINES.encode()),
    "notepad.txt": LINES.replace("\n", "\r\n").encode("utf-16"),
    "objects.jsonl": "// exported\n" + "\n".join(OBJECTS),
    "fenced.jsonl": "```jsonl\n" + "\n".join(OBJECTS) + "\n```",
    "array.jsonl": "[\n" + ",\n".join(OBJECTS) + "\n]",
    "array.json": f"[{', '.join(OBJECTS)}]",
    "list.yaml": "queries:\n- {keywords: [Kurt Gödel, 007], k: 1200, tau: 2.5}\n- [no]\n",
    "table.csv": TABLE,
    "excel.csv": TABLE.replace("\n", "\r\n").encode("utf-8-sig"),
    "german.csv": "sep=;\nMy queries;;\n;;\nTau;K;Keywords\n2,5;1 200;Kurt Gödel, 007\n;;no\n".encode(
        "cp1252"
    ),
    "pandas.csv": ",keywords,k,tau\n0,\"['Kurt Gödel', '007']\",1200.0,2.5\n1,['no'],,\n",
    "columns.tsv": "keyword 1\tkeyword 2\tk\ttau\nKurt Gödel\t007\t1200\t2.5\nno\t\t\t\n",
}


def write(name, content):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return f"queries={name}"


@pytest.mark.parametrize("name", FILES)
def test_a_query_file_reads_the_same_however_it_was_saved(run, name):
    done = run("echo.yaml", write(name, FILES[name]), "--json")
    assert (done.status, done.results) == (0, EXPECTED)


def test_a_column_of_remarks_is_ignored_with_a_warning(run):
    done = run("echo.yaml", write("q.csv", "keywords,Remarks,k\na,first,2\nb,,3\n"), "--json")
    assert done.results == [[["a"], 2, 3], [["b"], 3, 3]] and "'Remarks' is no argument" in done.err


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("q.txt", "# nothing\n", "q.txt: there are no queries"),
        ("q.txt", "\na k=x\n", "q.txt, line 2: k must be a whole number"),
        ("q.txt", "a k=1 k=2\n", "q.txt, line 1: k is given twice"),
        ("q.csv", "keywords,k,taus\na,1,2\n", "q.csv, line 1: unknown argument 'taus'. Did you mean 'tau'?"),
        ("q.csv", 'keywords,k\na,"1,200"\n', "q.csv, line 2: k: the comma in '1,200'"),
        ("q.csv", "keywords;k\na;1.000\n", "q.csv, line 2: k: the point in '1.000'"),
        ("q.csv", "keywords,k\na,b,2\n", "q.csv, line 2: 3 cells stand under a header of 2"),
        ("q.csv", 'keywords,k\n"a,1\nb,2\n', "q.csv, line 2: a quote is never closed"),
        ("q.xlsx", b"PK\x03\x04", "Save it as CSV"),
        ("q.txt.gz", gzip.compress(b"a b c", mtime=0)[:-9], "q.txt.gz: cannot be read"),
    ],
)
def test_a_bad_query_file_names_its_line(run, name, content, message):
    assert message in run("echo.yaml", write(name, content)).refusal


def test_queries_are_checked_before_the_graph_is_read(run):
    done = run("echo.yaml", "queries=[{keywords: a, k: 0}, {k: 1}]", "workers=2")
    assert "none of the 2 queries can run" in done.refusal and "Read" not in done.err


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_standard_input_holds_a_query_a_line(run, monkeypatch, encoding):
    data = (LINES + "a k=0\n" + OBJECTS[0]).encode(encoding)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(data))))
    done = run("echo.yaml", "queries=-", "--json")
    assert [record.get("result") for record in done.records] == [*EXPECTED, None, EXPECTED[0]]
    assert done.status == 2 and "standard input, line 5: k must be at least 1" in done.err
    assert done.err.count("Read links.tsv") == 1


def test_queries_are_generated_by_the_algorithm(run):
    done = run("echo.yaml", "queries={generate: {count: 2, seed: 7, words: 2}}", "--json")
    assert [keywords for keywords, *_ in done.results] == [["6 7 0"] * 2, ["6 7 1"] * 2]
    assert "Did you mean 'words'?" in run("echo.yaml", "queries.generate.word=2").refusal
    assert (
        "has no sample_queries"
        in run("echo.yaml", "algorithm=plugins.py:Act", "queries.generate.count=2").refusal
    )
