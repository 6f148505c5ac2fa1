"""RDF: resources are vertices, and literals and local names are their text."""

import re

import pytest
from graph_oracle import load_on_ranks

import pine

LABEL = "http://www.w3.org/2000/01/rdf-schema#label"
TRIPLES = f"""<urn:x/Kurt_G%C3%B6del> <urn:x/job> "logician" .
<urn:x/Kurt_G%C3%B6del> <urn:x#bornIn> <urn:x/Q1> .
<urn:x/Q1> <{LABEL}> "Brünn"@de .
<urn:x/Q1> <{LABEL}> "Brno"@en .
"""
TURTLE = f"""@prefix : <urn:x/> .
:Kurt_G%C3%B6del :job "logician" ; <urn:x#bornIn> :Q1 .
:Q1 <{LABEL}> "Brünn"@de, "Brno"@en .
"""
XML = """<?xml version="1.0" encoding="UTF-8"?>
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:x="urn:x/" xmlns:y="urn:x#"
  xmlns:rdfs="http://www.w3.org/2000/01/rdf-schema#">
<rdf:Description rdf:about="urn:x/Kurt_G%C3%B6del"><x:job>logician</x:job>
<y:bornIn rdf:resource="urn:x/Q1"/></rdf:Description>
<rdf:Description rdf:about="urn:x/Q1">
<rdfs:label xml:lang="de">Brünn</rdfs:label><rdfs:label xml:lang="en">Brno</rdfs:label></rdf:Description>
</rdf:RDF>
"""
SYNTAXES = {
    "N-Triples": TRIPLES,
    "N-Quads": TRIPLES.replace(" .", " <urn:g> ."),
    "Turtle": TURTLE,
    "RDF/XML": XML,
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("syntax", SYNTAXES)
def test_each_syntax_is_found_by_content_and_gives_the_same_graph(read, write, syntax, encoding):
    graph = read(write(SYNTAXES[syntax].replace("\n", "\r\n").encode(encoding)))
    kurt, brno = "urn:x/Kurt_G%C3%B6del", "urn:x/Q1"
    assert graph.edges == {(kurt, brno, "bornIn")}
    assert graph.names == {kurt: "Kurt_Gödel", brno: "Brno"}
    assert graph.words == {kurt: ["kurt", "godel", "logician"], brno: ["brno", "brunn", "q1"]}
    assert f"RDF as {syntax}, 4 triples" in graph.note


def test_relative_iris_and_anonymous_nodes_get_the_same_ids_everywhere(read, write):
    graph = read(write("<a> <p> [ <q> <#b> ], _:x .\n", "g.ttl"))
    assert graph.edges == {("a", "_:[1]", "p"), ("_:[1]", "#b", "q"), ("a", "_:x", "p")}


def test_blank_nodes_of_two_files_differ(read, write):
    files = [write("_:x <urn:p> <urn:a> .\n", name) for name in ("a.nt", "b.nt")]
    assert read(files).edges == {("_:1/x", "urn:a", "p"), ("_:2/x", "urn:a", "p")}


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("g.nt", TRIPLES + "<urn:a b> <urn:p> <urn:c> .\n", "line 5: invalid N-Triples.*skip_bad_lines"),
        ("g.nt", TRIPLES.encode("cp1252"), "line 3: .*encoding: cp1252"),
        ("g.ttl", TURTLE + "undeclared:a :p :b .\n", "line 4: invalid Turtle"),
        ("g.ttl", TURTLE + ":a :p :b ;\n\n:c\n  :p :d .\n", "line 7: .*Should line 4 end in `.`"),
        ("g.ttl", TURTLE.encode("cp1252"), "line 3: .*encoding: cp1252"),
        ("g.rdf", XML.replace("</x:job>", "</x:jobs>"), "line 4: invalid XML"),
        ("g.rdf", XML.replace('resource="urn:x/Q1"', 'resource="urn:x y"'), "line 5: invalid RDF/XML"),
    ],
)
def test_invalid_input_is_refused_with_its_line(read, write, name, content, message):
    with pytest.raises(pine.InputError, match=f"{name}, {message}"):
        read(write(content, name))


