"""Keyword search on real knowledge graphs, with real MPI ranks."""

import gzip
import re
import unicodedata

import pytest
from kws_oracle import Oracle

import pine
from pine_algorithms.kws.variants import VARIANTS

WORDNET_QUERIES = [
    {"keywords": ["dog", "wolf", "fox"]},
    {"keywords": ["musical instrument", "keyboard", "church"], "tau": 4, "k": 25},
    {"keywords": ["of", "water", "plant"], "tau": 2},
]
FREEBASE_QUERIES = [
    {"keywords": ["Harvard University", "physics", "Nobel"]},
    {"keywords": ["jazz", "Paris", "film", "piano"], "tau": 2, "k": 40},
    {"keywords": ["american", "of"], "tau": 1},
]


def solved(graph, oracle, queries):
    solutions = [oracle.solve(**query) for query in queries]
    assert all(best for best, _ in solutions)
    return graph, oracle, list(zip(queries, solutions, strict=True))


@pytest.fixture(scope="module")
def lexicon(wordnet, tmp_path_factory):
    graph = pine.read_graph(
        wordnet, format="wordnet", store=tmp_path_factory.mktemp("wordnet") / "graph.pine"
    )
    return solved(graph, Oracle.of(graph), WORDNET_QUERIES)


@pytest.fixture(scope="module")
def freebase(shared):
    triples, labels = (shared / "data" / "fb15k-237" / f"{name}.tsv.gz" for name in ("triples", "labels"))
    with gzip.open(triples, "rt", encoding="utf-8") as lines:
        edges = [tuple(line.rstrip("\n").split("\t")[::2]) for line in lines]
    words = {vertex: set() for edge in edges for vertex in edge}
    with gzip.open(labels, "rt", encoding="utf-8") as lines:
        for vertex, text in (line.split("\t", 1) for line in lines):
            plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)).lower()
            words[vertex] = set(re.findall(r"[^\W_]+", plain))
    oracle = Oracle(dict(sorted(words.items())), edges)
    return solved(pine.read_graph(triples, vertices=labels), oracle, FREEBASE_QUERIES)


def check(case, workers, partition, variants):
    graph, oracle, queries = case
    with pine.Session(graph, workers, partition=partition, time_limit=300) as session:
        for variant in variants:
            for query, solution in queries:
                oracle.check(session.run("kws", **query, variant=variant).result, solution)


@pytest.mark.parametrize("workers", [1, 2, 4])
def test_freebase(freebase, workers):
    check(freebase, workers, "auto", [None, "baseline"])


@pytest.mark.parametrize(("workers", "partition"), [(1, "auto"), (2, "hash"), (2, "metis"), (4, "fennel")])
def test_every_variant_on_wordnet(lexicon, workers, partition):
    if partition == "metis":
        pytest.importorskip("pymetis")
    check(lexicon, workers, partition, [None, *VARIANTS])
