"""JSON, tables and traces, read back by other libraries."""

import csv
import io
import json
from contextlib import closing

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import pine
from pine.report.entry import Entry
from pine.report.files import writer_class


def written(ending, *answers):
    file = io.BytesIO()
    with closing(writer_class(ending)(file)) as writer:
        for number, answer in enumerate(answers, 1):
            failed = Entry(number, {"k": "many"}, None, "it failed")
            writer.add(Entry(number, answer.query, answer) if answer else failed)
        writer.finish()
    return file.getvalue()


def strict_json(data):
    return json.loads(data, parse_constant=pytest.fail)


class Numbers(pine.Subtask):
    def assemble(self):
        values = np.array([0.1, 1e10, 1e300, 5e-324, -0.0, 2.0**53 + 2, np.nan, 1 / 3, -7.0])
        return self.per_vertex(values[self.fragment.order % len(values)])


def test_json_holds_every_id_and_value_exactly(session, distances, nasty_tree):
    numbers = session.run(Numbers)
    records = strict_json(written(".json", distances, numbers, nasty_tree, None))
    results = [distances.result.to_dict(), numbers.result.to_dict(), nasty_tree.result, None]
    assert [record.get("result") for record in records] == results
    assert list(map(strict_json, written(".jsonl", distances, None).splitlines())) == records[::3]


@pytest.mark.parametrize(("ending", "empty"), [(".json", []), (".trace.json", {"traceEvents": []})])
def test_no_queries_still_make_a_valid_file(ending, empty):
    assert strict_json(written(ending)) == empty


def test_an_answer_converts_to_a_table(tree, distances):
    (row,) = tree.to_table().to_pylist()
    assert (row["rank"], row["name"], row["root"]) == (1, "Ann", "a")
    assert dict(row["paths"]) == {"c": ["a", "b", "c"], "d": ["a", "d"]}
    assert distances.to_table().to_pandas().set_index("id")["value"]["c"] == 2.5


def test_parquet_keeps_text_as_it_is(distances):
    rows = pq.read_table(io.BytesIO(written(".parquet", distances))).to_pylist()
    assert rows == [
        {"query": 1, "source": "a", "id": id, "value": value} for id, value in distances.result.items()
    ]


@pytest.mark.parametrize("ending", [".csv", ".tsv", ".parquet"])
def test_empty_and_failed_queries_keep_a_row(ending, tree, walk):
    file = io.BytesIO(written(ending, walk(), None, tree))
    frame = pd.read_parquet(file) if ending == ".parquet" else pd.read_csv(file, sep=",\t"[ending == ".tsv"])
    assert frame[["query", "error", "root"]].fillna("").values.tolist() == [
        [1, "", ""],
        [2, "it failed", ""],
        [3, "", "a"],
    ]


def test_csv_holds_no_formula(distances, nasty):
    ids = {row["id"] for row in csv.DictReader(io.StringIO(written(".csv", distances).decode(), newline=""))}
    assert ids >= {"'" * text.startswith("=") + text for text in nasty}
    assert not any(id.startswith("=") for id in ids)


def test_a_trace_has_every_event_in_its_workers_thread(tree, distances):
    events = strict_json(written(".trace.json", tree, None, distances))["traceEvents"]
    first = [event for event in events if event["pid"] == 1 and event["ph"] in "Xi"]
    assert [(e["tid"] - 1, e["cat"]) for e in first] == [(e.worker, e.kind) for e in tree.timeline]
    assert [e["ts"] for e in first] == pytest.approx([e.start * 1e6 for e in tree.timeline], abs=1e-3)
    assert {"peval", "notify", "push"} <= {event["cat"] for event in first}
    assert [event["args"]["value"] for event in events if event["ph"] == "C"][-1] == 8
    assert min(e["ts"] for e in events if e["pid"] == 3 and "ts" in e) >= max(e["ts"] for e in first)


def test_saving_refuses_an_unknown_ending(tree, tmp_path):
    with pytest.raises(pine.InputError, match="must end in one of"):
        tree.save(tmp_path / "out.xlsx")
    assert not list(tmp_path.iterdir())
