"""The answers of `search` are those of its formula, however the work is shared."""

import random
import re
import shutil
from pathlib import Path

import pyarrow as pa
import pytest
from search_oracle import SearchOracle

import pine

TESTS = Path(__file__).resolve().parents[2]
WORDS = ["ash", "birch", "cedar", "elm", "fir", "hazel", "larch", "maple", "oak", "pine", "rowan", "yew"]


def random_case(seed):
    """Return edges with a hub and two relations, each vertex's fields, and texts."""
    chance = random.Random(seed)
    ids = [f"v{number:02}" for number in range(chance.randint(20, 70))]
    edges = [(chance.choice(ids), chance.choice(ids), chance.choice("ab")) for _ in range(len(ids))]
    edges += [(other, ids[0], "a") for other in chance.sample(ids, len(ids) // 2)]

    def field(least):
        return " ".join(["the"] * (chance.random() < 0.1) + chance.sample(WORDS, chance.randint(least, 3)))

    fields = {id: [field(0), field(1), field(0)] for id in ids}
    return edges, fields, [" ".join(chance.sample(WORDS, count)) for count in (1, 2, 3, 4, 5, 6)]


def graph_of(edges, fields):
    table = pa.table(list(zip(*edges, strict=True)), ["source", "target", "relation"])
    vertices = pa.table([list(fields), *zip(*fields.values(), strict=True)], ["id", "name", "one", "two"])
    return pine.read_graph(table, vertices=vertices)


@pytest.mark.parametrize("seed", range(8))
def test_the_ranking_follows_the_formula_at_any_worker_count(seed):
    edges, fields, texts = random_case(seed)
    relations, k = [None, ["a"]][seed % 2], [10, 3, 40][seed % 3]
    oracle = SearchOracle([edge[:2] for edge in edges if not relations or edge[2] in relations], fields)
    graph, answers = graph_of(edges, fields), []
    for workers in (1, 2 + seed % 3):
        with pine.Session(
            graph, workers, transport="inline", partition="hash", seed=seed, threads=workers
        ) as session:
            answers.append([session.run("search", text=text, k=k, relations=relations) for text in texts])
    for text, alone, together in zip(texts, *answers, strict=True):
        result = alone.result
        assert (result, alone.hints) == (together.result, together.hints)
        phrases = list(result[0]["paths"]) if result else re.findall("'(.*?)'", alone.hints[0])
        assert " ".join(phrases) == text
        oracle.check(result, phrases, k)


def test_mpi_workers_read_and_answer_as_one_does():
    edges, fields, texts = random_case(1)
    graph, texts = graph_of(edges, fields), [*texts, "mapel oaks in zzzzzz", "qqqqqq"]
    with (
        pine.Session(graph) as alone,
        pine.Session(graph, 2, partition="hash", threads=2, time_limit=120) as together,
    ):
        for text in texts:
            one, other = alone.run("search", text=text), together.run("search", text=text)
            assert (one.result, one.hints) == (other.result, other.hints)


def test_trees_behind_a_crowd_of_needless_roots_are_found():
    edges = [("ann", "bob"), *((f"fan{number}", "ann") for number in range(200))]
    edges += [("ann", "x"), ("x", "y"), ("y", "z"), ("z", "bob")]
    with pine.Session(pine.read_graph(edges)) as session:
        result = session.run("search", text="ann bob").result
    assert [sorted({id for path in answer["paths"].values() for id in path}) for answer in result] == [
        ["ann", "bob"],
        ["ann", "bob", "x", "y", "z"],
    ]


@pytest.mark.parametrize("name", ["store-v1", "store-v1-parallel", "store-v2"])
def test_it_searches_stores_of_every_format(name, tmp_path):
    store = shutil.copytree(TESTS / "graph" / name, tmp_path / name)
    graph = pine.read_graph(store)
    (whole,) = graph.fragments()
    ends = graph.to_pandas().astype(str).query("source != target").iloc[0][["source", "target"]].tolist()
    text = ", ".join(whole.names([whole.find(id) for id in ends]))
    for workers in (1, 2, 1):  # The last opens the indexes that the first has stored.
        with pine.Session(pine.read_graph(store), workers, transport="inline", partition="hash") as session:
            best = session.run("search", text=text).result[0]
        assert [path[-1] for path in best["paths"].values()] == ends


def test_a_band_and_a_country_in_a_music_shop(shared):
    graph = pine.read_graph(shared / "data/databases/chinook.sqlite")
    with pine.Session(graph) as session:
        sold = session.run("search", text="iron maiden brazil", k=3).result
        served = session.run("search", text="Jane Peacock Brazil", k=2).result
    for answer in sold:
        assert answer["paths"]["iron maiden"][-1] == "Artist/90"
        tables = {id.partition("/")[0] for path in answer["paths"].values() for id in path}
        assert tables == {"Artist", "Album", "Track", "InvoiceLine", "Invoice"}
    assert [answer["paths"] for answer in served] == [
        {"Jane Peacock": [customer, "Employee/3"], "Brazil": [customer]}
        for customer in ("Customer/1", "Customer/12")
    ]
