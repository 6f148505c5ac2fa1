import datetime
import errno
import gc
import hashlib
import json
import os
import resource
import shutil
import struct
import subprocess
import sys
import warnings
import zlib
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from attribute_oracle import edges_of, every_row, vertices_of
from graph_oracle import contents, load_on_ranks, model, write_random_graph

import pine
from pine.graph import keys as sources
from pine.graph import loading, reading
from pine.graph.store import generations as store_module


@pytest.fixture
def keys(tmp_path):
    (tmp_path / "edges.tsv").write_text("a\tb\t1\nb\tc\t2\n")
    return {"edges": str(tmp_path / "edges.tsv"), "store": str(tmp_path / "graph.pine")}


@pytest.fixture
def reads(monkeypatch):
    read, calls = reading.read_tables, []
    monkeypatch.setattr(reading, "read_tables", lambda *arguments: calls.append(1) or read(*arguments))
    return calls


def generations(keys):
    return sorted(Path(keys["store"]).glob("graph-*"))


def change(keys):
    Path(keys["edges"]).write_text("a\tb\t1\nb\tc\t2\nc\td\t3\n")


@pytest.mark.parametrize("seed", range(8))
def test_a_store_serves_any_worker_count_without_its_sources(tmp_path, seed):
    keys, expected = write_random_graph(tmp_path, seed)
    alone = {"store": str(tmp_path / "store")}
    assert contents(load_on_ranks(keys | alone, 1 + seed % 4)) == expected
    os.remove(keys["edges"])
    for workers in (5, 2, 5):
        assert contents(load_on_ranks(alone, workers, "fennel")) == expected
    graph = pine.read_graph(alone["store"])
    assert graph._id_array().to_pylist() == expected["ids"]
    for workers in (1, 3):
        assert contents(graph.fragments(workers)) == expected


def test_save_keeps_the_graph_and_its_indexes(tmp_path):
    keys, expected = write_random_graph(tmp_path, 1)
    graph = pine.read_graph(**keys)
    graph.fragments(1)[0].index("mine", lambda fragment: {"answer": np.array([42])})
    graph.save(tmp_path / "saved")
    pine.read_graph(tmp_path / "saved").save(tmp_path / "saved")
    fragments = pine.read_graph(store=tmp_path / "saved").fragments(1)
    assert contents(fragments) == expected and fragments[0].index("mine", None)["answer"] == 42
    assert loading.fingerprint({"store": tmp_path / "saved"}) == loading.fingerprint(keys)


@pytest.mark.parametrize("hashed", [0, 1000])
def test_it_is_rebuilt_just_when_a_source_or_option_changes(keys, reads, monkeypatch, hashed):
    monkeypatch.setattr(sources, "_MOST_BYTES_HASHED", hashed)
    assert pine.read_graph(**keys).edge_count == pine.read_graph(**keys, format="auto").edge_count == 2
    assert len(reads) == 1
    change(keys)
    assert pine.read_graph(**keys).edge_count == 3
    assert not pine.read_graph(**keys, directed=False).directed
    assert len(reads) == 3


def test_an_edit_that_keeps_size_and_time_is_noticed(keys):
    pine.read_graph(**keys)
    before = os.stat(keys["edges"])
    Path(keys["edges"]).write_text("a\tb\t1\nb\tc\t9\n")
    os.utime(keys["edges"], ns=(before.st_atime_ns, before.st_mtime_ns))
    assert pine.read_graph(**keys).fragments(1)[0].max_weight == 9


def test_a_config_outlives_its_sources_but_a_misspelt_one_is_refused(keys):
    pine.read_graph(**keys)
    os.remove(keys["edges"])
    with pytest.warns(pine.PineWarning, match="a source is gone"):
        assert pine.read_graph(**keys).edge_count == 2
    for wrong in ({"edges": keys["edges"] + "x"}, {"directed": False}):
        with pytest.raises(pine.InputError, match=r"edges\.tsv"):
            pine.read_graph(**keys | wrong)
    with pytest.raises(pine.InputError, match="holds a directed graph"):
        pine.read_graph(keys["store"], directed=False)