def test_skipping_bad_lines_keeps_their_neighbours(read, write):
    text = '<urn:a> <urn:p> "open\n<urn:a> <urn:p> <urn:b> .\n<urn:a> <urn:p>\n<urn:b> <urn:p> <urn:c> .\n'
    with pytest.warns(pine.PineWarning, match="skipped 2 bad lines. The first is line 1"):
        graph = read(write(text, "g.nt"), skip_bad_lines=True)
    assert graph.edges == {("urn:a", "urn:b", "p"), ("urn:b", "urn:c", "p")}


@pytest.mark.parametrize(("suite", "count"), [("n-triples", 70), ("turtle", 313)])
def test_the_w3c_suite(shared, suite, count):
    folder = shared / "data/w3c-rdf-tests" / suite
    manifest = re.sub(r"(?m)^\s*#.*", "", (folder / "manifest.ttl").read_text())
    cases = re.findall(r"(?s)rdft:(Test\w+).*?mf:action\s*<(.*?)>\s*;?\s*(?:mf:result\s*<(.*?)>)?", manifest)
    assert len(cases) == count
    for kind, name, result in cases:
        if "Negative" in kind:
            with pytest.raises(pine.InputError, match=rf"{re.escape(name)}, line \d"):
                pine.read_graph(folder / name)
        elif (folder / name).exists() or name != "nt-syntax-file-01.nt":  # an empty file, which copies lose
            graph = pine.read_graph(folder / name)
            if result:
                lines = re.findall(r"(?m)^(\S+)\s+<\S+>\s+([<_]\S+)?", (folder / result).read_text())
                assert graph.edge_count == len({ends for ends in lines if ends[1]}), name
                assert graph.vertex_count == len({end for ends in lines for end in ends if end}), name


def test_local_names_keep_a_title_whole_and_give_its_words(read, write):
    band, job = "http://x.org/resource/AC/DC", "http://x.org/job/MarineBiologist"
    graph = read(write(f"<{band}> <http://x.org/knows> <{job}> .\n", "g.nt"))
    assert graph.names == {band: "AC/DC", job: "MarineBiologist"}
    assert graph.words == {band: ["ac", "dc"], job: ["marinebiologist", "marine", "biologist"]}


@pytest.mark.parametrize("workers", [1, 3])
def test_names_for_all_languages_and_names_of_coded_relations(write, workers):
    text = f"""<urn:e/Q1> <urn:direct/P69> <urn:e/Q2> .
<urn:e/Q2> <urn:direct/P7> <urn:e/Q1> .
<urn:e/Q1> <{LABEL}> "Ада"@ru .
<urn:e/Q1> <{LABEL}> "Ada"@mul .
<urn:e/Q2> <{LABEL}> "Kolleg"@mul .
<urn:e/Q2> <{LABEL}> "College"@en .
<urn:e/P69> <{LABEL}> "educated at"@en .
"""
    found = {
        (each.names([vertex])[0], each.relation(vertex, target))
        for each in load_on_ranks({"edges": str(write(text, "g.nt"))}, workers)
        for vertex in range(each.inner)
        for target, _ in each.out_edges.of(vertex)
    }
    assert found == {("Ada", "educated at"), ("College", "P7")}


def test_turtle_of_a_statement_a_line_can_skip_its_bad_lines(read, write):
    path = write("<urn:a> <urn:p> <urn:b> .\n" * 2 + "<urn:a> <urn:p> <urn:a b> .\n", "dump.ttl")
    with pytest.raises(pine.InputError, match=r"line 3: .*set `skip_bad_lines: true`"):
        read(path)
    with pytest.warns(pine.PineWarning, match="skipped 1 bad line"):
        assert read(path, skip_bad_lines=True).edges == {("urn:a", "urn:b", "p")}
