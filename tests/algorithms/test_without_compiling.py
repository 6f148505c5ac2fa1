"""Under NUMBA_DISABLE_JIT every shipped algorithm gives the answers that it gives compiled."""

import json
import runpy
from importlib.metadata import entry_points

SCRIPT = """
    import json, warnings, pine

    WORDS = {"keywords": ["w0", "w3", "w7"]}
    VARIANTS = (None, "baseline", "pine")
    QUERIES = {
        "kws": [WORDS | {"tau": tau, "variant": each} for tau in (4, 300) for each in VARIANTS],
        "banks": [WORDS | {"tau": 300}],
        "steiner": [WORDS, {"groups": {f"g{n}": [n, n + 30] for n in range(6)}}],
        "pagerank": [{}, {"seeds": [1], "tolerance": 1e-4}],
        "search": [{"text": "w0 w3 w7"}],
        "path": [{"source": 1, "target": 2}],
        "sssp": [{"source": 1}],
        "bfs": [{"source": 1}],
        "sim": [{"nodes": {"a": "w0", "b": "w1"}, "edges": [["a", "b"]]}],
    }


    def answers(names):
        results = []
        for more in ({}, {"weights": [0, 9], "directed": False}):
            settings = {"vertices": 70, "edges": 180, "words_per_vertex": 1, "vocabulary": 9}
            graph = pine.read_graph(generate=settings | more)
            for workers in (1, 3):
                with pine.Session(graph, workers, transport="inline") as session:
                    for name in (name for name in names if name != "banks" or workers == 1):
                        for answer in session.run_many(name, QUERIES.get(name, [{}])):
                            results.append([name, workers, answer.to_table().to_pylist()])
        return json.dumps(results)


    if __name__ == "__main__":
        warnings.simplefilter("error", RuntimeWarning)
        print(answers(NAMES))
"""


def test_every_shipped_algorithm(processes):
    names = [each.name for each in entry_points(group="pine.algorithms") if "pine_algorithms" in each.value]
    assert "kws" in names
    script = SCRIPT.replace("NAMES", repr(names))
    process = processes.start(script, NUMBA_DISABLE_JIT="1")
    compiled = runpy.run_path(str(processes.folder / "script.py"))["answers"](names)
    done = processes.finish(process)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == json.loads(compiled)
