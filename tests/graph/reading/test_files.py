"""Compression, many files, and limits."""

import bz2
import gzip
import lzma
import subprocess
import sys

import pyarrow as pa
import pytest

import pine
from pine.graph.reading.text import decoding, textfile

COMPRESSORS = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zst": lambda data: pa.compress(data, "zstd", asbytes=True),
}
PATH = {("1", "2"), ("2", "3"), ("3", "4")}


@pytest.mark.parametrize("kind", COMPRESSORS)
def test_compression_is_found_by_content(read, write, kind):
    compress = COMPRESSORS[kind]
    joined = compress(b"1 2\n2 3\n") + compress(b"3 4\n")
    assert read(write(joined, "no-suffix")).edges == PATH
    assert read(write(compress(b"1 2\n2 3\n3 4\n"), f"graph.adj.{kind}")).note.count("adjacency lists") == 1
    assert read(write("1 2\n2 3\n3 4\n", f"unpacked.{kind}")).edges == PATH


@pytest.mark.parametrize("kind", COMPRESSORS)
def test_a_download_that_was_cut_short_is_refused(read, write, kind):
    data = COMPRESSORS[kind]("".join(f"{n} {n * n}\n" for n in range(15_000)).encode())
    with pytest.raises(pine.InputError, match=r"graph\.txt: .*cut short"):
        read(write(data[:-20]))


def test_a_list_a_glob_and_a_folder(read, write, tmp_path):
    parts = [
        write("target,source\n2,1\n", "parts/part-1.csv"),
        write("3,2", "parts/part-2.csv"),
        write(gzip.compress(b"source\ttarget\n3\t4\n"), "parts/part-10.csv.gz"),
        write("", "parts/part-11.csv"),
    ]
    write("", "parts/_SUCCESS"), write("About these files", "parts/README.md")
    for edges in (parts, tmp_path / "parts", f"{tmp_path}/parts/part-*", f"{tmp_path}/**/*.csv*"):
        assert read(edges).edges == PATH


def test_files_of_different_formats_make_one_graph(read, write):
    files = [write("1 2 5\n"), write("2\tknows\tb\nb\tknows\t1\n", "b.tsv"), write("b 1 2\n", "c.adj")]
    assert read(files).edges == {("1", "2", 5), ("2", "b", 1, "knows"), ("b", "1", 1, "knows"), ("b", "2", 1)}


def test_files_that_disagree_on_direction_need_the_setting(read, write):
    files = [write("% sym\n1 2\n"), write("2 3\n", "b.txt")]
    with pytest.raises(pine.InputError, match="directed: true"):
        read(files)
    assert read(files, directed=False).edges == {("1", "2"), ("2", "3")}


def test_graphalytics_files_bring_their_companions(read, write, tmp_path):
    write("1 2 0.5\n", "g.e"), write("1\n2\n3\n", "g.v"), write("graph.g.directed = false\n", "g.properties")
    for name in ("g", "g.e", "g.v", "g.*[ev]"):
        graph = read(tmp_path / name)
        assert (graph.edges, list(graph.names), graph.directed) == ({("1", "2", 0.5)}, ["1", "2", "3"], False)


def test_a_neo4j_export_keeps_its_id_spaces_apart(read, write, tmp_path):
    write("id:ID(Person),name,:LABEL\n1,Keanu,Actor\n", "db/people.csv")
    write("id:ID(Film),title\n1,The Matrix\n", "db/films.csv")
    write(":START_ID(Person),year:int,:END_ID(Film),:TYPE\n", "db/roles-1-header.csv")
    write("1,1999,1,ACTED_IN\n", "db/roles-2.csv")
    graph = read(tmp_path / "db")
    assert graph.edges == {("Person:1", "Film:1", "ACTED_IN")}
    assert graph.names == {"Person:1": "Keanu", "Film:1": "The Matrix"}


def test_a_name_may_hold_the_marks_of_a_glob(read, write):
    assert read(write("1 2\n", "links [2024].txt")).edges == {("1", "2")}


@pytest.mark.parametrize(
    ("name", "message"),
    [("grahp.txt", "no such file.*Did you mean graph.txt"), ("*.csv", "no file matches")],
)
def test_missing_files(read, write, name, message):
    with pytest.raises(pine.InputError, match=message):
        read(write("1 2\n").with_name(name))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\x03\x04\0\0", "a zip archive or a spreadsheet"),
        (b"\x80\x04\x95", "a Python pickle"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:0\n", "Git LFS pointer"),
        ("<!DOCTYPE html>\n<html></html>", "a web page"),
        ('<?xml version="1.0"?>\n<gexf></gexf>', "GEXF"),
        ("*Vertices 2\n1 a\n2 b\n", "Pajek"),
        ("graph [\n node [ id 1 ]\n]", "GML"),
        ("digraph G {\n a -> b\n}", "DOT"),
        ('{"nodes": [], "links": []}', "JSON"),
    ],
)
def test_other_kinds_of_file_are_named(read, write, content, message):
    with pytest.raises(pine.InputError, match=rf"graph\.txt is .*{message}"):
        read(write(content))


@pytest.mark.parametrize(
    ("rest", "message"),
    [(b"x" * 3_000_000, "the line is longer than"), (b'"' + b"c,d\n" * 800_000, "a quote is not closed")],
    ids=["line", "quote"],
)
def test_an_endless_row_is_refused(read, write, monkeypatch, rest, message):
    monkeypatch.setattr(textfile, "MAX_LINE_BYTES", 1 << 20)
    with pytest.raises(pine.InputError, match=f"line 3: {message}.* the limit of 1 MiB"):
        read(write(gzip.compress(b"a,b\nb,c\n" + rest, 1)))


def test_opening_comments_may_be_long_but_not_endless(read, write):
    comment = "# " + "x" * 1000 + "\n"
    assert read(write(comment * 1200 + "1 2\n")).edges == {("1", "2")}
    with pytest.raises(pine.InputError, match="past the limit of 4 MiB"):
        read(write(comment * 5000 + "1 2\n"))


def test_a_short_text_is_decoded_however_it_was_saved():
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        assert decoding.decode("k: Gödel\r\n".encode(encoding), "c.yaml") == "k: Gödel\n"
    with pytest.warns(pine.PineWarning, match="read as Windows-1252"):
        assert decoding.decode("k: Gödel".encode("cp1252"), "c.yaml") == "k: Gödel"
    for data in ("k:\nГёдель".encode("cp1251"), "é\n".encode() + b"\xf6"):
        with pytest.raises(pine.InputError, match=r"c\.yaml, line 2: the text is not utf-8"):
            decoding.decode(data, "c.yaml")


def test_a_long_row_within_the_limit_is_read(read, write):
    long = "x" * 1_500_000
    assert read(write(f"a,b\nb,{long}\nc,a\n")).edges == {("a", "b"), ("b", long), ("c", "a")}


def test_a_small_file_needs_no_heavy_library(write):
    script = "import sys; from pine.graph import reading; reading.read_tables({'edges': sys.argv[1]})"
    command = [sys.executable, "-c", f"{script}; print(*sys.modules)", write("a,knows,b,1.5\n")]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout.split()
    assert "pyarrow" in loaded
    assert not {"numba", "pandas", "pyoxigraph", "pyarrow.parquet", "scipy", "networkx"} & set(loaded)