def flip(path, place):
    data = bytearray(path.read_bytes())
    data[place if place >= 0 else data.rindex(b"abc")] ^= 1
    path.write_bytes(data)


DAMAGE = {
    "manifest": lambda store, file: (store / "pine-store.json").write_text("{"),
    "missing": lambda store, file: file.unlink(),
    "no layout": lambda store, file: shutil.rmtree(file.parent),
    "empty": lambda store, file: file.write_bytes(b""),
    "short": lambda store, file: os.truncate(file, file.stat().st_size - 64),
    "header": lambda store, file: flip(file, 60),
    "data": lambda store, file: flip(file, -1),
}


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("damage", DAMAGE)
def test_damage_is_reported_and_mended_from_the_sources(keys, damage, workers):
    load_on_ranks(keys, 1)
    DAMAGE[damage](Path(keys["store"]), generations(keys)[0] / "whole-1" / "0.arrays")
    with pytest.raises(pine.InputError, match="damaged"):
        load_on_ranks({"store": keys["store"]}, workers)
    with pytest.warns(pine.PineWarning, match="damaged"):
        assert load_on_ranks(keys, workers)[0].edge_count == 2
    assert pine.read_graph(keys["store"]).edge_count == 2


def test_a_flipped_bit_in_a_large_array_is_found(tmp_path):
    pine.read_graph(np.arange(20_000).reshape(-1, 2)).save(tmp_path / "store")
    (file,) = tmp_path.glob("store/*/*/0.arrays")
    flip(file, 10_000)
    with pytest.raises(pine.InputError, match="damaged"):
        pine.read_graph(tmp_path / "store")


@pytest.mark.parametrize("on_ranks", [False, True])
def test_a_damaged_second_partition_is_made_again(keys, on_ranks):
    pine.read_graph(**keys).fragments(2)
    (generations(keys)[0] / "auto-2" / "1.arrays").unlink()
    alone = {"store": keys["store"]}
    with pytest.warns(pine.PineWarning, match="damaged.*made again"):
        load_on_ranks(alone, 2, "auto") if on_ranks else pine.read_graph(**alone).fragments(2)
    with warnings.catch_warnings(action="error"):
        assert load_on_ranks(alone, 2, "auto")[1].edge_count == 2


def test_a_newer_store_is_refused_and_kept(keys):
    pine.read_graph(**keys)
    manifest = Path(keys["store"], "pine-store.json")
    manifest.write_text(json.dumps({"format_version": 3}))
    for attempt in (lambda: pine.read_graph(**keys), lambda: pine.read_graph([(1, 2)]).save(keys["store"])):
        with pytest.raises(pine.InputError, match="newer PINE"):
            attempt()
    assert json.loads(manifest.read_text()) == {"format_version": 3} and generations(keys)


def test_what_is_not_a_store_is_never_overwritten(keys, tmp_path):
    for path in (tmp_path, keys["edges"]):
        with pytest.raises(pine.InputError, match="not a PINE store"):
            pine.read_graph(keys["edges"], store=path)
        with pytest.raises(pine.InputError, match="not a PINE store"):
            pine.read_graph(keys["edges"]).save(path)
    assert os.listdir(tmp_path) == ["edges.tsv"]


def test_bad_input_leaves_no_store_behind(keys):
    Path(keys["edges"]).write_text("a\tb\t1\nb\tc\t-2\n")
    with pytest.raises(pine.InputError):
        pine.read_graph(**keys)
    assert not os.path.exists(keys["store"])


@pytest.mark.parametrize("workers", [1, 2])
def test_a_full_disk_leaves_the_old_graph(keys, monkeypatch, workers):
    def full(path, *rest, **more):
        path.write_bytes(b"PINE")
        raise OSError(errno.ENOSPC, "No space left on device")

    pine.read_graph(**keys)
    change(keys)
    monkeypatch.setattr(store_module, "write_arrays", full)
    with pytest.raises(pine.InputError, match="No space left"):
        load_on_ranks(keys, workers)
    with pytest.warns(pine.PineWarning, match="not kept"):
        assert pine.read_graph(keys["store"]).fragments(2)[0].edge_count == 2
    assert len(generations(keys)) == 1 and not list(Path(keys["store"]).rglob("*.partial"))


