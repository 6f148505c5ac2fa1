import pytest

from pine.report import outline
from pine.report.drawing import Node


def test_a_tree_has_names_relations_and_distances(tree):
    assert str(tree).splitlines()[3:] == [
        "a tree",
        "Ann (a)",
        "├─ knows → Bob (b)  2",
        "│  └─ likes → c  2.5  [c]",
        "└─ owns → d  1  [d]",
    ]


def test_no_answer_is_said(walk):
    assert str(walk()).endswith("nothing found")


def test_a_long_path_stays_on_the_screen(walk):
    lines = str(walk([f"n{at}" for at in range(1501)])).splitlines()[4:]
    assert len(lines) == 1501 and max(map(len, lines)) < 60 and lines[-1].endswith("n1500  1500  [n1500]")


def test_values_are_cut_short_on_the_screen_and_whole_in_a_file(distances, tmp_path):
    count = len(distances.result)
    assert f"and {count - 20:,} more" in str(distances)
    distances.save(tmp_path / "out.txt")
    rows = dict(line.split("\t") for line in (tmp_path / "out.txt").read_text().splitlines()[1:])
    assert len(rows) == count and (rows["c"], rows["n7"]) == ("2.5", "null")


def test_names_cannot_steer_a_terminal(nasty_tree, distances, tmp_path):
    texts = [str(nasty_tree), str(distances)]
    for answer in (nasty_tree, distances):
        for name in ("out.txt", "out.jsonl"):
            answer.save(tmp_path / name)
            texts.append((tmp_path / name).read_text())
    for text in texts:
        assert text.replace("\n", "").replace("\t", "").isprintable()
        assert "[bold red]x[/]" in text and "é中" in text


@pytest.mark.parametrize(
    ("relation", "short"),
    [
        (
            "/award/award_nominee/award_nominations./award/award_nomination/award",
            "…/award/award_nomination/award",
        ),
        (
            "http://example.org/a/very/long/path/to/an/ontology#birthPlace",
            "…/long/path/to/an/ontology#birthPlace",
        ),
        (
            "was the first of several people to be named as the heir of",
            "was the first of several people to be…",
        ),
        ("knows", "knows"),
    ],
)
def test_a_long_relation_is_shortened_between_two_of_its_parts(relation, short):
    assert outline.short_relation(relation) == short


@pytest.mark.parametrize("word", ["name ", "x" * 130, "中文 "])
def test_long_lines_are_folded_inside_their_tree_and_lose_nothing(word):
    def node(*children):
        return Node("id", (word * 40).strip(), "/a/" * 30, 1.0, ["label"], list(children), False, [word * 30])

    root = node(node(node(), node()), node())
    lines = ["".join(text for text, _ in line) for line in outline.outline(root, "", 110)]
    assert max(map(outline.cell_len, lines)) <= 110
    assert "".join(lines).count(word[0]) == 5 * 70 * word.count(word[0])
    first, last = (at for at, line in enumerate(lines) if line.startswith(("├─", "└─")))
    assert all(line.startswith("│") for line in lines[first + 1 : last])
