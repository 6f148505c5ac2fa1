"""Files read in blocks, in shares and by the compiled scanner, against the rows that were written."""

import csv
import gzip
import io
import random
import subprocess
import sys

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pine
from pine.graph import reading
from pine.graph.reading.delimited import fast_path, scanner
from pine.graph.reading.delimited.fields import Fields
from pine.graph.reading.text import textfile

IDS = [
    [str(number) for number in range(1000)],
    [*map(str, range(300)), "007", "-3", str(2**63), "9" * 18],
    [*(f"v{number}" for number in range(50)), "Gödel", "C#", "50%", "source"],
    [*(f"v{number}" for number in range(50)), 'say "hi"', "a,b;c", "two\nlines", "a\tb c"],
]


@pytest.fixture(params=["fields", "scanner"])
def small_blocks(request, monkeypatch):
    monkeypatch.setattr(textfile, "BLOCK_BYTES", 1500)
    monkeypatch.setattr(fast_path, "LARGE_BYTES", 0 if request.param == "scanner" else 1 << 60)


def rows_of(keys, count):
    """Return the rows of all shares, in order."""
    rows = []
    for index in range(count):
        tables = reading.read_tables(keys, (index, count))
        ends = [map(str, column.to_pylist()) for column in (tables.sources, tables.targets)]
        third = tables.relations.to_pylist() if tables.weights is None else tables.weights.tolist()
        rows += zip(*ends, third, strict=True)
    return rows


@pytest.mark.parametrize("seed", range(16))
def test_shares_hold_every_row_once(write, small_blocks, seed):
    rng = random.Random(seed)
    weights = rng.choice([[1, 20, 300], [0, 0.1, 1e-7, rng.random()]])
    rows = [(*rng.choices(IDS[seed % 4], k=2), rng.choice(weights)) for _ in range(500)]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=",\t; "[seed // 4], lineterminator=rng.choice(["\n", "\r\n"]))
    header = ("source", "target", "weight")
    writer.writerows([header, *rows[:200], (), *rows[200:300], header, *rows[300:]])
    data = text.getvalue().encode(rng.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16"]))
    keys = {"edges": write(gzip.compress(data) if seed % 5 == 0 else data), "quotes": True}
    assert reading.can_share(keys)
    assert rows_of(keys, 1) == rows_of(keys, rng.choice([2, 3, 7])) == rows


def test_shares_of_many_files_of_several_formats(write, tmp_path, small_blocks):
    rows = [(f"urn:{n}", f"urn:{n * n}", f"p{n % 3}") for n in range(300)]
    table = pa.table(list(zip(*rows[200:], strict=True)), ["source", "target", "relation"])
    pq.write_table(table, tmp_path / "c.parquet", row_group_size=30)
    files = [
        write("".join(f"{u}\t{p}\t{v}\n" for u, v, p in rows[:100]), "a.tsv"),
        write("".join(f"<{u}> <urn:{p}> <{v}> .\n" for u, v, p in rows[100:200]), "b.nt"),
        tmp_path / "c.parquet",
    ]
    assert rows_of({"edges": files}, 2) == rows_of({"edges": files}, 9) == rows


def test_more_shares_than_rows(write):
    assert rows_of({"edges": write("a,b,1\nb,c,2")}, 13) == [("a", "b", 1), ("b", "c", 2)]


def test_shares_hold_every_vertex_once(write, small_blocks):
    expected = [(str(n), f"name {n}\ttext") for n in range(400)]
    keys = {"edges": write("1 2\n"), "vertices": write("".join(f"{v}\t{t}\n" for v, t in expected), "v.tsv")}
    shares = [reading.read_tables(keys, (index, 3)) for index in range(3)]
    found = [pair for s in shares for pair in zip(s.vertices.to_pylist(), s.texts.to_pylist(), strict=True)]
    assert [(str(id), text) for id, text in found] == expected


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    ("good", "bad"),
    [
        (b"%d 2 3\n", b"1 2\n"),
        (b"%d,2,3\n", b"1,2,-3\n"),
        (b"v%d\tb\t0.5\r\n", b"a\tb\tnan\r\n"),
        (b"v%d,b,1\n", b"\xff,b,1\n"),
        (b"<urn:%d> <urn:p> <urn:b> .\n", b"<urn:a> <urn:p> .\n"),
    ],
)
def test_one_share_names_the_bad_line(write, small_blocks, good, bad, pack):
    lines = [good % number for number in range(1200)]
    keys = {"edges": write(pack(b"".join([b"# made today\n", *lines[:1100], bad, *lines[1100:]])))}
    errors = []
    for index in range(3):
        try:
            reading.read_tables(keys, (index, 3))
        except pine.InputError as error:
            errors.append(str(error))
    assert len(errors) == 1 and "graph.txt, line 1102: " in errors[0]


def test_mpi_ranks_name_the_bad_line(write):
    edges = write("".join(f"{n} {n + 1} 1\n" for n in range(2000)) + "1 2 -1\n")
    config = write(f"{{graph: {{edges: {edges.name}}}, workers: 2, algorithm: wcc}}", "run.yaml")
    run = subprocess.run([sys.executable, "-m", "pine", config], capture_output=True, text=True, timeout=300)
    assert run.returncode == 2
    assert run.stderr.count("graph.txt, line 2001: the weight -1 is negative") == 1


@pytest.mark.parametrize(
    "opening", ["p sp 500 499\n", "%%MatrixMarket matrix coordinate real general\n500 500 499\n"]
)
def test_numbered_formats_in_blocks(write, small_blocks, opening):
    letter, comment = ("a ", "c 1 2 3\n") if opening[0] == "p" else ("", "% 1 2\n")
    rows = [(str(n), str(n + 1), n / 4) for n in range(1, 500)]
    lines = [f"{letter}{u} {v} {w}\n" for u, v, w in rows]
    keys = {"edges": write("".join([opening, *lines[:300], comment, *lines[300:]]))}
    assert not reading.can_share(keys)
    assert rows_of(keys, 1) == rows


@pytest.mark.parametrize("delimiter", ", \t")
def test_the_scanner_agrees_with_the_general_splitter_or_gives_up(delimiter):
    rng = random.Random(0)
    pieces = ["1", "23", "0", "9" * 18, "a", "é", "\xa0", " ", "\t", ",", "\r", "\n", "#", "-", "", "\x01"]
    scanned = 0
    for _ in range(400):
        cells = ["".join(rng.choices(pieces, [9, 9, *[1] * 14], k=rng.choice([1, 1, 2]))) for _ in range(4)]
        data = "{}{d}{}\n{}{d}{}\n".format(*cells, d=delimiter).encode()
        if columns := scanner.scan(data, delimiter, 2, [0, 1]):
            scanned += 1
            fields = Fields(textfile.Block(None, 0, data), delimiter)
            assert fields.counts.max() <= 2
            expected = zip(fields.column(0).to_pylist(), fields.column(1).to_pylist(), strict=True)
            found = zip(*(map(str, columns[column].to_pylist()) for column in (0, 1)), strict=True)
            assert list(filter(any, found)) == list(filter(any, expected)), data
    assert scanned > 100
