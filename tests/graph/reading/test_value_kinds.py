"""Values that other programs hold in ways of their own: times, durations, categories and rows of numbers."""

import datetime
import re
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.sparse

import pine


def column(source, name="x", **keys):
    (whole,) = pine.read_graph(source, edge_attributes="all", **keys).fragments()
    attribute = whole.edge_attributes[name]
    return attribute.kind, attribute.decode(attribute.values)


def workbook(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return path


def test_times_of_day_are_seconds(write, tmp_path):
    times = {"8:05": 29100, "25:10:30.5": 90630.5, "12:15 AM": 900, "1:00:01pm": 46801, "NA": None}
    path = write("from,to,x\n" + "".join(f"{n},9,{time}\n" for n, time in enumerate(times)))
    assert column(path) == ("number", list(times.values()))
    attribute = pine.read_graph(path, edge_attributes="x").fragments()[0].edge_attributes["x"]
    asked = [*list(times)[:4], datetime.time(0, 2), datetime.timedelta(hours=25), "7.5"]
    assert list(map(attribute.encode, asked)) == [*list(times.values())[:4], 120, 90000, 7.5]
    assert column(write("a b 08:00\nb c 08:30\n"), "3") == ("number", [28800, 30600])
    rows = [("from", "to", "x"), (1, 2, datetime.time(23, 50)), (2, 3, datetime.timedelta(hours=25))]
    assert column(workbook(tmp_path / "g.xlsx", rows)) == ("number", [85800, 90000])


def test_times_among_numbers_are_text_wherever_the_files_are_cut(write):
    paths = [write(f"from,to,x\n{n},9,{cell}\n", f"{n}.csv") for n, cell in enumerate(["08:00", "5"])]
    assert column(paths) == ("text", ["08:00", "5"])


def test_the_timetable_of_the_docs_takes_times_of_day(write):
    page = (Path(__file__).parents[3] / "docs/attributes.md").read_text()
    names = {"__name__": "earliest"}
    exec(re.search(r"(?s)# earliest.py\n(.*?)```", page)[1], names)
    path = write("from,to,departs,arrives\np,q,23:00,24:10\nq,r,23:30,24:30\nq,s,24:15,25:00\n")
    with pine.Session(pine.read_graph(path, edge_attributes="all")) as session:
        minutes = session.run(names["EarliestArrival"], source="p", start="22:50").result.to_dict()
    assert {stop: time for stop, time in minutes.items() if time is not None} == {"p": 0, "q": 80, "s": 130}


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_a_duration_weighs_its_seconds(read, tmp_path, unit):
    durations = np.array([1, 90], "m8[s]").astype(f"m8[{unit}]")
    frame = pd.DataFrame({"from": ["a", "b"], "to": ["b", "c"], "takes": durations})
    frame.to_parquet(tmp_path / "g.parquet")
    rows = list(frame.itertuples(index=False, name=None))
    graph = nx.DiGraph((u, v, {"weight": w.to_pytimedelta()}) for u, v, w in rows)
    columns = {"from": ["a", "b"], "to": ["b", "c"], "weight": durations}
    for source in (frame, tmp_path / "g.parquet", rows, graph, columns):
        assert read(source).edges == {("a", "b", 1), ("b", "c", 90)}


def test_the_timestamps_of_spark_keep_their_years(tmp_path):
    moments = [datetime.datetime(1066, 10, 14), datetime.datetime(9999, 1, 1, 12)]
    table = pa.table({"from": [1, 2], "to": [2, 3], "x": moments})
    pq.write_table(table, tmp_path / "g.parquet", use_deprecated_int96_timestamps=True, store_schema=False)
    assert column(tmp_path / "g.parquet") == ("date", moments)


@pytest.mark.parametrize("layout", [scipy.sparse.csr_array, scipy.sparse.csc_array, scipy.sparse.csr_matrix])
def test_entries_of_a_matrix_that_repeat_add_up(read, layout):
    matrix = layout(([4.0, 1.0, 0.5, 2.0], [2, 1, 2, 0], [0, 3, 3, 4]), shape=(3, 3))
    expected = {(str(u), str(v), w) for (u, v), w in np.ndenumerate(matrix.toarray()) if w}
    assert (read(matrix).edges, matrix.nnz) == (expected, 4)


@pytest.mark.parametrize("row", [[1, 2.5], (1, 2), np.ones(3), np.ones((2, 2))])
def test_a_row_of_numbers_is_no_attribute(read, row):
    graph = nx.DiGraph([("a", "b", {"x": row, "tags": ["p", "q"]})])
    graph.nodes["a"]["x"] = row
    assert column(graph, "tags") == ("text", ["p, q"])
    for source, owner in ((graph, "edge"), (graph, "vertex"), ([{"from": 1, "to": 2, "x": row}], "edge")):
        assert f"{owner} attributes pass over 'x'" in read(source, **{f"{owner}_attributes": "all"}).note
        with pytest.raises(pine.InputError, match="'x' holds list"):
            read(source, **{f"{owner}_attributes": "x"})


def test_the_columns_of_polars(read):
    pl = pytest.importorskip("polars")
    texts = ["a long text, past twelve bytes", None]
    kinds = {"text": pl.String, "category": pl.Categorical, "enum": pl.Enum(texts[:1])}
    columns = {name: pl.Series(texts, dtype=kind) for name, kind in kinds.items()}
    others = {
        "words": [texts[:1], None],
        "bytes": [b"\xff", None],
        "row": pl.Series([[1], [2]], dtype=pl.Array(int, 1)),
    }
    frame = pl.DataFrame(
        {"from": pl.Series(["a", "b"], dtype=pl.Categorical), "to": ["b", "c"]} | columns | others
    )
    for name in [*kinds, "words"]:
        assert column(frame, name) == ("text", texts)
    assert "pass over 'bytes', 'row'" in read(frame, edge_attributes="all").note


def test_the_bins_and_periods_of_pandas_and_bytes_of_one_size(read, tmp_path):
    frame = pd.DataFrame({"from": [1, 2], "to": [2, 3], "x": pd.cut([1, 50], [0, 5])})
    assert column(frame) == ("text", ["(0, 5]", None])
    assert column(frame.assign(x=pd.period_range("2020-01", periods=2, freq="M")))[1] == [
        "2020-01",
        "2020-02",
    ]
    table = pa.table({"from": [1], "to": [2], "x": pa.array([b"\xff\0"], pa.binary(2))})
    assert "pass over 'x'" in read(table, edge_attributes="all").note


def test_a_sheet_has_no_comments(read, tmp_path):
    rows = [("# of beds", "ward"), ("% full", "ward"), ("ward", "#1")]
    assert read(workbook(tmp_path / "g.xlsx", [("from", "to"), *rows])).edges == set(rows)


@pytest.mark.parametrize("pattern", ["*.csv", "**/*.csv", "*/*.csv", "kept/*", "k*", "**/x.csv"])
def test_a_glob_means_the_same_in_an_archive_as_in_a_folder(read, write, tmp_path, pattern):
    with zipfile.ZipFile(tmp_path / "g.zip", "w") as archive:
        for number, name in enumerate(["x.csv", "kept/x.csv", "past/y.csv", "past/long/x.csv"]):
            archive.write(write(f"from,to\n{number},9\n", f"g/{name}"), name)
    assert read(tmp_path / "g.zip" / pattern).edges == read(tmp_path / "g" / pattern).edges


@pytest.mark.parametrize(
    ("header", "one_way", "both_ways"),
    [
        ("Source,Destination,Type,Id,Poids", "Orienté", "Non orienté"),
        ("Origen,Destino,Tipo,Id,Peso", "Dirigida", "No dirigida"),
        ("Quelle,Ziel,Typ,Id,Gewicht", "Gerichtet", "Ungerichtet"),
    ],
)
def test_gephi_in_other_languages(read, write, header, one_way, both_ways):
    found = read(write(f"{header}\np,q,{both_ways},0,4\n"))
    assert (found.edges, found.directed) == ({("p", "q", 4)}, False)
    found = read(write(f"{header}\np,q,{both_ways},0,4\nq,r,{one_way},1,5\n"))
    assert found.edges == {("p", "q", 4), ("q", "p", 4), ("q", "r", 5)}


@pytest.mark.parametrize("rounded", ["2.5e+17", "1e+05", "2.5E+17"])
def test_ids_that_were_rounded_draw_a_warning(read, write, rounded):
    with pytest.warns(pine.PineWarning, match="save them as plain digits"):
        read(write(f"from,to\n7,{rounded}\n"))


def test_rows_of_any_width_have_the_columns_that_are_named(read, write):
    path, columns = write("a b x\nb c x y z\n#no edge at all here\nc d x\nd e\n"), {"source": 1, "target": 2}
    assert read(path, columns=columns).edges == {("a", "b"), ("b", "c"), ("c", "d"), ("d", "e")}
    with pytest.raises(pine.InputError, match="line 5"):
        read(path, columns={"source": 1, "target": 3})


@pytest.mark.parametrize("shape", [(2, 5), (3, 3), (300, 2), (9000, 4)])
def test_a_matrix_of_two_modes(read, tmp_path, shape):
    cells = np.random.default_rng(0).integers(0, 4, shape)
    frame = pd.DataFrame(cells).rename(index="guest {}".format, columns="day {}".format)
    frame.to_csv(tmp_path / "g.csv")
    found = read(tmp_path / "g.csv")
    assert found.edges == {(f"guest {u}", f"day {v}", w) for (u, v), w in np.ndenumerate(cells) if w}
    assert len(found.names) == sum(shape) and "two-mode matrix" in found.note
