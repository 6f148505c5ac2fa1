"""Random graphs in every shape that other programs write, and the same files with random damage."""

import json
import random
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse


def random_graph(seed):
    rng = random.Random(seed)
    graph = nx.gnm_random_graph(rng.randint(5, 12), rng.randint(6, 10), seed, directed=True)
    nx.set_edge_attributes(graph, {edge: rng.randint(1, 40) / 4 + 1 for edge in graph.edges}, "weight")
    return graph


def sparse(layout):
    return lambda graph, path: scipy.sparse.save_npz(path, nx.to_scipy_sparse_array(graph, format=layout))


def edge_index(graph, path):
    edges = np.array(list(graph.edges(data="weight")))
    np.savez(path, edge_index=edges[:, :2].T.astype(int), edge_weight=edges[:, 2], x=np.ones((3, 3)))


def dimacs(graph, path):
    path.write_text("".join(f"a {u} {v} {weight}\n" for u, v, weight in graph.edges(data="weight")))


WRITERS = {
    "g.gml": nx.write_gml,
    "g.gexf": nx.write_gexf,
    "g.graphml": nx.write_graphml,
    "g.net": lambda graph, path: nx.write_pajek(nx.relabel_nodes(graph, str), path),
    "g.json": lambda graph, path: path.write_text(json.dumps(nx.node_link_data(graph, edges="edges"))),
    "links.json": lambda graph, path: path.write_text(json.dumps(nx.node_link_data(graph, edges="links"))),
    "g.edgelist": nx.write_edgelist,
    "g.gr": dimacs,
    "g.csv": lambda graph, path: nx.to_pandas_edgelist(graph).iloc[:, ::-1].to_csv(path),
    "g.parquet": lambda graph, path: nx.to_pandas_edgelist(graph).iloc[:, ::-1].to_parquet(path),
    "g.xlsx": lambda graph, path: nx.to_pandas_edgelist(graph).to_excel(path),
    "matrix.txt": lambda graph, path: np.savetxt(path, nx.to_numpy_array(graph)),
    "matrix.csv": lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(path),
    "matrix.xlsx": lambda graph, path: nx.to_pandas_adjacency(graph).to_excel(path),
    "top.csv": lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(path, index=False),
    "dense.npz": lambda graph, path: np.savez(path, nx.to_numpy_array(graph)),
    "index.npz": edge_index,
    **{f"{layout}.npz": sparse(layout) for layout in ("csr", "csc", "coo")},
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_random_graph_comes_back(read, tmp_path, name):
    for seed in range(4):
        WRITERS[name](graph := random_graph(seed), tmp_path / name)
        found = read(tmp_path / name)
        assert found.edges == {(str(u), str(v), weight) for u, v, weight in graph.edges(data="weight")}
        assert found.directed and set(found.names) <= set(map(str, graph))


def test_a_data_frame_that_is_a_matrix(read):
    graph = nx.relabel_nodes(random_graph(0), "v{}".format)
    assert read(nx.to_pandas_adjacency(graph)).edges == set(graph.edges(data="weight"))


TEXTS = {
    "g.adj": "1: 2 3\n2: 3\n",
    "g.sif": "a pp b c\nb pd c\n",
    "g.graph": "3 2 1\n2 5\n1 5 3 1\n2 1\n",
    "triples.tsv": 'a\tlikes\t"b c"\t2\nb c\tknows\ta\t3\n',
    "kgtk.tsv": "id\tnode1\tlabel\tnode2\ne1\tQ1\tP1\tQ2\ne2\tQ1\tlabel\t'Ada'@en\n",
    "apoc.csv": "_id,name,_start,_end,_type\n0,Ada,,,\n,,0,0,IS\n",
    "counted.txt": "3\n0 1 0\n1 2 1\n2 0 0\n",
    "data.noun": "00000001 03 n 01 cat 0 001 @ 00000001 n 0000 | a feline\n",
    "g.nt": '<urn:a> <urn:p> <urn:b> .\n<urn:a> <urn:p> "x"@en .\n',
}


def test_damaged_files_are_read_or_refused_within_bounds(tmp_path):
    for name, text in TEXTS.items():
        (tmp_path / name).write_text(text)
    for name, write in WRITERS.items():
        if not name.endswith((".xlsx", "csc.npz", "coo.npz")):
            write(random_graph(1), tmp_path / name)
    scipy.io.mmwrite(tmp_path / "g.mtx", nx.to_scipy_sparse_array(random_graph(1)))
    command = [sys.executable, Path(__file__).with_name("fuzz_job.py"), tmp_path, "0", "30"]
    run = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert run.returncode == 0, run.stdout + run.stderr
    assert min(json.loads(run.stdout).values()) > 100
