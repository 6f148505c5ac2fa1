from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_the_demo_prints_trees(run):
    done = run(EXAMPLES / "demo.yaml", "transport=inline")
    assert done.status == 0 and "warning" not in done.err and "\x1b" not in done.out + done.err
    assert "nothing found" not in done.out
    assert done.out.splitlines()[3:7] == [
        "1. score 2",
        "   Paul Graham (paul_graham)",
        "   ├─ studied at → Harvard University (harvard_university)  1  [Harvard University]",
        "   └─ co-founded → Y Combinator (y_combinator)  1  [Y Combinator]",
    ]


def test_a_quick_search(run):
    (answers,) = run(EXAMPLES / "data/facts.tsv", "keywords=harvard,lisp", "k=2", "--json").results
    assert [(answer["root"], answer["score"]) for answer in answers] == [
        ("guy_steele", 2),
        ("paul_graham", 2),
    ]


def test_every_wordnet_query_has_answers(run, wordnet):
    done = run(EXAMPLES / "wordnet.yaml", "workers=1", "--json")
    assert done.status == 0 and [len(answers) for answers in done.results] == [3, 3, 3]
