"""What a query has to say travels with its answer."""

import csv
import functools
import json
import pickle
import warnings

import pyarrow.parquet as pq
import pytest

import pine

HINTS = ["on every worker", "from the owner of 5", "<b>a warning</b>\x1b", "at the end", "in the caller"]


class Talks(pine.Subtask):
    talks = pine.Argument(bool, True)

    def peval(self):
        if self.talks:
            self.hint(HINTS[0])

    def assemble(self):
        if self.talks and self.fragment.find("5") is not None:
            self.hint(HINTS[1])
            warnings.warn(HINTS[2], pine.PineWarning, stacklevel=1)
            warnings.warn("not PINE's", UserWarning, stacklevel=1)

    def combine(self, shares):
        if not self.talks:
            return [1]
        self.hint(HINTS[3])
        return functools.partial(finish)


def finish():
    warnings.warn(HINTS[4], pine.PineWarning, stacklevel=1)
    return []


@pytest.mark.parametrize("action", ["ignore", "default"])
def test_every_query_has_its_own_whatever_the_filters(three, inline, action):
    for session in (three, inline(1)):
        with warnings.catch_warnings(record=True, action=action) as shown:
            found = [session.run(Talks, talks=talks).hints for talks in (True, False, True)]
        assert found == [HINTS, [], HINTS]
        expected = {HINTS[2], HINTS[4], "not PINE's"} if action == "default" else set()
        assert {str(each.message) for each in shown} == expected


@pytest.mark.filterwarnings("ignore")
def test_replicas_keep_each_hint_with_its_query(ring):
    with pine.Session(ring, replicas=2) as session:
        answers = session.run_many(Talks, [{"talks": number % 3 == 0} for number in range(60)])
        assert [answer.hints for answer in answers] == [HINTS, [], []] * 20


@pytest.mark.filterwarnings("ignore")
def test_a_warning_that_is_given_once_is_a_hint_every_time():
    class Part(pine.Subtask):
        def on_quiet(self):
            pass

    class Whole(pine.Program, views=True):
        subtasks = {"part": Part}  # noqa: RUF012

        def assemble(self):
            return 0

    edges = [(1, 2, 1, 5.0), (2, 3, 1, None)]
    session = pine.Session(pine.read_graph(edges, edge_attributes=[4]), 2, transport="inline")
    first, second = (session.run(Whole, weight="4").hints for _ in range(2))
    assert first == second and len(first) == 2
    assert "are not followed" in first[0] and "only the program's on_quiet" in first[1]


def test_an_algorithm_may_have_a_hint_of_its_own(inline):
    class Own(pine.Subtask):
        hint = pine.Argument(int)

        def assemble(self):
            return self.hint

    answer = inline().run(Own, hint=3)
    assert (answer.result, answer.hints) == (3, [])


@pytest.mark.filterwarnings("ignore")
def test_every_output_has_them(inline, tmp_path):
    answer = pickle.loads(pickle.dumps(inline().run(Talks)))
    for ending in ("jsonl", "json", "csv", "parquet", "txt", "html", "trace.json"):
        answer.save(tmp_path / f"a.{ending}")
    read = {path.name[2:]: path.read_text(errors="replace") for path in tmp_path.iterdir()}
    assert json.loads(read["jsonl"])["hints"] == json.loads(read["json"])[0]["hints"] == HINTS
    assert json.loads(next(csv.DictReader(read["csv"].splitlines()))["hints"]) == HINTS
    assert pq.read_table(tmp_path / "a.parquet")["hints"].to_pylist() == [HINTS]
    assert all(HINTS[3] in text for text in (read["trace.json"], read["txt"], str(answer)))
    assert "hint: <b>a warning</b>\\x1b\n" in str(answer)
    for page in (read["html"], answer._repr_html_()):
        assert "&lt;b&gt;a warning&lt;/b&gt;\\x1b" in page


def test_a_value_for_each_vertex_has_them_too(inline, tmp_path):
    class Each(pine.Subtask):
        def assemble(self):
            self.hint("two\nlines")
            return self.per_vertex(self.fragment.order)

    session = inline()
    session.run(Each).save(tmp_path / "a.txt")
    assert (tmp_path / "a.txt").read_text().splitlines()[1:3] == ["# hint: two\\nlines", "0\t0"]
    assert session.write_parts(tmp_path / "parts", Each).hints == ["two\nlines"]


def test_the_command_shows_a_warning_once_on_one_screen(processes):
    processes.write("links.tsv", "a\tb\n")
    processes.write(
        "says.py",
        """
        import warnings, pine

        class Says(pine.Subtask):
            def assemble(self):
                self.hint("a hint")
                warnings.warn("a worry", pine.PineWarning)
        """,
    )
    source = """
        import os
        from pine.cli.main import main

        main(["links.tsv", "algorithm=says.py:Says"])
        os.dup2(2, 1)
        main(["links.tsv", "algorithm=says.py:Says", "queries=[{}, {}]"])
    """
    done = processes.run(source)
    assert "hint: a hint\nhint: a worry\n" in done.stdout
    assert [done.stderr.count(text) for text in ("warning: a worry", "hint: a worry", "a hint")] == [3, 0, 2]
