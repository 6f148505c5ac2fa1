"""What `search` takes a text to say."""

import io
import json

import pyarrow as pa
import pytest

import pine
from pine.cli.main import main

NAMES = {
    "hanks": ("Tom Hanks", "actor"),
    "hank": ("Hank", "film"),
    "banks": ("Banks", "singer"),
    "big": ("Big", "film"),
    "lebowski": ("The Big Lebowski", "film"),
    "it": ("It", "film"),
    "who": ("The Who", "band"),
    "boston": ("Boston", "city in New England"),
    "bu": ("Boston University", "school"),
    "terriers": ("Boston University Terriers", "team"),
    "ny": ("New York, New York", "film"),
    "comedy": ("Comedy", "genres"),
    "cpp": ("C++", "language"),
    "amelie": ("Amélie", "film"),
    "beijing": ("北京大学", ""),
    "qinghua": ("清华", ""),
    "moscow": ("Москва", ""),
    "alone": ("Atlantis", ""),
}


def read(**keys):
    edges = [(id, "hanks") for id in NAMES if id not in ("hanks", "alone")]
    vertices = pa.table([list(NAMES), *zip(*NAMES.values(), strict=True)], ["id", "name", "kind"])
    return pine.read_graph(edges, vertices=vertices, **keys)


@pytest.fixture(scope="module", params=[1, 3])
def session(request):
    with pine.Session(read(), request.param, transport="inline", partition="hash") as session:
        yield session


@pytest.mark.parametrize(
    ("text", "meant", "hints"),
    [
        ("tom hanks big", {"tom hanks": "hanks", "big": "big"}, []),
        ("big lebowski", {"big lebowski": "lebowski"}, []),
        ("big, lebowski", {"big": "big", "lebowski": "lebowski"}, []),
        ("HANKS tom", {"HANKS tom": "hanks"}, []),
        ("hanks", {"hanks": "hanks"}, []),
        ("big Big", {"big": "big"}, []),
        ("boston boston university", {"boston": "boston", "boston university": "bu"}, []),
        ("new york, new york", {"new york, new york": "ny"}, []),
        ("new england", {"new england": "boston"}, []),
        ("the who", {"the who": "who"}, []),
        ("it, tom hanks", {"it": "it", "tom hanks": "hanks"}, []),
        ("who", {"who": "who"}, []),
        ("(C++) amelie?", {"C++": "cpp", "amelie": "amelie"}, []),
        ("北京大学清华", {"北京大学": "beijing", "清华": "qinghua"}, []),
        ("Who is in It", {"It": "it"}, ["left out 'Who', 'is' and 'in', as too common to search for."]),
        ("tom zanks", {"tom hanks": "hanks"}, ["read 'zanks' as 'hanks'."]),
        ("lebwoski", {"lebowski": "lebowski"}, ["read 'lebwoski' as 'lebowski'."]),
        ("tomhanks", {"tom hanks": "hanks"}, ["read 'tomhanks' as 'tom hanks'."]),
        ("масква", {"москва": "moscow"}, ["read 'масква' as 'москва'."]),
        ("comedies", {"comedy": "comedy"}, ["read 'comedies' as 'comedy'."]),
        ("genre", {"genres": "comedy"}, ["read 'genre' as 'genres'."]),
        ("tom xylophone hanks", {"tom hanks": "hanks"}, ["nothing matches 'xylophone', so it is left out."]),
        ("bug", {"big": "big"}, ["read 'bug' as 'big'."]),
        ("bug boston", {"boston": "boston"}, ["nothing matches 'bug', so it is left out."]),
        ("qqq", None, ["nothing matches 'qqq'."]),
        ("atlantis boston", None, ["nothing joins 'atlantis' and 'boston'. Try fewer words."]),
        ("big " * 70, {"big": "big"}, ["only the first 64 words are searched for."]),
    ],
)
def test_the_phrases_of_a_text(session, text, meant, hints):
    answer = session.run("search", text=text)
    best = {phrase: path[-1] for phrase, path in answer.result[0]["paths"].items()} if answer.result else None
    assert (best, list(answer.hints)) == (meant, hints)


@pytest.mark.parametrize("text", ["", " ?! "])
def test_a_text_needs_a_word(session, text):
    with pytest.raises(pine.InputError, match="text must have a word"):
        session.run("search", text=text)


def test_it_follows_the_graphs_stemming():
    with pine.Session(read(stem="english")) as session:
        answer = session.run("search", text="boston universities")
    assert (answer.result[0]["paths"], list(answer.hints)) == ({"boston universities": ["bu"]}, [])


@pytest.mark.parametrize(
    "words", [["Big", "sur,", "1984", "k=1"], ["queries=-"], ["queries=asked.txt"], ["queries=asked.csv"]]
)
def test_typed_words_are_one_text(words, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "links.tsv").write_text("big_sur\tseen in\t1984\n")
    (tmp_path / "asked.txt").write_text(line := "Big sur, 1984 k=1\n")
    (tmp_path / "asked.csv").write_text('text,k\n"Big sur, 1984",1\n')
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(line.encode())))
    assert main(["links.tsv", "algorithm=search", "format=triples", "--json", *words]) == 0
    record = json.loads(capfd.readouterr().out)
    assert record["query"] == {"text": "Big sur, 1984", "k": 1}
    assert list(record["result"][0]["paths"]) == ["Big sur", "1984"]
