"""Published graphs, against the counts that independent readers gave."""

import json

import pytest

import pine
from pine import progress


def summary(edges, **keys):
    notes = []
    with progress.listening(lambda event, text: notes.append(text)):
        (whole,) = pine.read_graph(edges, **keys).fragments()
    return whole, "\n".join(notes)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("road-bremen/bremen_dist.gr.gz", "directed, weighted; 40,461 vertices, 85,277 edges (86,475 with"),
        ("dialects/wiki-Vote.txt.gz", "directed, unweighted; 7,115 vertices, 103,689 edges"),
        ("dialects/foodweb-baydry.konect", "directed, weighted; 128 vertices, 2,137 edges"),
        ("dialects/chesapeake.mtx", "undirected, unweighted; 39 vertices, 170 edges"),
        ("dialects/polblogs.graph", "undirected, unweighted; 1,490 vertices, 16,715 edges"),
        ("dialects/lesmis.graph", "undirected, weighted; 77 vertices, 254 edges"),
        ("dialects/rome99.gr", "directed, weighted; 3,353 vertices, 8,859 edges (8,870 with"),
        ("dialects/gephi", "directed, unweighted; 96 vertices, 162 edges"),
        ("dialects/neo4j", "directed, unweighted; 3,400 vertices, 12,350 edges"),
        ("rdf/schemaorg-current-https.nt.gz", "RDF as N-Triples, 17,949 triples"),
    ],
)
def test_counts(shared, name, expected):
    assert f" {expected}" in summary(shared / "data" / name)[1]


def test_freebase(shared):
    folder = shared / "data/fb15k-237"
    whole, note = summary(folder / "triples.tsv.gz", vertices=folder / "labels.tsv.gz")
    assert "14,541 vertices, 283,868 edges (310,116 with" in note
    assert whole.names([whole.find("/m/03ksy")]) == ["Harvard University"]


def test_the_nobel_graph_is_refused_until_it_is_mended(shared):
    with pytest.raises(pine.InputError, match=r"nobel\.ttl\.gz, line 41: .*Should line 38 end in"):
        pine.read_graph(shared / "data/rdf/nobel.ttl.gz")
    (whole,) = pine.read_graph(shared / "data/rdf/nobel-fixed.ttl.gz").fragments()
    sims, person = whole.find("Christopher_A._Sims"), whole.find("http://dbpedia.org/ontology/Person")
    assert whole.relation(sims, person) == "type"


def test_graphalytics_inputs_need_no_format(shared):
    folder = shared / "data/graphalytics"
    for case in json.loads((folder / "cases.json").read_text()):
        graph = pine.read_graph(folder / case["input"], directed=case["directed"])
        assert (graph.vertex_count, graph.edge_count) == (case["vertices"], case["edges"]), case["input"]


def test_wordnet(wordnet):
    whole, note = summary(wordnet)
    assert "117,659 vertices" in note and "(377,592 with" in note
    dog, canine = whole.find("02084071-n"), whole.find("02083346-n")
    assert (whole.names([dog]), whole.relation(dog, canine)) == (["dog"], "hypernym")
