"""Rows with attributes as plain Python, and what a view of them should hold."""

import csv
import datetime
import random
from collections import Counter

import numpy as np

EDGE_ATTRIBUTES = ["fare", "delay", "open", "departs", "line"]
VERTEX_ATTRIBUTES = ["zone", "height", "lit", "built", "town"]


def _values(rng, missing):
    values = [
        rng.choice([0, 1, 2, 7, 2**53 + 1]),
        rng.choice([-2.5, 0.25, 3.0, 1e-3]),
        rng.random() < 0.5,
        datetime.datetime(1969, 12, 30)
        + datetime.timedelta(hours=rng.randrange(99), seconds=rng.randrange(2)),
        rng.choice(["NA", "007", "Zürich", 'a "b", c', "=1+1"]),
    ]
    return [None if rng.random() < missing else value for value in values]


def random_rows(seed, count=60, vertices=9, missing=0.15):
    """Return edges with loops and parallel rows, and vertices of which one has no edge, as dicts."""
    rng = random.Random(seed)
    ids = [f"{'v' * (seed % 2)}{number}" for number in rng.sample(range(30), vertices)]
    edges = [
        {"source": rng.choice(ids[1:]), "target": rng.choice(ids[1:]), "weight": rng.choice([0, 1, 2.5, 7])}
        | {
            "relation": rng.choice(
                ["bus", "rail", "walk", None] if row > 2 else [["bus", "rail", "walk"][row]]
            )
        }
        | dict(zip(EDGE_ATTRIBUTES, _values(rng, missing * (row > 0)), strict=True))
        for row in range(count)
    ]
    edges[0]["line"], edges[0]["delay"] = "Zürich", 0.25
    described = [
        {"id": id} | dict(zip(VERTEX_ATTRIBUTES, _values(rng, missing * (row > 0)), strict=True))
        for row, id in enumerate(ids[:-1])
    ]
    described[0]["town"], described[0]["height"] = "Zürich", 0.25
    return [*edges, edges[0]], described


def write_csv(path, rows):
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return str(path)


def csv_keys(folder, edges, vertices, **keys):
    return {
        "edges": write_csv(folder / "edges.csv", edges),
        "vertices": write_csv(folder / "vertices.csv", vertices),
        "edge_attributes": EDGE_ATTRIBUTES,
        "vertex_attributes": VERTEX_ATTRIBUTES,
    } | keys


def followed(edges, directed=True, direction="out", relations=None, weight=None):
    """Return (tail, head, length, row) for each way in which a view may follow a row."""
    arcs = []
    for row in edges:
        length = row.get("weight", 1) if weight is None else row[weight]
        if length is not None and (relations is None or row["relation"] in relations):
            ends = row["source"], row["target"]
            ways = {"out": [ends], "in": [ends[::-1]], "both": dict.fromkeys([ends, ends[::-1]])}
            arcs += [(*way, float(length), row) for way in ways[direction if directed else "both"]]
    return arcs


def lightest(arcs):
    least = {}
    for tail, head, length, _ in arcs:
        least[tail, head] = min(length, least.get((tail, head), length))
    return least


def counted(arcs, names=("relation", *EDGE_ATTRIBUTES)):
    return Counter((tail, head, length, *(row[name] for name in names)) for tail, head, length, row in arcs)


def python_values(attribute):
    values = attribute.decode(attribute.values)
    assert (
        attribute.kind == "boolean" or [value is not None for value in values] == attribute.present.tolist()
    )
    return [value if present else None for value, present in zip(values, attribute.present, strict=True)]


def _local_ids(fragments):
    ids = {}
    for fragment in fragments:
        ids |= dict(zip(fragment.order.tolist(), fragment.ids(range(fragment.inner)), strict=False))
    return [[ids[position] for position in fragment.order.tolist()] for fragment in fragments]


def edges_of(fragments, names=("relation", *EDGE_ATTRIBUTES), incoming=False):
    """Read back what `counted` gives, from the out-edges or from the in-edges."""
    found = Counter()
    for fragment, ids in zip(fragments, _local_ids(fragments), strict=True):
        edges = fragment.in_edges if incoming else fragment.out_edges
        attributes = fragment.in_edge_attributes if incoming else fragment.edge_attributes
        ends = [np.repeat(np.arange(fragment.size), np.diff(edges.offsets)), edges.neighbors]
        assert list(zip(*ends, strict=True)) == sorted(zip(*ends, strict=True))
        ends = [[ids[vertex] for vertex in end] for end in (ends[::-1] if incoming else ends)]
        columns = [python_values(attributes[name]) for name in names]
        found.update(zip(*ends, edges.weights.tolist(), *columns, strict=True))
    return found


def vertices_of(fragments, names=VERTEX_ATTRIBUTES):
    """Return each vertex's values, having checked that its mirrors have the same."""
    found = {}
    for fragment, ids in zip(fragments, _local_ids(fragments), strict=True):
        columns = [python_values(fragment.vertex_attributes[name]) for name in names]
        for id, *values in zip(ids, *columns, strict=True):
            assert found.setdefault(id, values) == values
    return found


def expected_vertices(edges, vertices, names=VERTEX_ATTRIBUTES):
    ends = {row[end]: [None] * len(names) for row in edges for end in ("source", "target")}
    return ends | {row["id"]: [row[name] for name in names] for row in vertices}


def every_row(fragments):
    return [fragment.view(parallel=True) for fragment in fragments]
