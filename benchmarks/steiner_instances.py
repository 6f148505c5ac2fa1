"""Reads the Steiner tree instances of PACE 2018."""

import csv
import gzip
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple


class Instance(NamedTuple):
    name: str
    edges: list[tuple[str, str, int]]
    groups: dict[str, list[str]]
    optimum: int


def instances(folder: Path) -> Iterator[Instance]:
    for row in csv.DictReader((folder / "optima.csv").read_text().splitlines()):
        with gzip.open(folder / row["file"], "rt") as file:
            lines = [line.split() for line in file]
        edges = [(line[1], line[2], int(line[3])) for line in lines if line[:1] == ["E"]]
        groups = {line[1]: [line[1]] for line in lines if line[:1] == ["T"]}
        yield Instance(row["file"].partition(".")[0], edges, groups, int(row["optimum"]))
