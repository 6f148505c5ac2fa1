"""Edge lists and triples, as people and programs save them."""

import pytest

import pine

CLEAN = "source,target,weight\nGödel,Escher,1.5\nEscher,New York,2\nNew York,Gödel,1234.25\n"
BARE = CLEAN.partition("\n")[2]
EDGES = {("Gödel", "Escher", 1.5), ("Escher", "New York", 2), ("New York", "Gödel", 1234.25)}


def each_row(change, text=CLEAN):
    return "".join(f"{change(line.split(','))}\n" for line in text.splitlines())


SAVED = {
    "clean": CLEAN,
    "no header": BARE,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "byte-order mark, no header": BARE.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-16 big-endian": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 2),
    "no last line break": CLEAN.rstrip(),
    "dos end mark": CLEAN + "\x1a",
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas, no header": BARE.replace(",", ";").replace(".", ","),
    "decimal commas and tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "grouped thousands": CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
    "quoted thousands": CLEAN.replace("1234.25", '"1,234.25"'),
    "exponent": CLEAN.replace("1234.25", "1.23425E+03"),
    "excel's separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "all quoted": each_row(lambda cells: ",".join(f'"{cell}"' for cell in cells)),
    "quoted and spaces": each_row(lambda cells: "  ".join(f'"{cell}"' for cell in cells)),
    "padded": each_row(lambda cells: " , ".join(cells) + " "),
    "no-break spaces": each_row(lambda cells: "\xa0,".join(cells)),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "empty first column": each_row(lambda cells: "," + ",".join(cells)),
    "title": "Links of 2024\n\n" + CLEAN,
    "title from a sheet": "Links of 2024,,\n,,\n" + CLEAN,
    "blank and empty rows": "\n" + CLEAN.replace("\n", "\n\n,,\n  \n"),
    "comments": "# made today\n" + CLEAN.replace("Escher,New", "# a note\nEscher,New"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "header case": " SOURCE ,Target,WEIGHT\n" + BARE,
    "other names": "from,to,cost\n" + BARE,
    "unknown names": "sensor,peer,delay\n" + BARE,
    "commented header": "# src,dst,weight\n" + BARE,
    "column order": each_row(lambda cells: ",".join(reversed(cells))),
    "extra column": each_row(lambda cells: ",".join(["note", *cells])),
    "header again": CLEAN.replace("Escher,New", "source,target,weight\nEscher,New"),
    "pandas": ",source,target,weight\n" + "".join(f"{n},{row}\n" for n, row in enumerate(BARE.splitlines())),
    "pandas, index last": "source,target,weight,\n" + BARE.replace("\n", ",0\n"),
    "r": '"from","to","weight"\n' + "".join(f'"{n}",{row}\n' for n, row in enumerate(BARE.splitlines(), 1)),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_file_gives_the_same_graph_however_it_was_saved(read, write, how):
    graph = read(write(SAVED[how], "graph.csv"))
    assert (graph.edges, len(graph.names), graph.directed) == (EDGES, 3, True)


@pytest.mark.parametrize(
    ("text", "keys", "edges"),
    [
        ("1 2", {}, {("1", "2")}),
        ("a b\n", {}, {("a", "b")}),
        ("  1   2  3\n2\t 3 \t4\n", {}, {("1", "2", 3), ("2", "3", 4)}),
        ("1 2 0,5\n2 3 1,25\n", {}, {("1", "2", 0.5), ("2", "3", 1.25)}),
        ("1,2,5\n1,2,3\n1,1,0\n", {}, {("1", "2", 3), ("1", "1", 0)}),
        ("1 2 3 1700000000\n2 3 4 1700000001\n", {}, {("1", "2", 3), ("2", "3", 4)}),
        ("source,target,timestamp\n1,2,1700000000\n", {}, {("1", "2")}),
        ("user,item\n1,2\n", {}, {("1", "2")}),
        ("NA,C#\n007,7\n", {}, {("NA", "C#"), ("007", "7")}),
        ("0,1\nann,bob\n", {}, {("ann", "bob")}),
        ("s,p,o\na,likes,b\n", {}, {("a", "b", "likes")}),
        ("s,t\na,b\n", {}, {("s", "t"), ("a", "b")}),
        ("1 2 # a remark\n2 3\n", {}, {("1", "2"), ("2", "3")}),
        (
            "a born 1815\nb born 1791\nb knew a\n",
            {},
            {("a", "1815", "born"), ("b", "1791", "born"), ("b", "a", "knew")},
        ),
        ("node1,node2\na,b\n", {}, {("a", "b")}),
        ("a\tlikes\tb\nb\tis fond of\tc\n", {}, {("a", "b", "likes"), ("b", "c", "is fond of")}),
        ("1 likes 2\n2 knows 3\n", {}, {("1", "2", "likes"), ("2", "3", "knows")}),
        ("a,likes,b,2\nb,knows,c,3\n", {}, {("a", "b", 2, "likes"), ("b", "c", 3, "knows")}),
        ("1 2 likes\n2 3 knows\n", {}, {("1", "2", "likes"), ("2", "3", "knows")}),
        ("tail,head,relation\nb,a,likes\nc,b,\n", {}, {("a", "b", "likes"), ("b", "c")}),
        ("1 7 2\n", {"format": "triples"}, {("1", "2", "7")}),
        ("a b likes\nb c likes\n", {"format": "edgelist"}, {("a", "b", "likes"), ("b", "c", "likes")}),
        ("a b {'weight': 2.5}\nb c {}\n", {}, {("a", "b", 2.5), ("b", "c", 1)}),
        ("a b {}\nb c {}\n", {}, {("a", "b"), ("b", "c")}),
        ('"a,b","say ""hi"""\n"two\nlines",c\n', {}, {("a,b", 'say "hi"'), ("two\nlines", "c")}),
        ('12" single\t"Weird Al" Yankovic\n', {}, {('12" single', '"Weird Al" Yankovic')}),
        ('"a,b"\n', {"quotes": False}, {('"a', 'b"')}),
        ("a:b\n", {"delimiter": ":"}, {("a", "b")}),
        ("a;b;1.234\n", {"decimal": "comma"}, {("a", "b", 1234)}),
        ("a;b;1.234\n", {"decimal": "point"}, {("a", "b", 1.234)}),
        ("a,b,-1\n", {"columns": {"weight": None}}, {("a", "b")}),
        ("x,a,b,2\n", {"columns": {"source": 3, "target": 2, "weight": 4}}, {("b", "a", 2)}),
        ("p,q,km\na,b,2\n", {"columns": {"source": "Q", "target": "p", "weight": "km"}}, {("b", "a", 2)}),
        ("source,target\na,b\n", {"header": False}, {("source", "target"), ("a", "b")}),
        ("a title\nof,two\np,q\na,b\n", {"header": 3}, {("a", "b")}),
        # A row may equal the header and still be an edge.
        ("0,1\n0,1\n1,2\n", {"header": True}, {("0", "1"), ("1", "2")}),
        ("a,b\na,b\nb,c\n", {"header": True}, {("a", "b"), ("b", "c")}),
        ("from,to\nfrom,to\nfrom,c\n", {"header": True}, {("from", "to"), ("from", "c")}),
        ("1 2\n#3 4\n%5 6\n", {}, {("1", "2")}),
        ("a #tag\n#tag b\n# a comment\n", {}, {("a", "#tag"), ("#tag", "b")}),
        ("Gödel,Bach\n".encode("cp1252"), {"encoding": "cp1252"}, {("Gödel", "Bach")}),
        ("表,ソ\n".encode("cp932"), {"encoding": "cp932"}, {("表", "ソ")}),
        ("Gödel,Bach\n", {"encoding": "cp1252"}, {("Gödel", "Bach")}),
        ("source,target\n", {}, set()),
        ("\x01a,a\na,a\x1f\n", {}, {("\x01a", "a"), ("a", "a\x1f")}),
        ("\x01a a\n", {}, {("\x01a", "a")}),
    ],
)
def test_layouts(read, write, text, keys, edges):
    assert read(write(text), **keys).edges == edges


@pytest.mark.parametrize(
    "ids",
    [
        ["NA", "NaN", "None", "null", "true"],
        ["-5", "0", "007", "7", "1000000"],
        ["+7", "0x10", "1e3", "7"],
        ["C", "C#", "C++", "F#"],
        ["9007199254740992", "9007199254740993", "9223372036854775807", "18446744073709551615"],
    ],
)
@pytest.mark.parametrize("delimiter", ", ")
def test_ids_stay_as_typed_and_in_id_order(read, write, ids, delimiter):
    edges = set(zip(ids, ids[1:] + ids[:1], strict=True))
    graph = read(write("".join(f"{u}{delimiter}{v}\n" for u, v in sorted(edges))))
    assert (graph.edges, list(graph.names)) == (edges, ids)


@pytest.mark.parametrize(
    ("text", "keys", "directed"),
    [
        ("# Undirected graph: x.txt\n# FromNodeId\tToNodeId\n1\t2\n", {}, False),
        ("# Directed graph (each unordered pair of nodes is saved once)\n1\t2\n", {}, True),
        ("% sym unweighted\n% 1 2 2\n1 2\n", {}, False),
        ("% asym unweighted\n1 2\n", {}, True),
        ("% sym unweighted\n1 2\n", {"directed": True}, True),
        ("Source,Target,Type\n1,2,Undirected\n", {}, False),
        ("1 2\n", {"directed": False}, False),
    ],
)
def test_direction_is_the_setting_or_what_the_file_declares(read, write, text, keys, directed):
    graph = read(write(text), **keys)
    assert (graph.edges, graph.directed) == ({("1", "2")}, directed)


def test_the_two_sides_of_a_bipartite_konect_file_stay_apart(read, write):
    assert read(write("% bip unweighted\n1 1\n1 2\n")).edges == {("left:1", "right:1"), ("left:1", "right:2")}


def test_gephi_may_mix_directions(read, write):
    text = "Source,Target,Type,Id,Label,Weight\na,b,Directed,0,likes,2\nb,c,Undirected,1,,3\n"
    assert read(write(text)).edges == {("a", "b", 2, "likes"), ("b", "c", 3), ("c", "b", 3)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 2 3\n2 3 4\n\n4\n5 6 7\n", "line 4: the row has 1 field, but most rows have 3"),
        ("source,target,weight\na,b,1\nb,c,\n", "line 3: .*the weight is missing"),
        ("a,b\nb,c\nc,d,e\n", "line 3: the row has 3 fields"),
        ("a,b\n,c\n", "line 2: the source is empty"),
        ("# note\r\na,b,1\r\nb,c,-2\r\n", "line 3: the weight -2 is negative"),
        ("a,b,1\rb,c,NaN\r", "line 2: the weight NaN is not finite"),
        ("a,b,1\nb,c,1e999\n".encode("utf-16"), "line 2: the weight 1e999 is not finite"),
        ("a,b,1\nb,c,2\nc,d,n/a\n", "line 3: the weight 'n/a' is not a number"),
        ('"a\nb",c,1\nd,e,-1\n', "line 3: the weight -1 is negative"),
        ('a,b\n"c,d\ne,f\n', "line 2: a quote is not closed.*quotes: false"),
        ('a\tb\n"c\td\ne"\tf\n', "line 2: a quote opens here.*quotes: true"),
        ("a,b\nГёдель,c\n".encode("cp1251"), "line 2: the text is not UTF-8.*name its code page"),
        ("from,to,km\na,b,1\nb,c,\n", "line 3: .*the cell of 'km' is empty"),
        (b"a,b\nG\xf6del \xc3\xa9,c\n", "line 2: .*mixes UTF-8 with another encoding"),
        ("a,b\nc\0,d\n", "line 2: there is a NUL byte"),
        ("a;b;1.234\n", "line 1: .*decimal: point"),
        ("a\tb\t1,234\n", "line 1: .*decimal: comma"),
        ("a;b;0,5\nb;c;1.5\n", "line 2: .*decimal"),
        ("source,target\nsource,a\na,target\n", "line 1: .*header: true"),
        ("a,b,x\nb,c,y\nc,a,x\n", "format: triples"),
        ("Links\n1,2\n2,3\n", "line 1: .*If it is a title"),
        ("Links, 2024\nsource,target\na,b\n", "line 2: .*header: 2"),
        ("x,y,-\na,b,1\n", "line 1: the weight '-' is not a number"),
        ("a\nb\n", "line 1: 'a' is one field"),
        ("id,name\n1,Ada\n", "that of a vertex file"),
        ("Source,Target,Type\na,b,Directed\nb,c,Directed\nc,d,Diretced\n", "line 4: the type 'Diretced'"),
        ("", "is empty"),
        ("# nothing\n\n", "only comments"),
    ],
)
def test_a_wrong_or_ambiguous_file_is_refused_by_name(read, write, text, message):
    with pytest.raises(pine.InputError, match=rf"graph\.txt.*{message}"):
        read(write(text))


@pytest.mark.parametrize(
    ("text", "message", "edges"),
    [
        ("1,2.0\n2,3.0\n", "'2.0' are read as text", {("1", "2.0"), ("2", "3.0")}),
        ("1,2\n1.2E+18,2\n", "'1.2E.18' are read as text", {("1", "2"), ("1.2E+18", "2")}),
        ("1,2\n#N/A,2\n", "'#N/A' are read as text", {("1", "2"), ("#N/A", "2")}),
        ("\xe9,a\ne\u0301,a\n", "look alike", {("\xe9", "a"), ("e\u0301", "a")}),
        ("who,whom\n" + "ann,bob\n" * 5, "line 1: .*may be a header", {("who", "whom"), ("ann", "bob")}),
        ("a b,c\na\xa0b,c\n", "look alike", {("a b", "c"), ("a\xa0b", "c")}),
        ("a,0.5\nb,2\n", "look like weights", {("a", "0.5"), ("b", "2")}),
    ],
)
def test_doubtful_ids_are_kept_with_a_warning(read, write, text, message, edges):
    with pytest.warns(pine.PineWarning, match=message):
        assert read(write(text)).edges == edges


def test_bad_lines_are_skipped_and_counted_when_asked(read, write):
    with pytest.warns(pine.PineWarning, match="skipped 3 bad lines. The first is line 2"):
        graph = read(write("a,b,1\nb,c,-1\nc\nc,d,2\n,d,3\n"), skip_bad_lines=True)
    assert graph.edges == {("a", "b", 1), ("c", "d", 2)}
    assert "3 bad lines skipped" in graph.note


def test_one_line_says_what_was_read_and_what_was_passed_over(read, write):
    text = "Links\nfrom;to;km;year\na;b;0,5;2020\n# checked\nfrom;to;km;year\na;b;2;2021\n"
    assert read(write(text)).note == (
        "Read graph.txt: edge list, semicolon-separated, header, title skipped, decimal comma, weights from "
        "'km', ignoring 'year', 1 comment line among the rows, 1 repeated header among the rows; "
        "directed, weighted; 2 vertices, 1 edge (2 with parallel ones)"
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"format": "graphmll"}, "Did you mean 'graphml'"),
        ({"delimeter": ","}, "Did you mean 'delimiter'"),
        ({"delimiter": "::"}, "graph.delimiter must be one"),
        ({"encoding": "zip"}, "graph.encoding must be"),
        ({"header": 0}, "graph.header must be"),
        ({"header": 9}, "cannot be on line 9"),
        ({"columns": ["source"]}, "must be a mapping"),
        ({"columns": {"sorce": 1}}, "Did you mean 'source'"),
        ({"columns": {"weight": "wieght"}}, "Did you mean 'weight'"),
        ({"columns": {"weight": 4}}, "the columns are 1 to 3"),
        ({"columns": {"source": 1, "target": 1}}, "two roles"),
    ],
)
def test_wrong_settings(read, write, keys, message):
    with pytest.raises(pine.InputError, match=message):
        read(write(CLEAN), **keys)


@pytest.mark.parametrize("plain_rows", [0, 20_000])
def test_western_text_is_read_with_one_warning(read, write, plain_rows):
    path = write(("a,b\n" * plain_rows + 'Gödel,"5 €, or so"\nÉcole,São\n').encode("cp1252"))
    with pytest.warns(pine.PineWarning, match=f"line {plain_rows + 1}: .*'Gödel' is right") as caught:
        found = read(path).edges
    assert len(caught) == 1 and found - {("a", "b")} == {("Gödel", "5 €, or so"), ("École", "São")}
    assert read(path, encoding="cp1252").edges == found
