"""Tables whose columns must be judged by what they hold. Each piece of advice is followed."""

import random
import re
import warnings

import pandas as pd
import pytest
import yaml

import pine


def outcome(read, source, **keys):
    """Return the edges, or None after a refusal, and what the user was told."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return read(source, **keys).edges, " ".join(str(each.message) for each in caught)
        except pine.InputError as error:
            return None, str(error)


def settings_in(message):
    return [yaml.safe_load(setting) for setting in re.findall(r"`(\w+: [^`]+)`", message)]


def lines(*rows):
    return "".join("\t".join(map(str, row)) + "\n" for row in rows)


PLAIN = {
    "head, tail, relation": (
        lines(("/m/1", "/m/2", "/tv/cast"), ("/m/2", "/m/3", "/tv/crew")),
        {("/m/1", "/m/2", "/tv/cast"), ("/m/2", "/m/3", "/tv/crew")},
    ),
    "a named year": ("from,to,year,km\na,b,1990,4\n", {("a", "b")}),
    "a time that is a duration": ("from,to,time\na,b,35\n", {("a", "b", 35)}),
    "a time that is a moment": ("from,to,time\na,b,1500000000\n", {("a", "b")}),
    "an id after the ends": ("from,to,carrier_id\na,b,35\n", {("a", "b")}),
    "times named as ends": ("from_id,to_id,start,end\na,b,2001-01-01,2002-01-01\n", {("a", "b")}),
    "words above codes": ("Gene,Disease\nG1,D1\nG2,D1\n", {("G1", "D1"), ("G2", "D1")}),
    "a count above numbered triples": ("2\n5 6 0\n6 7 1\n", {("5", "6", "0"), ("6", "7", "1")}),
    "a count above weights": ("2\n5 6 3\n6 7 1\n", {("5", "6", 3), ("6", "7", 1)}),
    "a rating and its time": (
        "6,2,4,1300000000.5\n6,5,2,1300000001.5\n1,15,1,1300000002.5\n",
        {("6", "2", 4), ("6", "5", 2), ("1", "15", 1)},
    ),
    "a few named hubs, their items and ratings": (
        lines(*((["Ann", "Bob"][n % 2], 5000 + 22 * n, 1 + n % 5) for n in range(40))),
        {(["Ann", "Bob"][n % 2], str(5000 + 22 * n), 1 + n % 5) for n in range(40)},
    ),
    "an assertion's id, its relation, its ends and JSON": (
        lines(("/a/1", "/r/Eats", "/c/owl", "/c/vole", "{}"), ("/a/2", "/r/Eats", "/c/fox", "/c/vole", "{}")),
        {("/c/owl", "/c/vole", "/r/Eats"), ("/c/fox", "/c/vole", "/r/Eats")},
    ),
    "a fact's id before a triple": (
        lines(("<id_1>", "<Ann>", "<bornIn>", "<Ulm>"), ("<id_2>", "<Bob>", "<bornIn>", "<Kiel>")),
        {("<Ann>", "<Ulm>", "<bornIn>"), ("<Bob>", "<Kiel>", "<bornIn>")},
    ),
    "konect": ("% asym positive\n1 2 3 17\n", {("1", "2", 3)}),
    "twins": ("kind of relation,left_gene,right_gene,p\nbinds,a,b,0.5\n", {("a", "b", 0.5)}),
}


@pytest.mark.parametrize("kind", PLAIN)
def test_one_reading_needs_no_comment(read, write, kind):
    text, edges = PLAIN[kind]
    assert read(write(text)).edges == edges


DOUBTFUL = {
    "times": ("1 2 1300000000\n2 3 1300000500\n", {("1", "2"), ("2", "3")}),
    "years": ("1 2 1999\n2 3 2004\n", {("1", "2"), ("2", "3")}),
    "numbered triples in the order of their heads": (
        lines(*((n // 5, n % 2, 100 + 7 * n) for n in range(40))),
        {(str(n // 5), str(100 + 7 * n), str(n % 2)) for n in range(40)},
    ),
    "the relation first, before ids that never recur": (
        lines(*((["cites", "likes"][n % 2], 5000 + 22 * n, 5001 + 14 * n) for n in range(40))),
        {(str(5000 + 22 * n), str(5001 + 14 * n), ["cites", "likes"][n % 2]) for n in range(40)},
    ),
    "times first": (
        lines(*((1_300_000_000 + n, n // 10, 7 * n) for n in range(40))),
        {(str(n // 10), str(7 * n)) for n in range(40)},
    ),
    "the relation last, where no tail is a head": (
        lines(*((f"film {n // 6}", f"star {n % 15}", "with") for n in range(60))),
        {(f"film {n // 6}", f"star {n % 15}", "with") for n in range(60)},
    ),
    "several scores": ("gene1 gene2 fusion total\na b 0 490\n", {("a", "b", 490)}),
    "scores named as a pair": ("home,away,goals1,goals2\nUlm,Kiel,1,0\nKiel,Ulm,2,2\n", None),
    "a weight first": ("0.5 1 2\n0.25 2 1\n", None),
    "sizes first": (
        "4 5\n1 2\n2 3\n3 4\n4 1\n1 3\n",
        {("1", "2"), ("2", "3"), ("3", "4"), ("4", "1"), ("1", "3")},
    ),
    "several pairs": (
        "relation,display_relation,x_index,x_name,y_index,y_name\nppi,binds,0,A,5,B\n",
        {("0", "5", "ppi")},
    ),
}


@pytest.mark.parametrize("kind", DOUBTFUL)
def test_a_second_reading_is_told_with_the_settings_that_settle_it(read, write, kind):
    text, right = DOUBTFUL[kind]
    edges, message = outcome(read, path := write(text))
    readings = [read(path, **keys).edges for keys in settings_in(message)]
    assert edges in [*readings, None] and (right in readings if right else readings[0] != readings[1])


@pytest.mark.parametrize("header", [[], [("node", "boss", "km")]])
def test_a_tree_with_weights_is_ordinary(read, write, header):
    for seed in range(30):
        rng = random.Random(seed)
        size, reach, heaviest = rng.choice([9, 40, 300]), rng.choice([3, 1000]), rng.choice([5, 40, 300])
        rows = [(n, rng.randrange(min(n, reach)), rng.randint(1, heaviest)) for n in range(1, size)]
        rows = rng.sample(rows, len(rows)) if seed % 2 else rows
        assert read(write(lines(*header, *rows))).edges == {(str(u), str(v), w) for u, v, w in rows}


def test_the_start_of_a_large_sorted_list_is_ordinary(read, write):
    for seed in range(10):
        rng = random.Random(seed)
        targets = [rng.randrange(2000, 10**6) for _ in range(20_000)]
        rows = [(n // 10, rng.choice(targets), rng.randint(1, 100)) for n in range(1500)]
        assert {edge[:2] for edge in read(write(lines(*rows))).edges} == {
            (str(u), str(v)) for u, v, _ in rows
        }


def test_the_first_edge_is_shown_unless_a_header_names_the_ends(read, write):
    text = lines(*((who, "zed", how) for who, how in zip("abcd", ["knows", "likes"] * 2, strict=True)))
    assert "; first edge 'a' -> 'knows' with the relation 'zed'; " in read(write(text)).note
    assert "first edge '#two' -> 'words'" in read(write("#two words\na b\n")).note
    assert "ignoring column 4; first edge '1' -> '2' with the weight '3'" in read(write("1 2 3 x\n")).note
    assert "first edge '1' -> '2'" in read(pd.DataFrame({"who": [1], "whom": [2]})).note
    assert "first edge" not in read(write("from,to\na,b\n")).note


def test_a_data_frame_is_judged_too_but_tuples_mean_what_they_say(read):
    rows = [(1, 2, 1_300_000_000), (2, 3, 1_300_000_500)]
    with pytest.warns(pine.PineWarning, match="looks like times"):
        assert read(pd.DataFrame(rows)).edges == {("1", "2"), ("2", "3")}
    assert read(rows).edges == {(str(u), str(v), weight) for u, v, weight in rows}


def test_literals_of_kgtk_are_text(read, write):
    rows = [
        ("Q1", "P69", "Q2"),
        ("Q1", "label", "'Ada'@de"),
        ("Q1", "label", "'Ada King'@en"),
        ("Q2", "P1", '"old"'),
    ]
    graph = read(
        write(lines(("id", "node1", "label", "node2"), *((f"e{n}", *row) for n, row in enumerate(rows))))
    )
    assert (graph.edges, graph.names) == ({("Q1", "Q2", "P69")}, {"Q1": "Ada King", "Q2": "Q2"})
    assert graph.words["Q2"] == ["q2", "old"]


def test_an_export_of_vertices_and_edges_in_one_table(read, write):
    vertices = "".join(f'"{n}",":Town","T{n}",,,,\n' for n in range(1200))
    graph = read(
        write(f'"_id","_labels","name","_start","_end","_type","lanes"\n{vertices},,,"0","7","ROAD",""\n')
    )
    assert (graph.edges, len(graph.names), graph.names["7"]) == ({("0", "7", "ROAD")}, 1200, "T7")


SEEDS = 60
IDS = [
    str,
    lambda n: str(1000 + 7 * n),
    "Q{}".format,
    "/m/{:x}".format,
    lambda n: "".join("bdfgklmnpr"[int(d)] + "a" for d in str(n)),
]
NAMES = [("source", "target"), ("node1", "node2"), ("x_key", "y_key"), ("caller", "callee"), None, None]


def random_table(rng, is_plain):
    """Return a table as text, and its edges' ends. The source stays before the target."""
    size, spell = rng.randint(12, 60), rng.choice(IDS)
    pairs = list(
        dict.fromkeys((rng.randrange(size), rng.randrange(size)) for _ in range(size * rng.randint(2, 5)))
    )
    pairs = sorted(pairs) if rng.random() < 0.5 else pairs
    ends = [(spell(u), spell(v)) for u, v in pairs]
    heaviest = rng.choice([3, 10, 100, 10_000])
    extras = {
        "weight": [rng.randint(1, heaviest if is_plain else 3) for _ in ends],
        "score": [round(rng.random(), 3) + 0.0001 for _ in ends],
        "relation": [rng.choice(["cites", "knows", "likes"]) for _ in ends],
        "row": range(len(ends)),
        "key": [f"edge_{n}" for n in range(len(ends))],
        "stamp": [1_500_000_000 + rng.randrange(10**6) for _ in ends],
        "day": [f"2020-01-{rng.randint(10, 28)}" for _ in ends],
    }
    names = rng.choice(NAMES)
    columns = list(zip(names or "uv", zip(*ends, strict=True), strict=True))
    for name in rng.sample(list(extras)[: 3 if is_plain else None], rng.randint(0, 1 if is_plain else 3)):
        columns.insert(
            2 - (name == "relation") if is_plain else rng.randint(0, len(columns)), (name, extras[name])
        )
    rows = list(zip(*(cells for _, cells in columns), strict=True))
    header = [[name for name, _ in columns]] if names and not (is_plain and names[0] != "source") else []
    return lines(*header, *rows).replace("\t", rng.choice("\t,; ")), set(ends)