@pytest.mark.parametrize("step", ["write_arrays", "write_manifest"])
def test_a_kill_leaves_the_old_graph_and_the_next_job_tidies(keys, step):
    pine.read_graph(**keys)
    change(keys)
    script = f"""
import os, pine, pine.graph.store.generations
pine.graph.store.generations.{step} = lambda *arguments: os.kill(os.getpid(), 9)
pine.read_graph(**{keys!r})
"""
    assert subprocess.run([sys.executable, "-c", script], timeout=120).returncode == -9
    assert pine.read_graph(keys["store"]).edge_count == 2
    gc.collect()
    assert pine.read_graph(**keys).edge_count == 3
    assert len(generations(keys)) == 1


def test_jobs_that_start_together_build_it_once(keys, reads):
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda _: contents(pine.read_graph(**keys).fragments(2)), range(4)))
    assert found == [found[0]] * 4 and len(reads) == 1 and len(generations(keys)) == 1


def test_a_job_keeps_its_graph_while_another_replaces_it(keys, tmp_path):
    old = pine.read_graph(**keys)
    handed, partition = old._hand_over(tmp_path / "scratch", 2)
    change(keys)
    assert pine.read_graph(**keys).edge_count == 3
    assert load_on_ranks(handed, 2, partition)[0].edge_count == 2


def test_a_worker_opens_only_its_own_fragment(keys, monkeypatch):
    load_on_ranks(keys, 3)
    mapped, opened = store_module.map_arrays, []
    monkeypatch.setattr(store_module, "map_arrays", lambda path: opened.append(path.name) or mapped(path))
    load_on_ranks(keys, 3)
    assert sorted(opened) == ["0.arrays", "1.arrays", "2.arrays"]


def test_indexes_are_kept_until_the_graph_changes(keys):
    built = []

    def build(fragment):
        built.append(fragment.worker)
        pairs = np.array([(1, 2.5)], [("a", "i4"), ("b", "f8")])
        return {
            "table": np.arange(6).reshape(2, 3).T,
            "none": np.empty((0, 2)),
            "pairs": pairs,
            "one": np.int64(7),
        }

    def indexes():
        return [fragment.index("../My index", build) for fragment in pine.read_graph(**keys).fragments(2)]

    first, again = indexes(), indexes()
    assert built == [0, 1]
    for name, array in again[1].items():
        np.testing.assert_array_equal(array, first[1][name], strict=True)
        assert array.flags.writeable
    next(generations(keys)[0].glob("*/1.*my-index*")).write_bytes(b"junk")
    with pytest.warns(pine.PineWarning, match="built again"):
        indexes()
    change(keys)
    indexes()
    assert built == [0, 1, 1, 0, 1]


def test_a_read_only_store_serves_but_keeps_nothing(keys, monkeypatch):
    pine.read_graph(**keys)
    before = sorted(Path(keys["store"]).rglob("*"))
    monkeypatch.setattr(os, "access", lambda path, mode: False)  # Permissions do not stop root.
    graph = pine.read_graph(**keys)
    for fragment in graph.fragments(1) + graph.fragments(2):
        assert fragment.index("mine", lambda fragment: {"one": np.ones(1)})["one"] == 1
    assert sorted(Path(keys["store"]).rglob("*")) == before


def test_a_store_of_format_version_1_still_opens(tmp_path):
    """Never write this fixture again: it stands for the stores that users have."""
    store = shutil.copytree(Path(__file__).parents[1] / "store-v1", tmp_path / "store")
    edges = [
        ("007", "7", 2.5, "knows"),
        ("7", "10", 1, "cites"),
        ("10", "007", 0, "cites"),
        ("7", "7", 3, "is"),
    ]
    expected = model(edges, {"007": "James Bond\tspy", "7": "Seven", "42": "Alone"}, directed=True)
    for workers in (1, 2, 3):
        assert contents(load_on_ranks({"store": str(store)}, workers)) == expected
    (fragment,) = pine.read_graph(store).fragments(1)
    assert fragment.index("degrees", None)["out"].tolist() == [1, 2, 1, 0]


