"""Questions whose meant answer is known, drawn by a seed. They are made from the files, without PINE."""

import gzip
import random
import re
import sqlite3
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

_WELL_KNOWN = 1000

# How a person would name the rows of each table that has names.
ROW_NAMES = {
    "chinook": {
        "Album": "Title",
        "Artist": "Name",
        "Customer": "FirstName || ' ' || LastName",
        "Employee": "FirstName || ' ' || LastName",
        "Genre": "Name",
        "MediaType": "Name",
        "Playlist": "Name",
        "Track": "Name",
    },
    "northwind": {
        "Categories": "CategoryName",
        "Customers": "CompanyName",
        "Employees": "FirstName || ' ' || LastName",
        "Products": "ProductName",
        "Regions": "RegionDescription",
        "Shippers": "CompanyName",
        "Suppliers": "CompanyName",
        "Territories": "TerritoryDescription",
    },
}


class Question(NamedTuple):
    text: str
    is_meant: Callable[[set[str]], bool]
    """Judges the vertices of the first answer."""


class Facts:
    """Names and links. A name that two vertices share has no one meaning, so it is never asked for."""

    def __init__(self, names: dict[str, str], links: list[tuple[str, str]]) -> None:
        words = {id: tuple(re.findall(r"\w+", name.lower())) for id, name in names.items()}
        counts = Counter(words.values())
        self.names = {id: name.lower() for id, name in names.items() if words[id] and counts[words[id]] == 1}
        self.links = sorted({link for link in links if link[0] != link[1] and set(link) <= self.names.keys()})
        self.neighbors: dict[str, set[str]] = defaultdict(set)
        for source, target in links:
            self.neighbors[source].add(target)
            self.neighbors[target].add(source)

    def text(self, *ids: str) -> str:
        """Return the names as people type them: in lower case, with nothing between them."""
        return " ".join(self.names[id] for id in ids)


def facts_of_files(folder: Path) -> Facts:
    def rows(name: str) -> list[list[str]]:
        with gzip.open(folder / name, "rt", encoding="utf-8") as file:
            return [line.rstrip("\n").split("\t") for line in file]

    return Facts(
        {row[0]: row[1] for row in rows("labels.tsv.gz")},
        [(row[0], row[2]) for row in rows("triples.tsv.gz")],
    )


def facts_of_database(path: Path) -> Facts:
    names, links = {}, []
    with closing(sqlite3.connect(f"file:{path}?immutable=1", uri=True)) as connection:
        for table, name in ROW_NAMES[path.stem].items():
            key = next(column[1] for column in connection.execute(f"PRAGMA table_info({table})") if column[5])
            names |= {
                f"{table}/{id}": text
                for id, text in connection.execute(f"SELECT {key}, {name} FROM {table}")
                if text
            }
            for _, _, target, column, *_ in connection.execute(
                f"PRAGMA foreign_key_list({table})"
            ).fetchall():
                pairs = connection.execute(f"SELECT {key}, {column} FROM {table} WHERE {column} NOT NULL")
                links += [(f"{table}/{id}", f"{target}/{other}") for id, other in pairs]
    return Facts(names, links)


def _alone(facts: Facts, ids: list[str], chance: random.Random) -> Iterator[Question]:
    for id in chance.sample(ids, len(ids)):
        yield Question(facts.text(id), {id}.__eq__)


def well_known(facts: Facts, chance: random.Random) -> Iterator[Question]:
    return _alone(facts, sorted(facts.names, key=lambda id: -len(facts.neighbors[id]))[:_WELL_KNOWN], chance)


def any_name(facts: Facts, chance: random.Random) -> Iterator[Question]:
    return _alone(facts, sorted(facts.names), chance)


def linked(facts: Facts, chance: random.Random) -> Iterator[Question]:
    for link in chance.sample(facts.links, len(facts.links)):
        yield Question(
            facts.text(*chance.sample(link, 2)),
            lambda found, both=set(link): both <= found and len(found) <= 3,
        )


def _cast(facts: Facts, film: str) -> list[str]:
    return sorted(id for id in facts.neighbors[film] if id.startswith("person:"))


def _walks(facts: Facts, chance: random.Random, films: int) -> Iterator[tuple[str, str]]:
    """Yield pairs of actors at the ends of walks through so many films."""
    actors = sorted(id for id in facts.names if id.startswith("person:") and facts.neighbors[id])
    while True:
        first = last = chance.choice(actors)
        for _ in range(films):
            last = chance.choice(_cast(facts, chance.choice(sorted(facts.neighbors[last]))))
        if last != first and last in facts.names:
            yield first, last


def sharing_a_film(facts: Facts, chance: random.Random) -> Iterator[Question]:
    for first, last in _walks(facts, chance, 1):
        meant = [{first, last, film} for film in facts.neighbors[first] & facts.neighbors[last]]
        yield Question(facts.text(first, last), meant.__contains__)


def sharing_a_co_star(facts: Facts, chance: random.Random) -> Iterator[Question]:
    for first, last in _walks(facts, chance, 2):
        if not facts.neighbors[first] & facts.neighbors[last]:
            yield Question(
                facts.text(first, last),
                lambda found, both={first, last}: (
                    both <= found and all(id.startswith(("film:", "person:")) for id in found)
                ),
            )
