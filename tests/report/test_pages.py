import itertools
import json
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser

import pytest

from pine.report.html.marking import marked
from pine.report.html.markup import joined
from pine.report.sweeps.table import Measures

# Each has the browser report where it drew things: the vertices with their names, and an outline's text.
BOXES = """[...document.querySelectorAll(".vertex")].map(
    v => [v.closest("svg"), v.querySelector("rect"), v.querySelector("text")].map(box))"""
OUTLINE = """[...document.querySelectorAll(".outline, .outline span")].map(box)"""
MEASURE = """<script>
const box = e => { const r = e.getBoundingClientRect(); return [r.left, r.top, r.right, r.bottom] };
document.body.textContent = "FOUND" + JSON.stringify(%s);
</script>"""
QUIET = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.texts = [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, text):
        self.texts.append(text)


def saved(answer, tmp_path):
    answer.save(tmp_path / "page.html")
    return (tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_page_and_a_notebook_draw_the_tree_and_the_timeline(tree, tmp_path):
    for page in (Page(saved(tree, tmp_path)), Page(tree._repr_html_())):
        assert {"Ann", "Bob", "worker 0", "worker 1", "notify", "push", "the root"} <= set(page.texts)
        assert {"knows, weight 2", "likes, weight 0.5", "owns"} <= set(page.texts)
        assert page.tags.count("svg") == 2
        assert not {name for name, _ in page.attributes} & {"src", "href"}


@pytest.mark.parametrize(
    ("text", "phrase", "words"),
    [
        ("Kurt Gödel <b>", "godel b", ["Gödel", "b"]),
        ("Art of the artist", "art", ["Art"]),
        ("Two Universities", "university", ["Universities"]),
        ("MarineBiologist", "biologist", ["Biologist"]),
        ("北京大学", "北京", ["北京"]),
        ("lisp", "target", []),
    ],
)
def test_the_words_that_matched_are_marked(text, phrase, words):
    html = joined(marked(text, [phrase]))
    assert re.findall("<mark[^>]*>(.*?)</mark>", html) == words
    assert "".join(Page(f"<p>{html}</p>").texts) == text


def test_names_stay_text(nasty_tree, distances, tmp_path):
    for html in (saved(nasty_tree, tmp_path), saved(distances, tmp_path), nasty_tree._repr_html_()):
        page = Page(html)
        assert "script" not in page.tags and "<script>alert(1)</script>" in page.texts
        assert "\u202e" not in html and "\x1b" not in html


def test_large_results_are_cut_and_say_so(walk, distances, tmp_path):
    assert "… 1,494 vertices …" in Page(saved(walk([f"n{at}" for at in range(1501)]), tmp_path)).texts
    assert f"The first 1,000 of {len(distances.result):,} are shown." in saved(distances, tmp_path)


def test_plots_draw_the_rows(monkeypatch, tmp_path):
    from matplotlib.figure import Figure

    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
    rows = [
        {"k": k, "way": way, "seconds": k * cost, "bytes": k}
        for k in (4, 1)
        for way, cost in (("x", 1), ("y", 50))
    ]
    Measures("", ["k", "way"], rows, ["seconds", "bytes"]).write(None, ".png")
    Measures("", ["way", "k"], rows, ["seconds"]).write(None, ".png")
    (times, sizes), (bars,) = (figure.axes for figure in figures)
    assert [line.get_xydata().tolist() for line in times.lines] == [[[1, 1], [4, 4]], [[1, 50], [4, 200]]]
    assert (times.get_yscale(), sizes.get_yscale()) == ("log", "linear")
    assert [text.get_text() for text in figures[0].legends[0].texts] == ["x", "y"]
    assert [bar.get_height() for bar in bars.patches] == [4, 200, 1, 50]


def measured(page, what, folder):
    if not shutil.which("chromium"):
        pytest.skip("Chromium is not installed")
    page = re.sub("<meta http-equiv[^>]*>", "", page) + MEASURE % what
    (folder / "page.html").write_text(page, encoding="utf-8")
    options = [*QUIET.split(), "--disable-component-update", "--disable-sync", "--window-size=1280,800"]
    options += [f"--user-data-dir={folder}/user", *["--no-sandbox"] * (os.geteuid() == 0)]
    command = ["chromium", *options, "--dump-dom", (folder / "page.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=240, check=True).stdout
    return json.loads(re.search(r"FOUND(\[.*\])", dom)[1])


def test_in_a_browser_a_tree_too_wide_for_boxes_is_an_outline_that_is_not_clipped(walk, nasty, tmp_path):
    page = saved(walk("abc", *(["a", text] for text in [*nasty, "a long name" * 3])), tmp_path)
    frame, *texts = measured(page, OUTLINE, tmp_path)
    assert len(texts) >= 3 + len(nasty) and frame[2] <= 1280
    assert all(frame[0] <= left <= right <= frame[2] for left, _, right, _ in texts)


def test_in_a_browser_names_fit_their_boxes_and_no_boxes_overlap(walk, nasty, tmp_path):
    page = saved(walk("abc", *(["a", text] for text in nasty[-4:])), tmp_path)
    vertices = measured(page, BOXES, tmp_path)
    assert len(vertices) == 3 + 4
    for picture, box, name in vertices:
        assert picture[0] <= box[0] <= name[0] < name[2] <= box[2] <= picture[2]
        assert picture[1] <= box[1] <= name[1] < name[3] <= box[3] <= picture[3]
    for (_, one, _), (_, other, _) in itertools.combinations(vertices, 2):
        assert one[2] < other[0] or other[2] < one[0] or one[3] < other[1] or other[3] < one[1]
