"""Times a shop of a million rows from its database to a graph: ``python -m benchmarks.databases``.

Each run is a new process with compiled kernels in the cache, and its time includes the imports. Every edge of
every graph that was timed is compared with the rule that made the rows.
"""

import argparse
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

import pine

from .graph_files import peak_megabytes, since_launch

# Each table's share of the rows, its other columns as (name, type, value of row n), and what it refers to.
_TABLES = {
    "customer": (
        0.1,
        [
            ("first_name", "TEXT", "'first' || (n % 5000)"),
            ("last_name", "TEXT", "'last' || (n * 7 % 40000)"),
            ("address", "TEXT", "(n % 300) || ' street' || (n % 9000) || ' road'"),
            ("country", "TEXT", "'country' || (n % 150)"),
            ("email", "TEXT", "'user' || n || '@example.org'"),
        ],
        [],
    ),
    "product": (
        0.1,
        [
            ("name", "TEXT", "'brand' || (n % 700) || ' item' || n"),
            ("description", "TEXT", " || ' ' || ".join(f"'word' || (n * {i} % 30011)" for i in range(1, 21))),
        ],
        [],
    ),
    "invoice": (0.3, [("city", "TEXT", "'city' || (n % 4000)"), ("total", "REAL", "n % 997")], ["customer"]),
    "line": (0.5, [("note", "TEXT", "'batch' || (n % 50000)")], ["invoice", "product"]),
}
_STRIDE = 2003
"""Row n refers to row n * _STRIDE, counted round the other table."""


def _write(url: str, rows: int) -> None:
    import sqlalchemy as sa

    with sa.create_engine(url, poolclass=sa.NullPool).begin() as connection:
        for table, (share, columns, targets) in _TABLES.items():
            columns = columns + [
                (f"{to}_id", f"INTEGER REFERENCES {to}", f"n * {_STRIDE} % {int(_TABLES[to][0] * rows)}")
                for to in targets
            ]
            declared = ", ".join(f"{name} {kind}" for name, kind, _ in columns)
            connection.execute(sa.text(f"CREATE TABLE {table} (id INTEGER PRIMARY KEY, {declared})"))
            numbers = f"SELECT 0 UNION ALL SELECT n + 1 FROM numbers WHERE n + 1 < {int(share * rows)}"
            values = f"SELECT n, {', '.join(value for *_, value in columns)} FROM numbers"
            connection.execute(
                sa.text(f"INSERT INTO {table} WITH RECURSIVE numbers(n) AS ({numbers}) {values}")
            )


def _check(graph: pine.Graph, rows: int) -> None:
    counts = {table: int(share * rows) for table, (share, _, _) in _TABLES.items()}
    expected = {
        (f"{table}/{n}", f"{to}/{n * _STRIDE % counts[to]}")
        for table, (_, _, targets) in _TABLES.items()
        for to in targets
        for n in range(counts[table])
    }
    (whole,) = graph.fragments()
    offsets, neighbors, _ = whole.out_edges
    ids = np.array(whole.ids(np.arange(whole.inner)), object)
    found = set(zip(np.repeat(ids, np.diff(offsets)), ids[neighbors], strict=True))
    if found != expected or graph.vertex_count != sum(counts.values()):
        raise AssertionError("the graph differs from the rows that were written")


def _load(started: float, url: str, rows: int) -> list[Any]:
    graph = pine.read_graph(url)
    ready = time.monotonic() - started, peak_megabytes()
    found = graph.fragments()[0].matching_fields("item7")
    indexed = time.monotonic() - started, peak_megabytes()
    if graph.fragments()[0].ids(found.vertices) != ["product/7"]:
        raise AssertionError("a product is not found by its name")
    _check(graph, rows)
    return [*ready, *indexed, graph.edge_count]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--url", help="an empty database to fill and read, in place of an SQLite file")
    parser.add_argument("--repeats", type=int, default=3, help="the best of this many runs is shown")
    parser.add_argument("--quick", action="store_true", help="one tiny run")
    arguments = parser.parse_args()
    rows, repeats = (10_000, 1) if arguments.quick else (1_000_000, arguments.repeats)
    with tempfile.TemporaryDirectory(prefix="pine-benchmark-") as folder:
        url = arguments.url or f"sqlite:///{Path(folder) / 'shop.sqlite'}"
        _write(url, rows)
        ready, memory, indexed, more_memory, edges = min(
            since_launch(_load, url, rows) for _ in range(repeats)
        )
    print(
        "| Database | Rows | References | Ready in | Peak memory | With the indexes of words | Peak memory |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|")
    print(
        f"| {url.partition(':')[0]} | {rows:,} | {edges:,} | {ready:.1f} s | {memory:,.0f} MB "
        f"| {indexed:.1f} s | {more_memory:,.0f} MB |"
    )


if __name__ == "__main__":
    main()