@pytest.mark.parametrize("batch", range(4))
def test_a_random_table_is_read_rightly_or_the_user_is_told(read, write, batch):
    for seed in range(SEEDS * batch, SEEDS * (batch + 1)):
        text, ends = random_table(random.Random(seed), is_plain=False)
        edges, message = outcome(read, path := write(text))
        if not message and {edge[:2] for edge in edges} != ends:
            # Row numbers before two integers can't be told from a tree with weights.
            assert re.search(r"first edge '0' -> '\d+' with the weight", read(path).note), (seed, text[:200])
        if "To keep this reading" in message and "may be a header" not in message:
            assert read(path, **settings_in(message)[-1]).edges == edges, (seed, message)


def test_a_plain_table_is_read_without_comment(read, write):
    for seed in range(2 * SEEDS):
        text, ends = random_table(random.Random(seed), is_plain=True)
        assert {edge[:2] for edge in read(write(text), decimal="point").edges} == ends, (seed, text[:200])


@pytest.mark.parametrize("name", ["Row", "idx"])
def test_row_numbers_that_the_header_names_are_not_taken_for_a_tree_in_silence(name, write):
    rng = random.Random(0)
    rows = [(row, rng.randrange(40), rng.randrange(40)) for row in range(120)]
    path = write(lines((name, "caller", "callee"), *rows))
    with pytest.warns(pine.PineWarning, match="the ends may be 'caller' and 'callee'"):
        pine.read_graph(path)
