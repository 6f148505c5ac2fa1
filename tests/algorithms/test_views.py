"""Queries on views, and the two examples of docs/attributes.md, against plain oracles."""

import contextlib
import datetime
import gzip
import itertools
import json
import random
import re
from pathlib import Path

import kws_oracle
import networkx as nx
import page_runner
import pytest
import yaml
from attribute_oracle import csv_keys, followed, lightest, random_rows, write_csv
from session_fixtures import PATIENCE, Processes

import pine

pytestmark = pytest.mark.filterwarnings("ignore::pine.PineWarning")

EXAMPLES = page_runner.examples_of(Path(__file__).parents[2] / "docs" / "attributes.md")
VIEWS = [
    {"relations": ["rail", "walk"]},
    {"weight": "fare", "direction": "in"},
    {"relations": ["bus"], "weight": "fare", "direction": "both"},
    {"relations": ["rail"], "weight": "open"},
    {"relations": ["walk"], "weight": "delay"},
]


def network(arcs, vertices):
    graph = nx.DiGraph()
    graph.add_nodes_from(vertices)
    graph.add_weighted_edges_from((*ends, length) for ends, length in lightest(arcs).items())
    return graph


def reached(result):
    return {vertex: value for vertex, value in result.items() if value is not None}


@pytest.mark.parametrize(("workers", "transport"), [(1, "inline"), (3, "inline"), (2, "mpi")])
def test_the_algorithms_follow_the_view(tmp_path, workers, transport):
    edges, vertices = random_rows(1, count=120, vertices=16)
    for row in edges:
        row["fare"] = row["fare"] and row["fare"] % 10
        row["delay"] = 1
    edges[7] |= {"delay": -1, "relation": "bus", "target": edges[7]["source"]}  # Only one worker has a loop.
    keys = csv_keys(tmp_path, edges, vertices, vertex_columns={"text": []})
    ids = sorted({row["source"] for row in edges})
    with pine.Session(keys, workers, transport=transport, partition="hash", time_limit=PATIENCE) as session:
        with pytest.raises(pine.InputError, match=f"an edge from '{edges[7]['source']}' has the delay -1"):
            session.run("sssp", source=ids[0], weight="delay")
        with pytest.raises(pine.InputError, match="unknown argument 'weight'"):
            session.run("bfs", source=ids[0], weight="fare")
        for view, source in itertools.product(VIEWS, ids[:2]):
            arcs = followed(edges, **view)
            graph = network(arcs, ids)
            distances = nx.single_source_dijkstra_path_length(graph, source)
            assert reached(session.run("sssp", source=source, **view).result) == distances
            if "weight" not in view:
                hops = nx.single_source_shortest_path_length(graph, source)
                assert reached(session.run("bfs", source=source, **view).result) == hops
            answer = session.run("path", source=source, target=max(distances), **view)
            assert answer.result["distance"] == distances[max(distances)]
            shown = re.findall(r"(?:└─|↳) (?:← )?(bus|rail|walk)?", str(answer))
            for step, relation in zip(itertools.pairwise(answer.result["path"]), shown, strict=True):
                best = [
                    row for *ends, length, row in arcs if (*ends, length) == (*step, lightest(arcs)[step])
                ]
                assert (relation or None) in {row["relation"] for row in best}
            words = {vertex: {vertex} for vertex in sorted({*ids, *(row["id"] for row in vertices)})}
            oracle = kws_oracle.Oracle(words, [arc[:3] for arc in arcs])
            query = {"keywords": [source, ids[5]], "k": 4, "tau": 9}
            oracle.check(session.run("kws", **query, **view).result, oracle.solve(**query))


SCRIPT = """
    import json, pathlib, pine

    results = {}
    for name, config in json.loads(pathlib.Path("configs.json").read_text()).items():
        store = {"store": f"{name}-WORKERS.pine"}
        for keys in (config["graph"] | store, store):
            with pine.Session(keys, workers=WORKERS) as session:
                answers = session.run_many(config["algorithm"], config["queries"])
                results.setdefault(name, []).append([answer.result.to_dict() for answer in answers])
    print(json.dumps(results))
"""


def timetable():
    rng = random.Random(0)
    pairs = [(f"s{rng.randrange(60)}", f"s{rng.randrange(60)}") for _ in range(150)]
    return [
        (*rng.choice(pairs), rng.choice(["bus", "rail"]), start, start + rng.randint(1, 60))
        for start in sorted(rng.choices(range(600), k=900))
    ]


LEGS = timetable()
JOURNEYS = [{"source": LEGS[n][0], "relations": ["bus", "rail"][: 1 + n % 2]} for n in range(4)]
(AWARDS,) = [yaml.safe_load(each.code) for each in EXAMPLES if "fb15k-237" in each.code]


@pytest.fixture(scope="module", params=[1, 2, 4])
def examples(request, tmp_path_factory):
    """What each example gives from its files and from a store. One job runs both, as ranks start slowly."""
    processes = Processes(folder := tmp_path_factory.mktemp("examples"))
    (code,) = [each.code for each in EXAMPLES if each.code.startswith("# earliest.py")]
    (folder / "earliest.py").write_text(code)
    midnight, names = datetime.datetime(2024, 3, 1), ("source", "target", "relation", "departs", "arrives")
    rows = [(*leg[:3], *(midnight + datetime.timedelta(minutes=time) for time in leg[3:])) for leg in LEGS]
    edges = write_csv(folder / "legs.csv", [dict(zip(names, row, strict=True)) for row in rows])
    configs = {
        "earliest": {
            "graph": {"edges": edges, "edge_attributes": ["departs", "arrives"]},
            "algorithm": "earliest.py:EarliestArrival",
            "queries": [query | {"start": "2024-03-01 00:30"} for query in JOURNEYS],
        }
    }
    with contextlib.suppress(pytest.skip.Exception):
        (folder / "fb15k-237").symlink_to(request.getfixturevalue("shared") / "data" / "fb15k-237")
        configs["awards"] = AWARDS
    (folder / "configs.json").write_text(json.dumps(configs))
    script = SCRIPT.replace("WORKERS", str(request.param))
    launcher = [processes.mpiexec, "-n", request.param]
    return json.loads(processes.output(script, launcher, MPIEXEC_TIMEOUT=str(PATIENCE - 10)))


def test_earliest_arrival_over_repeated_contacts(examples):
    def scan(source, relations):
        arrival = {source: 30}
        for tail, head, relation, departs, arrives in LEGS:
            if relation in relations and arrival.get(tail, 1e9) <= departs:
                arrival[head] = min(arrives, arrival.get(head, 1e9))
        return {stop: minutes - 30 for stop, minutes in arrival.items()}

    expected = [scan(**query) for query in JOURNEYS]
    assert sum(map(len, expected)) > 60
    assert [list(map(reached, results)) for results in examples["earliest"]] == [expected] * 2


def test_a_search_restricted_by_relation_on_fb15k_237(examples, shared):
    (query,) = AWARDS["queries"]
    with gzip.open(shared / "data" / AWARDS["graph"]["edges"], "rt") as file:
        triples = [line.split() for line in file if "award_winner" in line]
    graph = nx.DiGraph((head, tail) for head, relation, tail in triples if relation in query["relations"])
    expected = nx.single_source_shortest_path_length(graph, query["source"])
    assert len(expected) == 1088
    assert [reached(result) for (result,) in examples["awards"]] == [expected] * 2
