"""Compression, many files, and limits."""

import bz2
import gzip
import io
import lzma
import re
import subprocess
import sys
import tarfile
import zipfile

import openpyxl
import pyarrow as pa
import pytest
from graph_oracle import load_on_ranks

import pine
from pine.cli.config.settings import read_settings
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
        (b"\x80\x04\x95", "a Python pickle"),
        (b"MATLAB 5.0 MAT-file\0", "MATLAB"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:0\n", "Git LFS pointer"),
        ("<!DOCTYPE html>\n<html></html>", "a web page"),
        ("// made by dot\ndigraph G {\n a -> b\n}", "DOT"),
        ('{"people": []}', "JSON, but not node-link"),
        ("nodedef>name VARCHAR\nx\ny\nedgedef>node1 VARCHAR,node2 VARCHAR\nx,y\n", "GDF"),
        ("1 Mill\n2 Weir\n#\n1 2\n", "TGF"),
        ("dl n=2 format=edgelist1\ndata:\n1 2\n", "UCINET"),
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
    assert not {"numba", "pandas", "pyoxigraph", "pyarrow.parquet", "scipy", "networkx", "tarfile"} & set(
        loaded
    )


@pytest.mark.parametrize("kind", ["bz2", "xz", "zst"])
def test_every_stream_is_read_or_the_file_is_refused(read, write, kind):
    first, second, third = (COMPRESSORS[kind](row) for row in (b"1 2\n", b"2 3\n", b"3 4\n"))
    assert read(write(first + bytes(20_000) + second + third + bytes(4))).edges == PATH
    with pytest.raises(pine.InputError, match="damaged"):
        read(write(first + second[:2] + bytes([second[2] ^ 255]) + second[3:] + third))


def test_zstandard_with_its_longest_window(read, write):
    frame = b"\x28\xb5\x2f\xfd\x00" + bytes([(31 - 10) << 3]) + (4 << 3 | 1).to_bytes(3, "little")
    assert read(write(frame + b"1 2\n")).edges == {("1", "2")}


def pack(path, files):
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, text in files.items():
                archive.writestr(name, text)
        return path
    with tarfile.open(path, f"w:{path.suffix[1:]}") as archive:
        for name, text in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(text)
            archive.addfile(member, io.BytesIO(text.encode()))
    return path


ROWS = "1 2\n2 3\n3 4\n"
ARCHIVES = {
    "konect.tar.bz2": {
        "k/README.k": "About",
        "k/meta.k": "name: K",
        "k/ent.k.person.name": "Ann Lee\nBob Ray\n",
        "k/out.k": f"% asym unweighted\n{ROWS}",
    },
    "repository.zip": {"readme.html": "<html>", "g.edges": ROWS, "g.node_labels": "1 7\n"},
    "described.zip": {"g.net": f"*Vertices 4\n*Arcs\n{ROWS}", "g.txt": "A net", "__MACOSX/._g.net": "\0"},
    "parts.tar.gz": {"./d/train.txt": ROWS[:8], "./d/test.txt": ROWS[8:]},
    "gephi.zip": {"e.csv": "Source,Target\n" + ROWS.replace(" ", ","), "n.csv": "Id,Label\n1,Ann\n"},
    "upward.tar.xz": {"../../g.txt": ROWS},
}


@pytest.mark.parametrize("name", ARCHIVES)
def test_archives(read, tmp_path, name):
    path = pack(tmp_path / name, ARCHIVES[name])
    assert read(path).edges == PATH
    assert sum(each.inner for each in load_on_ranks({"edges": str(path)}, 2)) == 4
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(pine.InputError, match=f"{name}: .*cut short"):
        read(path)


@pytest.mark.parametrize("packed", [False, True])
def test_other_tables_beside_the_edges_are_not_edges(read, write, tmp_path, packed):
    files = {"raw/node-label.csv": "1,Ann\n", "raw/edge.csv": ROWS, "raw/num-node-list.csv": "4\n"}
    loose = [write(text, name) for name, text in files.items()]
    whole = pack(tmp_path / "d.zip", files) if packed else loose[0].parent
    with pytest.raises(pine.InputError, match="does not look like edges") as refusal:
        read(whole)
    edges = re.search(r"If (\S+) has the edges", str(refusal.value))[1]
    graph = read(edges, vertices=edges.replace("edge.csv", "node-label.csv"), store=tmp_path / "store")
    assert (graph.edges, graph.names["1"]) == (PATH, "Ann")


def test_unlike_files_of_a_folder_draw_a_warning_until_they_are_listed(read, write):
    files = [write("1 2\n", "d/a.txt"), write("2 3 5\n", "d/b.txt")]
    with pytest.warns(pine.PineWarning, match="has other columns"):
        assert read(files[0].parent).edges == read(files).edges


def test_an_archive_is_named_in_its_errors(read, tmp_path):
    path = pack(tmp_path / "d.zip", {"a.gml": "graph [ ]", "b.gml": "graph [ ]", "c.txt": "1 2 -1\n"})
    for inner, message in [
        ("", r"several graphs.*d\.zip/a\.gml"),
        ("c.txt", r"d\.zip/c\.txt, line 1"),
        ("x", "It has: a"),
    ]:
        with pytest.raises(pine.InputError, match=message):
            read(path / inner)


def test_a_workbook_is_a_folder_of_sheets(read, tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    for row in [["Links of 2024"], [], ["From", "To", "Cost"], [1, 2, 0.5], [2, "Ulm, Donau", 1234]]:
        book.active.append(row)
    people = book.create_sheet("People")
    people.append(["Id", "Name"]), people.append([1, "Gödel"])
    book.save(path := tmp_path / "g.xlsx")
    graph = read(path)
    assert (graph.edges, graph.names["1"]) == ({("1", "2", 0.5), ("2", "Ulm, Donau", 1234)}, "Gödel")
    assert read(path / "Sheet").names["1"] == "1"
    book.create_sheet("About").append(["Made by", "Ann", 2024])
    book.save(path)
    with pytest.warns(pine.PineWarning, match="About has no header of edges, and was left out"):
        assert read(path).edges == read([path / "Sheet", path / "People"]).edges == graph.edges
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(pine.InputError, match=r"pine-graph\[excel\]"):
        read(path)


def test_the_command_takes_json_a_file_of_an_archive_and_a_dotted_graph_key(write, tmp_path):
    graph = write('{"directed": false,\n"graph": {},\n"nodes": [], "edges": []}', "g.json")
    inner = pack(tmp_path / "d.zip", {"g.json": "{}"}) / "g.json"
    for path in (graph, inner):
        keys = read_settings([str(path), "columns.weight=null"], None).keys
        assert keys["graph"] == {"edges": str(path), "columns": {"weight": "null"}}
    config = write('{"graph": {"edges": "g.json"}, "queries": [{"nodes": [1]}]}', "run.json")
    assert read_settings([str(config)], None).file == str(config)
