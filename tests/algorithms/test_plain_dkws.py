"""examples/dkws.py against the built-in `kws`, and the page that walks through it against both."""

import random
import runpy
from pathlib import Path

import page_runner
import pytest
from kws_oracle import Oracle, mesh_oracle, random_oracle, random_query
from session_fixtures import PATIENCE

import pine

pytestmark = pytest.mark.filterwarnings("ignore::pine.PineWarning")

ROOT = Path(__file__).parents[2]
FILE, PAGE = ROOT / "examples/dkws.py", ROOT / "docs/dkws.md"
PLAIN = f"{FILE}:DKWS"


def small_oracle(seed):
    while len((oracle := random_oracle(seed)).words) > 90:
        seed += 1000
    return oracle


def session_for(graph, seed):
    return pine.Session(graph, 1 + seed % 4, transport="inline", partition="hash", seed=seed or None)


@pytest.mark.parametrize("seed", range(24))
def test_it_returns_what_kws_does(seed):
    oracle, chance = small_oracle(seed), random.Random(seed)
    graph = oracle.graph()
    with pine.Session(graph) as alone, session_for(graph, seed) as session:
        for _ in range(3):
            query = random_query(oracle, chance)
            result = session.run(PLAIN, **query).result
            assert repr(result) == repr(alone.run("kws", **query).result)
            oracle.check(result, oracle.solve(**query))


@pytest.mark.parametrize("weights", [(0, 0, 0, 1), [random.Random(n).random() for n in range(50)]])
def test_zeros_and_long_fractions(weights):
    for seed in range(3):
        graph = mesh_oracle(7, seed, weights).graph()
        query = {"keywords": ["red", "green", "blue"], "k": 12, "tau": float("inf")}
        with pine.Session(graph) as alone, session_for(graph, seed) as session:
            assert session.run(PLAIN, **query).result == alone.run("kws", **query).result


def test_on_ranks_and_both_searches_take_part():
    oracle = mesh_oracle(20, 1)
    query = {"keywords": ["blue", "pink", "gold"], "k": 3, "tau": 2000}
    with pine.Session(oracle.graph(), 2, time_limit=PATIENCE) as session:
        answer = session.run(PLAIN, **query)
        assert answer.result == session.run("kws", **query).result != []
        assert session.run(PLAIN, keywords=["red", "absent"]).result == []
    assert answer.stats.notifies and answer.stats.counts["forward"]
    assert answer.stats.counts["backward"] < 3 * len(oracle.words)  # The bound spares it a flood.


def test_weights_that_one_unit_would_blur_are_refused():
    oracle = Oracle({"a": {"red"}, "b": {"blue"}, "c": set()}, [("a", "b", 0.5), ("b", "c", 1e15)])
    with pine.Session(oracle.graph()) as session:
        assert session.run(PLAIN, keywords=["red", "blue"]).result[0]["score"] == 0.5
        with pytest.raises(pine.InputError, match="too many digits"):
            session.run(PLAIN, keywords=["red", "blue"], tau=float("inf"))


@pytest.fixture(scope="module")
def farthest():
    """The class that the page writes."""
    (code,) = [each.code for each in page_runner.examples_of(PAGE) if each.code.startswith("# farthest.py")]
    namespace = runpy.run_path(str(FILE))
    exec(code.replace("from dkws import DKWS", ""), namespace)
    return namespace["Farthest"]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("score", [max, lambda distances: 2 * distances[0] + min(distances)])
def test_another_score(farthest, score, seed):
    changed = farthest if score is max else type("Own", (farthest,), {"score": staticmethod(score)})
    oracle, chance = small_oracle(seed), random.Random(seed)
    query = random_query(oracle, chance)
    query["keywords"] = query["keywords"][:1] + sorted({"red", "blue"} - {query["keywords"][0]})
    roots, distances = oracle.solve(**query | {"k": len(oracle.words)})
    scored = [(score([own[root] for own in distances.values()]), root) for _, root in roots]
    best = sorted(scored, key=lambda pair: (pair[0], oracle.position[pair[1]]))[: query["k"]]
    with session_for(oracle.graph(), seed) as session:
        oracle.check(session.run(changed, **query).result, (best, distances))


def test_the_file_stays_short():
    assert len(FILE.read_text(encoding="utf-8").splitlines()) < 300
