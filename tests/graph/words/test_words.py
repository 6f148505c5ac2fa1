import os
import random
import unicodedata
from importlib import metadata

import numpy as np
import pytest
import Stemmer

import pine
from pine.graph.words import indexing, lookup, rules
from pine.graph.words.tokens import index_terms, split_words


def fragment_of(texts):
    return pine.read_graph([], vertices=dict(enumerate(texts))).fragments(1)[0]


@pytest.mark.parametrize(
    ("text", "keyword", "found"),
    [
        ("Kurt_Gödel", "godel", True),
        ("Kurt Godel", "GÖDEL kurt", True),
        ("Go\u0308del", "gödel", True),
        ("Kurt Gödel", "kurt weill", False),
        ("Gödel", "gode", False),
        ("Łódź, Straße, Søren, Đà Nẵng, Œuvre", "lodz strasse soren da nang oeuvre", True),
        ("İSTANBUL Diyarbakır", "istanbul DIYARBAKIR", True),
        ("ﬁnal ＡＢＣ１２", "final abc12", True),
        ("Java™—l’été", "java l ete", True),
        ("co\u00adoperate", "cooperate", True),
        ("ΑΘΗΝΑ ΟΔΟΣ", "Αθήνα οδός", True),
        ("МОСКВА", "москва", True),
        ("мой", "мои", False),
        ("हिन्दी भाषा", "हिन्दी", True),
        ("हिन्दी", "ह", False),
        ("काम", "कम", False),
        ("北京大学", "北京", True),
        ("北京大学", "学", True),
        ("北京大学", "京大学", True),
        ("北京大学", "京北", False),
        ("北京，大学", "京大", False),
        ("北京和京大和大学", "北京大学", False),
        ("哈哈", "哈哈哈", False),
        ("TCL集团2020年", "tcl 集团 2020", True),
        ("東京ﾃﾞｨｽﾞﾆｰランド", "ディズニー", True),
        ("がく", "かく", False),
        ("มหาวิทยาลัยมหิดล", "มหิดล", True),
        ("서울 대학교", "서울", True),
        ("서울대학교", "서울", True),
        ("서울대학교", "울서", False),
        ("C++", "c", True),
        ("Modern C++11, C#", "c++", True),
        ("C＋＋语言", "C++ 语言", True),
        ("C#", "C++", False),
        ("Vitamin C", "C#", False),
        ("a+b", "a+", False),
        ("a b", "a+b", True),
        ("MarineBiologist", "biologist", False),
        ("abcdefgh abcdefghij", "abcdefghi", False),
        ("abcdefghi abcdefghij abcdefgh", "abcdefghij abcdefgh", True),
        ("...", "...", False),
        ("a", "\ud800", False),
    ],
)
def test_matching(text, keyword, found):
    assert fragment_of([text, "other"]).matching(keyword).tolist() == [0] * found


def test_words_come_from_the_id_only_without_text():
    graph = pine.read_graph(
        [("New_York", "Old_York"), ("Old_York", "York")], vertices={"Old_York": "Eboracum"}
    )
    (fragment,) = graph.fragments(1)
    assert fragment.ids(fragment.matching("york")) == ["New_York", "York"]


def test_the_index_follows_the_rules_for_keywords(monkeypatch):
    monkeypatch.setattr(indexing, "_BYTES_A_BLOCK", 64)
    rng = random.Random(1)
    alphabet = "aZ9 _-=.++#éß\u0301\u0338İ½™’\u00a0\u200d北京ｶﾞकिмйΣ😀"
    texts = ["x" + "".join(rng.choices(alphabet, k=rng.choice([3, 12, 90]))) for _ in range(300)]
    expected = {}
    for vertex, text in enumerate(texts):
        for term in index_terms(text):
            expected.setdefault(term, []).append(vertex)
    fragment = fragment_of(texts)
    offsets, vertices = fragment.postings
    assert len(offsets) == len(expected) + 1
    for number, term in enumerate(sorted(expected)):
        assert fragment._words.number(term) == number
        assert vertices[offsets[number] : offsets[number + 1]].tolist() == expected[term]
    for vertex, text in enumerate(texts):
        assert vertex in fragment.matching(text), split_words(text)


