"""Vertex files: an id, then text."""

import pytest

import pine

NAMES = {"1": "Kurt Gödel", "2": "Escher, M. C.", "3": "3", "9": "Nobody"}


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("1\tKurt Gödel\n2\tEscher, M. C.\n9\tNobody\n", {}),
        ("1\tKurt Gödel\tlogician\n2\tEscher, M. C.\n3\n9\tNobody\n".encode("utf-16"), {}),
        ("1 Kurt Gödel\n2 Escher, M. C.\n9 Nobody\n", {}),
        ('Id,Label\r\n1,Kurt Gödel\r\n2,"Escher, M. C."\r\n3,\r\n9,Nobody\r\n'.encode("utf-8-sig"), {}),
        ("People\n\njob;name;ID\nlogician;Kurt Gödel;1\nartist;Escher, M. C.;2\n;Nobody;9\n", {}),
        (',id,name\n0,1,Kurt Gödel\n1,2,"Escher, M. C."\n2,9,Nobody\n', {}),
        ('p:ID,:LABEL,name\n1,Person,Kurt Gödel\n2,Person,"Escher, M. C."\n9,Person,Nobody\n', {}),
        ("```\n1\tKurt Gödel\n2\tEscher, M. C.\n9\tNobody\n```\n", {}),
        ("Kurt Gödel\t1\nEscher, M. C.\t2\nNobody\t9\n", {"vertex_columns": {"id": 2}}),
        ("a\tb\n1\tKurt Gödel\n2\tEscher, M. C.\n9\tNobody\n", {"vertex_header": True}),
        ("1\tKurt Gödel\n2\tEscher, M. C.\n9\tNobody\n".encode("cp1252"), {"encoding": "cp1252"}),
    ],
)
def test_names_and_isolated_vertices(read, write, text, keys):
    graph = read(write("1,2\n2,3\n"), vertices=write(text, "names.txt"), **keys)
    assert graph.names == NAMES


def test_words_come_from_all_or_the_chosen_columns_or_else_from_the_id(read, write):
    edges, vertices = (
        write("a,Big_Apple\n"),
        write("id,name,job,born\na,Ada,coder,1815\na,Lovelace\n", "v.csv"),
    )
    assert read(edges, vertices=vertices).words == {
        "a": ["ada", "coder", "1815", "lovelace"],
        "Big_Apple": ["big", "apple"],
    }
    assert read(edges, vertices=vertices, vertex_columns={"text": ["born", 3]}).words["a"] == [
        "1815",
        "coder",
    ]


def test_a_header_shows_by_the_name_of_a_text_column(read, write):
    assert read(write("a a\n"), vertices=write("code,name\na,Ulm\n", "v.csv")).names == {"a": "Ulm"}
    assert read(write("Q1 a\n"), vertices=write("Q1,name\na,Ulm\n", "v.csv")).names == {
        "Q1": "name",
        "a": "Ulm",
    }


def test_ids_match_as_text_across_files(read, write):
    graph = read(write("7 8\n"), vertices=write("007\tBond\n7\tseven\n", "v.tsv"))
    assert graph.names == {"007": "Bond", "7": "seven", "8": "8"}


@pytest.mark.parametrize(
    ("text", "message", "ids"),
    [
        ("Ada\t1\nBob\t2\n", "none of its ids, such as 'Ada'.*vertex_columns", ["1", "2", "Ada", "Bob"]),
        ("x\tAda\n1\tBob\n2\tCy\n", "line 1: 'x, Ada' was taken for a header", ["1", "2"]),
    ],
)
def test_a_doubtful_reading_comes_with_a_warning(read, write, text, message, ids):
    with pytest.warns(pine.PineWarning, match=message):
        assert list(read(write("1 2\n"), vertices=write(text, "v.tsv")).names) == ids


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,name\n1,Ada\n2,Escher, M. C.\n", "line 3: the row has 3 fields, but the header has 2"),
        ("id,name\n1,Ada\n,Bob\n", "line 3: the id is empty"),
        ("<urn:a> <urn:p> <urn:b> .\n", "is RDF. List it under `edges`"),
    ],
)
def test_a_wrong_vertex_file_is_refused(read, write, text, message):
    with pytest.raises(pine.InputError, match=rf"v\.csv.*{message}"):
        read(write("1 2\n"), vertices=write(text, "v.csv"))


@pytest.mark.parametrize("header", ["~id,~label,code:string,desc:string", "id,label,code,name"])
def test_a_type_is_not_a_name(read, write, header):
    vertices = write(f"{header}\n1,port,OSL,Oslo\n2,port,KEL,Kiel\n", "v.csv")
    assert read(write("1 2\n"), vertices=vertices).names == {"1": "Oslo", "2": "Kiel"}


def test_tinkerpop_names_and_relations(read, write):
    node = '<node id="{}"><data key="labelV">port</data><data key="desc">{}</data></node>'
    edge = '<edge source="1" target="Kiel"><data key="labelE">ferry</data></edge>'
    nodes = node.format(1, "Oslo") + node.format("Kiel", "A city")
    graph = read(write(f"<graphml><graph>{nodes}{edge}</graph></graphml>"))
    assert (graph.names, graph.edges) == ({"1": "Oslo", "Kiel": "Kiel"}, {("1", "Kiel", "ferry")})