def test_a_store_of_format_version_2_still_opens(tmp_path):
    """Never write this fixture again either."""
    store = shutil.copytree(Path(__file__).parents[1] / "store-v2", tmp_path / "store")
    noon, names = datetime.datetime(2024, 3, 1, 12), ["relation", "fare", "delay", "open", "departs", "line"]
    rows = [
        ("007", "7", 1, "rail", -3, None, False, None, "Zürich"),
        ("007", "7", 2.5, "bus", 4, 0.5, True, noon, "S1"),
        ("10", "007", 0, None, None, -1.5, None, noon, None),
        ("7", "10", 1, "bus", 0, 2, True, None, "S1"),
        ("7", "7", 3, "walk", 1, 0, False, noon, "NA"),
    ]
    for workers in (1, 2, 3):
        fragments = load_on_ranks({"store": str(store)}, workers)
        for incoming in (False, True):
            assert edges_of(every_row(fragments), names, incoming) == Counter(rows)
        assert contents(fragments)["names"] == ["James Bond", "Seven", "10", "Alone"]
        assert vertices_of(fragments, ["zone", "name"]) == {
            "007": [1, "James Bond"],
            "7": [None, "Seven"],
            "10": [None, None],
            "42": [-2, "Alone"],
        }
    assert pine.read_graph(store).fragments(1)[0].index("degrees", None)["out"].tolist() == [1, 2, 1, 0]


@pytest.mark.parametrize("workers", [1, 2, 3])
def test_version_1_serves_the_relations_that_it_has(tmp_path, workers):
    store = shutil.copytree(Path(__file__).parents[1] / "store-v1", tmp_path / "store")
    fragments = load_on_ranks({"store": str(store)}, workers)
    cited = [fragment.view(relations=["cites"], direction="in") for fragment in fragments]
    assert edges_of(cited, ["relation"]) == Counter([("10", "7", 1, "cites"), ("007", "10", 0, "cites")])
    assert json.loads((store / "pine-store.json").read_text())["format_version"] == 1
    assert not any(b'"xxh3"' in path.read_bytes() for path in store.rglob("*.arrays"))


def test_version_1_says_what_it_lacks(tmp_path):
    """The first release wrote this of a cites b, a knows b and b knows c, and kept two of them."""
    graph = pine.read_graph(
        shutil.copytree(Path(__file__).parents[1] / "store-v1-parallel", tmp_path / "store")
    )
    graph.save(tmp_path / "saved again")
    for opened in (graph, pine.read_graph(tmp_path / "saved again")):
        with pytest.raises(
            pine.InputError, match="format version 1, which lacks the relations of 1 parallel"
        ):
            opened.fragments()[0].view(relations=["cites"])
        with pytest.raises(pine.InputError, match="format version 1, which lacks its 1 parallel"):
            opened.fragments()[0].view(parallel=True)


def test_two_weights_that_trade_places_are_found(tmp_path):
    pine.read_graph([(n, n + 1, n + 0.5) for n in range(2000)]).save(tmp_path / "store")
    (path,) = (tmp_path / "store").rglob("0.arrays")
    first, second = np.float64(10.5).tobytes(), np.float64(11.5).tobytes()
    assert first + second in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(first + second, second + first, 1))
    with pytest.raises(pine.InputError, match="cut short or altered"):
        pine.read_graph(tmp_path / "store")


