"""A plain model of a graph to compare fragments with, and threads that stand in for ranks."""

import gzip
import random
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from pine.graph.arrays import csr, id_order
from pine.graph.building import peers
from pine.graph.loading import load_fragment
from pine.graph.partitioning import topology
from pine.graph.words import indexing


def treat_as_large(set_attribute):
    """Make a small graph take the ways of a large one: bins, kernels, blocks and many rounds."""
    for module, name, value in [
        (csr, "_EDGES_SORTED_AT_ONCE", 4),
        (csr, "_EDGES_A_BIN", 16),
        (csr, "_EDGES_A_BLOCK", 23),
        (id_order, "_STRINGS_FOR_ARROW", 0),
        (id_order, "_ROWS_A_BLOCK", 37),
        (indexing, "_BYTES_A_BLOCK", 64),
        (peers, "ROWS_A_ROUND", 32),
        (topology, "_MOST_RUNS", 8),
    ]:
        set_attribute(module, name, value)


def in_id_order(ids):
    numeric = all(re.fullmatch("[-+]?[0-9]+", id) for id in ids)
    return sorted(ids, key=lambda id: (int(id), id) if numeric else id)


def model(edges, texts, directed):
    """Return what `contents` should, for rows of (source, target, weight, relation) and id -> text."""
    ids = in_id_order({end for edge in edges for end in edge[:2]} | set(texts))
    arcs = {}
    for source, target, *rest in edges:
        for ends in [(source, target)] if directed else [(source, target), (target, source)]:
            arcs[ends] = min(arcs.get(ends, tuple(rest)), tuple(rest))
    count = len(arcs) if directed else len({frozenset(ends) for ends in arcs})
    words = {}
    for id in ids:
        for word in re.findall("[a-z0-9]+", (texts.get(id) or id).lower()):
            words.setdefault(word, set()).add(id)
    names = [texts.get(id, "").split("\t")[0] or id for id in ids]
    return {"ids": ids, "names": names, "arcs": arcs, "edge_count": count, "words": words}


def contents(fragments):
    """Read a graph back from its fragments, asserting all that the fragments promise on the way."""
    ids = [None] * fragments[0].vertex_count
    names = list(ids)
    for fragment in fragments:
        inner = np.arange(fragment.inner)
        assert np.all(np.diff(fragment.order[: fragment.inner]) > 0)
        for vertex, id, name in zip(inner, fragment.ids(inner), fragment.names(inner), strict=True):
            assert ids[fragment.order[vertex]] is None
            ids[fragment.order[vertex]], names[fragment.order[vertex]] = id, name
            assert [other.find(id) for other in fragments] == [
                vertex if o is fragment else None for o in fragments
            ]
    arcs, incoming, words = {}, {}, {}
    for fragment in fragments:
        local = [ids[position] for position in fragment.order]
        outgoing = _entries(fragment, fragment.out_edges)
        arcs |= {(local[u], local[v]): (w, fragment.relation(u, v)) for u, v, w in outgoing}
        incoming |= {(local[v], local[u]): w for u, v, w in _entries(fragment, fragment.in_edges)}
        assert sorted((v, u, w) for u, v, w in outgoing) == _entries(fragment, fragment.reverse_edges)
        _check_borders(fragment, fragments)
        for word in fragment._words.words.pick(range(len(fragment._words.words))):
            assert np.all(np.diff(fragment.matching(word)) > 0)
            words.setdefault(word, set()).update(fragment.ids(fragment.matching(word)))
    assert incoming == {ends: weight for ends, (weight, _) in arcs.items()}
    weights = list(incoming.values()) or [1]
    for fragment in fragments:
        assert (fragment.min_weight, fragment.max_weight) == (min(weights), max(weights))
        assert fragment.integer_weights == all(weight % 1 == 0 for weight in weights)
    (count,) = {fragment.edge_count for fragment in fragments}
    return {"ids": ids, "names": names, "arcs": arcs, "edge_count": count, "words": words}


