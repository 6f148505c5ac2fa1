import pyarrow as pa
import pytest

import pine

ROWS = [
    ("a", "The Old Man and the Sea", "old man", "Déjà vu — again"),
    ("b", "", "man, old", "北京大学"),
    ("c", "京大 北京", None, "x " * 300 + "sea"),
    ("OldMan", None, None, None),
]


@pytest.mark.parametrize("stem", [None, "french"])
@pytest.mark.parametrize(
    ("keyword", "expected"),
    [
        (
            "old man",
            [("OldMan", False, 2, 0, 0), ("a", True, 6, 4, 0), ("a", False, 2, 0, 0), ("b", False, 2, 0, -1)],
        ),
        ("old sea", [("a", True, 6, 4, 3)]),
        ("sea", [("a", True, 6, 5, 0), ("c", False, 255, 254, 0)]),
        ("man man", [("a", True, 6, 4, 0)]),
        ("déjà again", [("a", False, 3, 1, 1)]),
        ("北京大", [("b", False, 4, 1, 0)]),
        ("sea again", []),
        ("?", []),
    ],
)
def test_the_fields_that_have_a_keyword(keyword, expected, stem):
    vertices = pa.table(list(zip(*ROWS, strict=True)), ["id", "name", "one", "two"])
    (whole,) = pine.read_graph([("a", "b")], vertices=vertices, stem=stem).fragments()
    found = whole.view(direction="both").matching_fields(keyword)
    assert (
        list(zip(whole.ids(found.vertices), *(column.tolist() for column in found[1:]), strict=True))
        == expected
    )