def test_a_large_source_is_known_to_have_changed_though_size_and_time_are_kept(keys, monkeypatch):
    monkeypatch.setattr(sources, "_MOST_BYTES_HASHED", 0)
    test_an_edit_that_keeps_size_and_time_is_noticed(keys)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_graph_without_sources_is_not_replaced(keys, workers):
    pine.read_graph([(1, 2)]).save(keys["store"])
    with pytest.raises(pine.InputError, match="saved without its sources"):
        load_on_ranks(keys, workers)
    with pytest.raises(pine.InputError, match="saved without its sources"):
        pine.read_graph([(3, 4), (4, 5)], store=keys["store"])
    assert pine.read_graph(keys["store"]).edge_count == 1
    shutil.rmtree(keys["store"])
    for edges in ([(1, 2)], [(3, 4), (4, 5)]):
        assert pine.read_graph(edges, store=keys["store"]).edge_count == len(edges)


def test_a_store_of_other_files_is_replaced_with_a_warning(keys, tmp_path):
    pine.read_graph(**keys)
    (other := tmp_path / "other.tsv").write_text("x\ty\n")
    with pytest.warns(pine.PineWarning, match=r"was built from .*edges\.tsv"):
        assert pine.read_graph(other, store=keys["store"]).edge_count == 1
    with warnings.catch_warnings(action="error"):
        pine.read_graph(other.rename(tmp_path / "moved.tsv"), store=keys["store"], directed=False)


def test_the_warning_names_the_source_that_is_gone_and_the_one_that_changed(keys, tmp_path):
    (names := tmp_path / "names.tsv").write_text("a\tAda\n")
    pine.read_graph(**keys, vertices=names)
    names.unlink(), change(keys)
    with pytest.warns(pine.PineWarning, match=r"no such file: .*names\.tsv.*edges\.tsv has changed"):
        assert pine.read_graph(**keys, vertices=names).edge_count == 2


@pytest.mark.parametrize("is_writable", [True, False])
def test_a_store_of_the_first_readers_is_built_again_where_it_can_be(keys, reads, monkeypatch, is_writable):
    pine.read_graph(**keys)
    path = Path(keys["store"], "pine-store.json")
    marks = [["edges.tsv", hashlib.sha256(Path(keys["edges"]).read_bytes()).hexdigest()]]
    first = hashlib.sha256(json.dumps([{"edges": None}, marks]).encode()).hexdigest()[:32]
    manifest = json.loads(path.read_text()) | {"fingerprint": first}
    path.write_text(json.dumps({key: manifest[key] for key in manifest if key != "sources"}))
    monkeypatch.setattr(os, "access", lambda path, mode: is_writable)
    with warnings.catch_warnings(action="error"):
        assert pine.read_graph(**keys).edge_count == 2
    assert len(reads) == 1 + is_writable


def test_a_layout_is_kept_though_a_killed_job_left_its_part_and_there_are_no_locks(keys, monkeypatch):
    def no_locks(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(store_module.fcntl, "flock", no_locks)
    graph = pine.read_graph(**keys)
    with monkeypatch.context() as killed, pytest.raises(ZeroDivisionError):
        killed.setattr(store_module, "write_arrays", lambda *arguments: 1 / 0)
        graph.fragments(2)
    graph.fragments(2)
    assert (generations(keys)[0] / "auto-2" / "1.arrays").exists()


@pytest.mark.parametrize("limit", [resource.RLIM_INFINITY, 2 << 30])
def test_a_file_larger_than_memory_opens(tmp_path, limit):
    size = 4 * os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    arrays = {"a": {"dtype": "|u1", "shape": [3], "offset": 0, "checksum": zlib.crc32(bytes(3))}}
    header = json.dumps({"about": {}, "arrays": arrays, "bytes": size}).encode()
    (path := tmp_path / "hollow").write_bytes(
        struct.pack("<8sII", b"PINEARRS", len(header), zlib.crc32(header)) + header
    )
    os.truncate(path, 16 + len(header) + size)
    script = f"""
import resource, pine.graph.store.arrayfile as files
resource.setrlimit(resource.RLIMIT_DATA, ({limit}, {limit}))
print(files.map_arrays({str(path)!r})[0]["a"])
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    path.unlink()
    assert run.stdout == "[0 0 0]\n", run.stderr