def arrays_of(fragment):
    """Return all that a fragment and its word index hold, in a form that `==` compares."""
    _ = fragment.postings
    arrays = fragment._arrays | fragment._word_arrays()
    facts = replace(fragment._facts, description="")
    return (
        facts,
        fragment._partition,
        {name: (array.dtype, array.tobytes()) for name, array in arrays.items()},
    )


def _entries(fragment, edges):
    assert len(edges.offsets) == fragment.size + 1
    assert len(edges.neighbors) == len(edges.weights) == edges.offsets[-1]
    for array, dtype in [(edges.offsets, np.int64), (edges.neighbors, np.int32), (fragment.order, np.int64)]:
        assert array.dtype == dtype and array.flags.writeable and array.flags.c_contiguous
    entries = [(u, v, w) for u in range(fragment.size) for v, w in edges.of(u)]
    assert [entry[:2] for entry in entries] == sorted({entry[:2] for entry in entries})
    return entries


def _check_borders(fragment, fragments):
    inner = fragment.inner
    leaving = [entry for entry in _entries(fragment, fragment.out_edges) if entry[1] >= inner]
    entering = [entry for entry in _entries(fragment, fragment.in_edges) if entry[1] >= inner]
    assert fragment.out_edges.offsets[inner] == fragment.out_edges.offsets[-1]
    assert fragment.out_portals.tolist() == sorted({v for _, v, _ in leaving})
    assert fragment.in_portals.tolist() == sorted({u for u, _, _ in entering})
    assert {v for _, v, _ in leaving + entering} == set(range(inner, fragment.size))
    copies = set()
    for other in fragments:
        mirrors = np.arange(*other.mirror_offsets[fragment.worker : fragment.worker + 2])
        remote = other.remote[mirrors - other.inner]
        assert np.all(other.owners[mirrors - other.inner] == fragment.worker)
        assert (
            fragment.order[remote].tolist() == sorted(other.order[mirrors]) == other.order[mirrors].tolist()
        )
        shared, first = fragment._shared(other.worker)
        assert shared.tolist() == remote.tolist() and first == other.mirror_offsets[fragment.worker]
        copies |= {(vertex, other.worker, mirror) for vertex, mirror in zip(remote, mirrors, strict=True)}
    offsets, workers, vertices = fragment.copies
    assert copies == set(zip(np.repeat(np.arange(inner), np.diff(offsets)), workers, vertices, strict=True))


ID_POOLS = [
    [str(number) for number in range(40)],
    [str(number * 10**15 - 7) for number in range(-20, 20)],
    [*map(str, range(-5, 25)), "007", "+7", "-0", "-05", str(2**64), str(-(2**70)), str(2**63)],
    [*map(str, range(40)), "x"],
    [f"{a}_{b}" for a in ("Ada", "ada", "Zed", "NA", "longer_than_eight") for b in range(8)],
]


def write_random_graph(folder, seed):
    """Write a small graph with loops, parallel edges and isolated vertices. Return its keys and model."""
    rng = random.Random(seed)
    pool = ID_POOLS[seed % len(ID_POOLS)]
    pool = rng.sample(pool, rng.choice([2, 8, len(pool)]))
    weighted, related, described, directed = (rng.random() < 0.6 for _ in range(4))
    edges = [
        (
            *rng.choices(pool, k=2),
            rng.choice([0, 1, 2.5, 7]) if weighted else 1,
            rng.choice("pqr") if related else None,
        )
        for _ in range(rng.choice([1, 10, 120]))
    ]
    columns = {"source": 0, "target": 1, "weight": weighted and 2, "relation": related and 3}
    columns = {name: place for name, place in columns.items() if place is not False}
    rows = [list(columns)] + [[edge[place] for place in columns.values()] for edge in edges]
    (folder / "edges.tsv").write_text("".join("\t".join(map(str, row)) + "\n" for row in rows))
    keys, texts = {"edges": str(folder / "edges.tsv"), "directed": directed}, {}
    if described:
        lines = "id\tname\n"
        for id in [edges[0][0], *rng.choices(pool, k=len(pool))]:
            text = " ".join(rng.choices(["Red", "green", "blue-green", "(cyan)"], k=rng.randrange(3)))
            texts[id] = "\t".join(filter(None, [texts.get(id), text]))
            lines += f"{id}\t{text}\n"
        (folder / "vertices.tsv").write_text(lines)
        keys["vertices"] = str(folder / "vertices.tsv")
    return keys, model(edges, texts, directed)