@pytest.mark.parametrize("few", [0, 1000])
def test_unspaced_keywords_match_exactly_the_substrings(monkeypatch, few):
    monkeypatch.setattr(lookup, "_FEW_TEXTS", few)
    rng = random.Random(2)
    texts = ["".join(rng.choices("北京大学，", k=12)) for _ in range(300)]
    fragment = fragment_of(texts)
    offsets, vertices = fragment.postings
    for _ in range(60):
        keyword = "".join(rng.choices("北京大学", k=rng.randint(1, 5)))
        expected = [vertex for vertex, text in enumerate(texts) if keyword in text]
        assert fragment.matching(keyword).tolist() == expected
        rows = [vertices[offsets[n] : offsets[n + 1]].tolist() for n in fragment.word_numbers(keyword)]
        assert rows == [expected] or (len(rows) > 1 and all(set(expected) <= set(row) for row in rows))


def test_similar_words():
    fragment = fragment_of(["Harvard University", "Yale", *(f"m{number}" for number in range(1000))])
    assert fragment.similar_words("harvrad") == fragment.similar_words("yale zarvard") == ["harvard"]
    assert fragment.similar_words("univercty") == ["university"]
    assert fragment.similar_words("qqqq") == []


def test_signs_make_other_keywords():
    assert len({frozenset(split_words(keyword)) for keyword in ("C", "C++", "C#", "c#")}) == 3


@pytest.mark.parametrize("search_ids", [False, True])
def test_ids_are_split_at_their_humps_and_searched_beside_text_if_asked(search_ids):
    edges = [("MarineBiologist", "HTMLParser"), ("drawApp", "x")]
    (fragment,) = pine.read_graph(edges, vertices={"drawApp": "A tool"}, search_ids=search_ids).fragments()
    found = {word: fragment.ids(fragment.matching(word)) for word in ("biologist", "marinebiologist", "html")}
    assert list(found.values()) == [["MarineBiologist"], ["MarineBiologist"], ["HTMLParser"]]
    assert fragment.ids(fragment.matching("app tool")) == ["drawApp"] * search_ids
    for vertex in range(fragment.inner):
        assert all(vertex in fragment.matching(word) for word in fragment.words(vertex))


def test_stems_are_searched_on_every_worker_and_from_a_store(tmp_path):
    texts = {0: "Novel", 1: "Two novels", 2: "Universities", 3: "November 北京大学"}
    graph = pine.read_graph([(0, 1)], vertices=texts, stem="English")
    graph.save(tmp_path / "store")
    for fragments in (graph.fragments(), pine.read_graph(tmp_path / "store", stem="english").fragments(2)):
        for keyword, ids in [("novels", ["0", "1"]), ("university", ["2"]), ("京大学", ["3"])]:
            assert sorted(id for each in fragments for id in each.ids(each.matching(keyword))) == ids
    assert graph.fragments()[0].similar_words("unviersities") == ["universities"]
    with pytest.raises(pine.InputError, match="built without that `stem`"):
        pine.read_graph(tmp_path / "store", stem="french")
    with pytest.raises(pine.InputError, match="Did you mean 'english'"):
        pine.read_graph([(0, 1)], stem="englsh")


@pytest.mark.parametrize(("old_text", "is_served"), [("C code", True), ("C", False)])
def test_an_index_is_never_served_with_other_word_numbers(tmp_path, old_text, is_served):
    pine.read_graph([], vertices={0: "C code"}).save(tmp_path / "store")
    (fragment,) = pine.read_graph(tmp_path / "store").fragments()
    fragment._shelf.obtain("pine.words-v1", fragment_of([old_text])._word_arrays)
    fragment._shelf.obtain("mine", lambda: {"is_old": np.array([True])})
    assert fragment.index("mine", lambda _: {"is_old": np.array([False])})["is_old"][0] == is_served


FILM = "Catch Me\tA 2002 American crime comedy film that was directed by "
FILM += "Steven Spielberg and based on a memoir of 1980"


@pytest.mark.parametrize(
    ("text", "keyword", "shown"),
    [
        (FILM, "catch", ""),
        (FILM, "steven spielberg", "…was directed by Steven Spielberg and based on a memoir of…"),
        (FILM, "catch American", "A 2002 American crime comedy film that was directed by…"),
        (FILM, "memoirs", "…directed by Steven Spielberg and based on a memoir of 1980"),
        ("Ada\tcoder\tLondon, England", "england", "London, England"),
        ("x\t" + "山" * 90 + "北京" + "水" * 90, "北京", "…" + "山" * 50 + "北京" + "水" * 8 + "…"),
    ],
)
def test_the_text_that_made_a_vertex_match(text, keyword, shown):
    (fragment,) = pine.read_graph([], vertices={0: text}, stem="english").fragments()
    assert fragment._matched_text(0, keyword) == shown


