"""What serving adds to a query, and whether its memory stays flat: ``python -m benchmarks.serving``.

Each query goes to a server on loopback and to `Session.run` in this process, in turn, and the results must be
equal. For memory, every request is another query, and some are pages, misspelt or refused.
"""

import argparse
import contextlib
import http.client
import json
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import numpy as np

import pine
from pine_algorithms.search import Search

from .replica_memory import family
from .workloads import WORKLOADS, open_graph


@contextlib.contextmanager
def served(graph: pine.Graph) -> Iterator[tuple[int, http.client.HTTPConnection]]:
    """Yield a server's process id, and a connection to it."""
    with tempfile.TemporaryDirectory() as folder:
        graph.save(store := Path(folder) / "graph.pine")
        command = [sys.executable, "-m", "pine", store, "serve=0"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            try:
                port = next(found[1] for line in process.stderr if (found := re.search(r":(\d+)/ ", line)))
                yield process.pid, http.client.HTTPConnection("127.0.0.1", int(port), timeout=60)
            finally:
                process.terminate()


def fetch(connection: http.client.HTTPConnection, query: dict[str, Any], as_page: bool, status: int) -> bytes:
    if as_page:
        connection.request("GET", "/?" + urlencode({"q": query["text"]}))
    else:
        connection.request("POST", "/query", json.dumps(query).encode())
    reply = connection.getresponse()
    if reply.status != status:
        raise AssertionError(f"{query} got {reply.status}: {reply.read()}")
    return reply.read()


def added_time(graph: pine.Graph, connection: http.client.HTTPConnection, queries: list[Any]) -> None:
    print("| Request | `Session.run`, ms | Served, ms | Added, median | Added, 95th percentile |")
    print("|---|--:|--:|--:|--:|")
    with pine.Session(graph) as session:
        for query in queries:  # Both sides compile, and build their indexes.
            session.run("search", **query)
        for query in queries:
            fetch(connection, query, False, 200)
        for way in ("Route, connection kept", "Route, new connection", "Page, with its pictures"):
            times, is_page = [], way.startswith("Page")
            for query in queries:
                if "new" in way:
                    connection.close()
                start = time.perf_counter()
                result = session.run("search", **query).result
                middle = time.perf_counter()
                body = fetch(connection, query, is_page, 200)
                times.append((middle - start, time.perf_counter() - middle))
                if (
                    body.count(b"<figure>") != len(result)
                    if is_page
                    else json.loads(body)["result"] != result
                ):
                    raise AssertionError(f"the server's answer to {query} differs")
            direct, over_http = np.array(times).T * 1e3
            figures = (np.median(direct), np.median(over_http), *np.percentile(over_http - direct, [50, 95]))
            print(f"| {way} | {' | '.join(f'{each:.1f}' for each in figures)} |", flush=True)


def memory(server: int, connection: http.client.HTTPConnection, queries: list[Any]) -> None:
    print("\n| Requests | Server, MB | Worker, MB |\n|--:|--:|--:|")
    for number, query in enumerate(queries, 1):
        if number % 7 == 0:
            query = {"text": f"{query['text']} zq{number}"}
        if number % 13 == 0:
            fetch(connection, query | {f"unknown{number}": 1}, False, 400)
            connection.close()
        else:
            fetch(connection, query, number % 10 == 0, 200)
        if number % (len(queries) // 5) == 0:
            own, *workers = map(_megabytes, family(server))
            print(f"| {number:,} | {own:.1f} | {sum(workers):.1f} |", flush=True)


def _megabytes(process: int) -> float:
    return int(re.findall(r"RssAnon:\s+(\d+)", Path(f"/proc/{process}/status").read_text())[0]) / 1e3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a small graph, and few requests")
    parser.add_argument("--only", choices=("time", "memory"))
    arguments = parser.parse_args()
    is_small = arguments.quick or not WORKLOADS["fb15k-237"].is_present()
    graph = open_graph("DBLP-sized", quick=True) if is_small else open_graph("fb15k-237")
    queries = Search.sample_queries(graph, 100 if arguments.quick else 10_000, keywords=2)
    with served(graph) as (server, connection):
        if arguments.only != "memory":
            added_time(graph, connection, queries[:300])
        if arguments.only != "time":
            memory(server, connection, queries)


if __name__ == "__main__":
    main()