def write_in_every_format(folder):
    """Write a graph with rival parallel edges in each format that ranks share. Return the keys by name."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    rng = random.Random(0)
    names = [f"{rng.choice(['Gödel', '北京', 'Ada_Lovelace'])}_{number}" for number in range(40)]
    rows = [(*rng.choices(names, k=2), rng.choice([0.0, 1.5, 2.0]), rng.choice("pqr")) for _ in range(900)]
    statements = [f"<http://e.org/{s}> <http://e.org/{r}> <http://e.org/{t}> ." for s, t, _, r in rows]
    for name in names * 2:
        predicate = rng.choice(["http://www.w3.org/2000/01/rdf-schema#label", "http://e.org/motto"])
        statements.append(f'<http://e.org/{name}> <{predicate}> "text {rng.randrange(99)}" .')
        statements.append(f"_:b{rng.randrange(9)} <http://e.org/p> <http://e.org/{name}> .")
    rng.shuffle(statements)
    quoted = [f'"{s}",{t},{w},"{r}\n{r}"' for s, t, w, r in rows]
    files = {
        "triples.tsv": [f"{s}\t{r}\t{t}" for s, t, _, r in rows],
        "quoted.csv": ["source,target,weight,relation", *quoted],
        "graph.nt": statements,
        "a.part": [f"{number % 30} {number % 7} {number % 4}" for number in range(600)],
        "b.part": [f"{number % 9} {name} 1" for number, name in enumerate(names)],
        "names.tsv": ["id\tname", *(f"{name}\tname {rng.randrange(99)}" for name in names * 2)],
    }
    for name, lines in files.items():
        (folder / name).write_text("\n".join(lines) + "\n")
    (folder / "triples.tsv.gz").write_bytes(gzip.compress((folder / "triples.tsv").read_bytes()))
    table = pa.table(list(zip(*rows, strict=True)), ["source", "target", "weight", "relation"])
    pq.write_table(table, folder / "edges.parquet", row_group_size=200)
    vertices = {"vertices": str(folder / "names.tsv")}
    return {
        "triples": {"edges": str(folder / "triples.tsv"), **vertices},
        "gzip": {"edges": str(folder / "triples.tsv.gz"), "directed": False},
        "quoted": {"edges": str(folder / "quoted.csv"), "directed": False},
        "n-triples": {"edges": str(folder / "graph.nt")},
        "parquet": {"edges": str(folder / "edges.parquet"), **vertices},
        "glob": {"edges": str(folder / "*.part"), "format": "edgelist"},
    }


class ThreadPeers:
    def __init__(self, rank, board, barrier):
        self.rank, self.size, self._board, self._barrier = rank, len(board), board, barrier

    def all_gather(self, value):
        self._board[self.rank] = value
        self._barrier.wait()
        values = list(self._board)
        self._barrier.wait()
        return values

    def all_to_all(self, arrays):
        assert len(arrays) == self.size
        sent = self.all_gather([array.copy() for array in arrays])
        assert len({(array.dtype, array.ndim) for some in sent for array in some}) == 1
        return [some[self.rank] for some in sent]


def on_ranks(size, work):
    """Return what `work(peers)` gives on each of `size` threads."""
    board, barrier = [None] * size, threading.Barrier(size, timeout=60)
    with ThreadPoolExecutor(size) as pool:
        futures = [pool.submit(work, ThreadPeers(rank, board, barrier)) for rank in range(size)]
    errors = [future.exception() for future in futures if future.exception()]
    for error in sorted(errors, key=lambda error: isinstance(error, threading.BrokenBarrierError)):
        raise error
    return [future.result() for future in futures]


def load_on_ranks(keys, size, partition="hash"):
    return on_ranks(size, lambda peers: load_fragment(keys, partition, peers))