FAMILIES = {
    "portuguese": "informações informação informacao informacoes coração corações",
    "french": "mariée marié mariee mariées élève élevé cœurs cœur",
    "hungarian": "házából ház házak hazabol kertből kert",
    "turkish": "ışıkları ışık İzmir gözlüğü gözlük",
    "german": "Häuser Haus größten groß Straßen strasse",
    "danish": "søerne sø kærlighed kærlig",
    "greek": "δρόμους δρόμος ΔΡΟΜΟΣ",
}


@pytest.mark.parametrize("language", FAMILIES)
def test_words_with_one_stem_find_each_other_with_accents_or_without(language):
    words, stem = FAMILIES[language].split(), Stemmer.Stemmer(language).stemWord
    texts = {vertex: f"x\tx, {unicodedata.normalize('NFD', word)}" for vertex, word in enumerate(words)}
    graph = pine.read_graph([], vertices=texts, stem=language)
    (whole,) = graph.fragments()
    offsets, vertices = whole.postings
    for keyword in [*words, *split_words(FAMILIES[language])]:
        found = whole.matching(keyword).tolist()
        for vertex, word in enumerate(words):
            is_same_plain = stem(*split_words(word)) == stem(*split_words(keyword))
            if is_same_plain or stem(word.lower()) == stem(keyword.lower()):
                assert vertex in found, (keyword, word)
                assert whole._matched_text(vertex, keyword)
        assert {split_words(words[vertex])[0][:2] for vertex in found} == {split_words(keyword)[0][:2]}
        assert found == sorted(int(id) for f in graph.fragments(3) for id in f.ids(f.matching(keyword)))
        assert whole.similar_words(keyword) == []
        for text in (keyword, f"x {keyword}"):
            rows = [vertices[offsets[n] : offsets[n + 1]].tolist() for n in whole.word_numbers(text)]
            assert rows == [found] or (len(rows) != 1 and all(set(found) <= set(row) for row in rows))


def test_a_search_does_not_take_a_frequent_keyword_for_its_spelling_without_accents():
    texts = {vertex: ["informação", "informações"][vertex % 2] for vertex in range(40)}
    graph = pine.read_graph([(v, v + 1) for v in range(39)], vertices=texts, stem="portuguese")
    for workers in (1, 2):
        session = pine.Session(graph, workers, transport="inline")
        for keyword, count in [("informacoes", 20), ("informações", 40), ("informacoes", 20)]:
            assert len(session.run("kws", keywords=[keyword], k=50, tau=0).result) == count


@pytest.mark.parametrize("is_writable", [True, False])
@pytest.mark.parametrize("earlier_name", ["pine.words-v1", "pine.words-v2-english", None])
def test_a_store_is_indexed_again_for_another_stemmer(tmp_path, monkeypatch, earlier_name, is_writable):
    def first_word(fragment):
        return {"word": np.array(fragment.word_numbers("biologist"))}

    with monkeypatch.context() as earlier:
        earlier.setattr(rules, "_stemmer_version", lambda: "0.1")
        earlier.setattr(rules.WordRules, "stems", lambda _, words: [word[::-1] for word in words])
        if earlier_name:
            earlier.setattr(rules.WordRules, "index_name", earlier_name)
        graph = pine.read_graph([(0, 1)], vertices={0: "zebra", 1: "biologist"}, stem="english")
        assert graph.fragments()[0].index("mine", first_word)["word"] == [1]
        graph.save(tmp_path / "store")
    files = set(tmp_path.rglob("*"))
    monkeypatch.setattr(os, "access", lambda *_: is_writable)
    (fragment,) = pine.read_graph(tmp_path / "store").fragments()
    assert fragment.matching("biologist").tolist() == [1]
    assert fragment.index("mine", first_word)["word"] == [0]
    assert len(set(tmp_path.rglob("*")) - files) == 2 * is_writable


def test_the_index_names_the_installed_stemmer_and_a_language_that_it_lacks_is_said():
    assert metadata.version("pystemmer") in rules.WordRules("english").index_name
    with pytest.raises(pine.InputError, match=r"'klingon', which PyStemmer .* lacks"):
        rules.WordRules("klingon").stems(["qapla"])
