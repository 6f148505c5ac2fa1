import random

import numpy as np
import pytest
from graph_oracle import (
    arrays_of,
    contents,
    load_on_ranks,
    model,
    on_ranks,
    treat_as_large,
    write_in_every_format,
    write_random_graph,
)

import pine
from pine.graph import loading, reading
from pine.graph.building import peers


@pytest.fixture(autouse=True)
def small_rounds(monkeypatch):
    monkeypatch.setattr(peers, "ROWS_A_ROUND", 16)
    monkeypatch.setattr(loading, "_IDS_A_ROUND", 16)


@pytest.mark.parametrize("seed", range(30))
def test_ranks_build_the_graph_that_one_process_does(tmp_path, monkeypatch, seed):
    if seed % 2:
        treat_as_large(monkeypatch.setattr)
    keys, expected = write_random_graph(tmp_path, seed)
    assert contents(load_on_ranks(keys, 2 + seed % 4, ["hash", "fennel", "auto"][seed % 3])) == expected


@pytest.fixture(scope="module")
def formats(tmp_path_factory):
    return write_in_every_format(tmp_path_factory.mktemp("formats"))


@pytest.mark.parametrize("name", ["triples", "gzip", "quoted", "n-triples", "parquet", "glob"])
def test_every_shared_format_gives_the_very_arrays_of_one_process(formats, monkeypatch, name):
    monkeypatch.setattr(peers, "ROWS_A_ROUND", 256)
    keys = formats[name]
    assert reading.can_share(keys)
    graph = pine.read_graph(**keys)
    for workers, partition in [(2, "fennel"), (5, "hash")]:
        together, alone = load_on_ranks(keys, workers, partition), graph.fragments(workers, partition)
        assert list(map(arrays_of, together)) == list(map(arrays_of, alone))


@pytest.mark.parametrize("directed", [True, False])
def test_the_same_parallel_edge_wins_whichever_share_has_it(tmp_path, directed):
    rivals = [("a", "b", 2, "early"), ("a", "b", 1, "late"), ("a", "b", 1, ""), ("b", "a", 1, "later")]
    rivals += [("a", "c", 1, ""), ("a", "c", 2, "heavy"), ("c", "d", 0, "same"), ("c", "d", "-0.0", "same")]
    kept = [("a", "b", 1, "late"), ("b", "a", 1, "later"), ("a", "c", 1, None), ("c", "d", 0, "same")]
    keys = {"edges": str(tmp_path / "edges.csv"), "directed": directed}
    for seed in range(4):
        rows = [("source", "target", "weight", "relation"), *random.Random(seed).sample(rivals, len(rivals))]
        (tmp_path / "edges.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
        for workers in (1, 4):
            fragments = load_on_ranks(keys, workers)
            assert contents(fragments) == model(kept, {}, directed)
            assert not any(np.signbit(fragment.out_edges.weights).any() for fragment in fragments)


def test_each_rank_reads_only_its_share(tmp_path, monkeypatch):
    np.savetxt(tmp_path / "edges.txt", np.random.default_rng(0).integers(0, 9000, (60_000, 2)), "%d")
    read, sizes = reading.read_tables, []

    def counting(*arguments):
        tables = read(*arguments)
        sizes.append(len(tables.sources))
        return tables

    monkeypatch.setattr(reading, "read_tables", counting)
    monkeypatch.setattr(peers, "ROWS_A_ROUND", 4096)
    load_on_ranks({"edges": str(tmp_path / "edges.txt")}, 3)
    assert sum(sizes) == 60_000 and max(sizes) < 30_000


@pytest.mark.parametrize("seed", range(5))
def test_rank_zero_reads_what_cannot_be_shared(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(reading, "can_share", lambda keys: False)
    keys, expected = write_random_graph(tmp_path, seed)
    assert contents(load_on_ranks(keys, 3)) == expected


def test_only_rank_zero_need_see_the_files(tmp_path):
    keys, expected = write_random_graph(tmp_path, 3)
    unseen = {**keys, "edges": str(tmp_path / "elsewhere.tsv")}
    assert (
        contents(on_ranks(3, lambda p: loading.load_fragment(unseen if p.rank else keys, "hash", p)))
        == expected
    )


def test_every_rank_raises_the_error_with_its_line(tmp_path):
    lines = [f"{v}\t{v + 1}\t1\n" for v in range(3000)]
    lines[2899] = "1\t2\t-5\n"
    (tmp_path / "edges.tsv").write_text("".join(lines))

    def refusal(peers):
        with pytest.raises(pine.InputError, match=r"edges\.tsv\D+2,?900") as caught:
            loading.load_fragment({"edges": str(tmp_path / "edges.tsv")}, "hash", peers)
        return str(caught.value)

    assert len(set(on_ranks(3, refusal))) == 1


def test_ids_in_order(tmp_path):
    ids = [f"v{number:02}" for number in range(50)]
    fragments = pine.read_graph([(id, ids[0]) for id in ids]).fragments(4, {id: int(id[1]) % 3 for id in ids})
    asked = [np.array([], int), np.arange(50)[::-1], np.array([49, 3, 3]), np.array([7])]
    found = on_ranks(4, lambda p: loading.ids_in_order(fragments[p.rank], asked[p.rank], p).to_pylist())
    assert found == [[ids[position] for position in some] for some in asked]


def test_handing_over(tmp_path):
    keys, expected = write_random_graph(tmp_path, 4)
    for store in (None, tmp_path / "store"):
        graph = pine.read_graph(**keys, store=store)
        for partition in ("auto", dict.fromkeys(expected["ids"], 1)):
            handed, name = graph._hand_over(tmp_path / "scratch", 3, partition)
            assert (handed["store"] == str(store)) == (store is not None and partition == "auto")
            assert contents(load_on_ranks(handed, 3, name)) == expected
