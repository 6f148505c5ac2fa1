"""Which column is which: as the settings choose, else by its name, else by what it holds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ....errors import InputError, unknown
from ..settings import Column, Settings
from . import headers
from .values import is_integer, is_number

MISSING = ("", "na", "n/a", "null", "none", "#n/a", "\\n", "-", "?")
CHOOSE = "`columns: {source: 1, target: 2}`"


@dataclass
class Sample:
    """The names of a table's columns, if it has any, and its first rows as text."""

    where: str
    names: list[str] | None
    rows: list[list[str]]
    width: int

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows if column < len(row)]

    def name(self, column: int) -> str:
        return self.names[column] if self.names and column < len(self.names) else ""

    def label(self, column: int) -> str:
        return repr(self.name(column)) if self.name(column) else f"column {column + 1}"

    def used(self) -> list[int]:
        """Return the columns that have a name or a value."""
        return [c for c in range(self.width) if self.name(c) or any(self.cells(c)) or not self.rows]

    def share_of_numbers(self, column: int) -> float:
        cells = [cell for cell in self.cells(column) if cell.lower() not in MISSING]
        return sum(map(is_number, cells)) / len(cells) if cells else float(any(self.cells(column)))

    def locate(self, chosen: Column, key: str) -> int:
        """Return the column that the setting `key` names."""
        names = self.names or []
        if isinstance(chosen, str):
            for same in (str, str.casefold, headers.plain):
                if same(chosen) and same(chosen) in (known := [same(name) for name in names]):
                    return known.index(same(chosen))
            if not chosen.isdecimal():
                if not names:
                    problem = f"{key} is {chosen!r}, but there is no header. Give a position, counted from 1"
                    raise InputError(f"{self.where}: {problem}")
                raise unknown("column", chosen, filter(None, names), f"{self.where}: {key}")
        if not 1 <= int(chosen) <= self.width:
            raise InputError(f"{self.where}: {key} is {chosen}, but the columns are 1 to {self.width}")
        return int(chosen) - 1


@dataclass(frozen=True)
class EdgeRoles:
    source: int
    target: int
    weight: int | None = None
    relation: int | None = None
    direction: int | None = None  # Gephi's Type column

    def columns(self) -> list[int]:
        roles = (self.source, self.target, self.weight, self.relation, self.direction)
        return [column for column in roles if column is not None]

    def kind(self) -> str:
        return (
            "triples"
            if self.relation is not None and self.source < self.relation < self.target
            else "edge list"
        )

    def remarks(self, sample: Sample) -> list[str]:
        """Say which column gave the weights, where it isn't plain, and which were not read."""
        remarks = []
        if self.weight is not None and sample.names and headers.plain(sample.name(self.weight)) != "weight":
            remarks.append(f"weights from {sample.label(self.weight)}")
        if unread := [column for column in sample.used() if column not in self.columns()]:
            more = f" and {len(unread) - 3} more" if len(unread) > 3 else ""
            remarks.append(f"ignoring {' and '.join(map(sample.label, unread[:3]))}{more}")
        return remarks


@dataclass(frozen=True)
class VertexRoles:
    id: int
    texts: tuple[int, ...] | None  # None: every field after the id, however many a row has


def edge_roles(sample: Sample, settings: Settings) -> EdgeRoles:
    """Work out the columns of an edge table."""
    roles: dict[str, Any] = {
        role: None if chosen is None else sample.locate(chosen, f"columns.{role}")
        for role, chosen in settings.columns.items()
    }
    taken = [column for column in roles.values() if column is not None]
    if len(set(taken)) < len(taken):
        raise InputError(f"{sample.where}: `columns` gives one column two roles")
    positional = not sample.names and "source" in roles and "target" in roles
    free = [column for column in sample.used() if column not in taken]
    if sample.names:
        _by_name(sample, sample.names, roles, free)
    if "source" not in roles or "target" not in roles:
        _by_position(sample, settings.format, roles, free)
    # The column after the ends is a weight if it holds numbers, and else names the relation.
    after = max(roles["source"], roles["target"])
    third = next((column for column in free if column > after), None)
    only = sum(column < (third or 0) for column in roles.values() if column is not None) <= 3
    if third is not None and only and not positional and sample.rows:
        name = headers.plain(sample.name(third))
        if sample.share_of_numbers(third) >= 0.5:
            is_property = bool(sample.names and headers.neo4j_column(sample.names, "START_ID") is not None)
            if name not in headers.NOT_WEIGHTS and not is_property:
                roles.setdefault("weight", third)
        elif not sample.names and any(sample.cells(third)):
            roles.setdefault("weight" if sample.share_of_numbers(third) else "relation", third)
    return EdgeRoles(**roles)


def _claim(roles: dict[str, Any], free: list[int], role: str, column: int | None) -> None:
    if role not in roles and column in free:
        roles[role] = column
        free.remove(column)


def _by_name(sample: Sample, names: list[str], roles: dict[str, Any], free: list[int]) -> None:
    if len(free) + len(roles) > 2:
        free[:] = [column for column in free if not headers.is_index(sample.name(column))] or free
    if ends := headers.edge_ends(names, letters=True) or headers.numbered_ends(names):
        _claim(roles, free, "source", ends[0])
        _claim(roles, free, "target", ends[1])
    spare = len(free) - sum(end not in roles for end in ("source", "target"))
    if spare <= 0:
        return
    kind = headers.find(names, ["type"], free)
    if kind is not None and _are_directions(sample.cells(kind)):
        _claim(roles, free, "direction", kind)
    weight = headers.find(names, headers.WEIGHTS, free)
    if weight is not None and "weight" in roles and roles["weight"] is None:
        free.remove(weight)
    _claim(roles, free, "weight", weight)
    _claim(roles, free, "relation", next((c for c in free if names[c].upper().endswith(":TYPE")), None))
    if ends or spare > 1 or weight is None:
        filled = [column for column in free if any(sample.cells(column))]
        _claim(roles, free, "relation", headers.find(names, headers.RELATIONS, filled))
        _claim(roles, free, "relation", headers.find(names, headers.RELATIONS, free))
    if ends:
        between = [column for column in free if ends[0] < column < ends[1]]
        if len(between) == 1 and ends[1] - ends[0] == 2:
            _claim(roles, free, "relation", between[0])


def _are_directions(cells: Sequence[str]) -> bool:
    """Return whether this is Gephi's Type column. A slip in it is then an error, not a relation."""
    return 2 * sum(cell.lower() in ("directed", "undirected") for cell in cells) > sum(map(bool, cells))


def _by_position(sample: Sample, format: str, roles: dict[str, Any], free: list[int]) -> None:
    if len(free) > 2 and headers.plain(sample.name(free[0])) in ("id", "edgeid", "index"):
        del free[0]
    if len(free) < sum(end not in roles for end in ("source", "target")):
        raise InputError(f"{sample.where}: an edge needs two columns, a source and a target")
    if "source" not in roles and "target" not in roles and roles.get("relation") is None:
        if format == "triples" and len(free) < 3:
            raise InputError(f"{sample.where}: triples need three columns: head, relation and tail")
        if len(free) > 2 and (format == "triples" or (format != "edgelist" and _are_triples(sample, free))):
            roles.setdefault("relation", free.pop(1))
    for end in ("source", "target"):
        if end not in roles:
            roles[end] = free.pop(0)


def _are_triples(sample: Sample, columns: Sequence[int]) -> bool:
    """Return whether the second column is text between two ids, rather than an id before a weight."""
    first, second, third = (sample.cells(column) for column in columns[:3])
    heads = set(first)
    recurring = sum(cell in heads for cell in second)
    if not third or sample.share_of_numbers(columns[1]) >= 0.5:
        return False
    numbers = sample.share_of_numbers(columns[2])
    if numbers >= 0.5:
        if not recurring and any(cell in heads for cell in third if not is_number(cell)):
            return True  # many tails are years or the like, but some are heads
        integer_ends = all(map(is_integer, first)) and all(map(is_integer, filter(None, third)))
        return integer_ends and not sample.share_of_numbers(columns[1])
    if heads.isdisjoint(third):
        varied = len(second) >= 20 and len(set(second)) > max(len(second) / 2, 4 * len(set(third)))
        if numbers and recurring:
            return False
        if varied or recurring >= len(second) / 3:
            raise InputError(
                f"{sample.where}: the rows, such as {first[0]!r:.40}, {second[0]!r:.40}, {third[0]!r:.40}, "
                "may have their relation second or third. Set `format: triples` for head, relation, tail, or "
                "`format: edgelist` for source, target, relation"
            )
    return True


def vertex_roles(sample: Sample, chosen: Mapping[str, Any]) -> VertexRoles:
    """Work out the columns of a vertex table."""
    used = sample.used() or [0]
    names = sample.names or []
    key = sample.locate(chosen["id"], "vertex_columns.id") if "id" in chosen else _id_column(names, used)
    if "text" in chosen:
        return VertexRoles(key, tuple(sample.locate(text, "vertex_columns.text") for text in chosen["text"]))
    if not names and key == used[0]:
        return VertexRoles(key, None)
    texts = [column for column in used if column != key]
    if names:
        texts = [c for c in texts if not headers.is_index(names[c]) and not names[c].endswith(":IGNORE")]
        named = [c for c in texts if any(sample.cells(c)) and not headers.is_class(names[c])]
        own = [c for c in named if not _is_shared(sample.cells(c)) and sample.share_of_numbers(c) < 0.5]
        label = headers.find(names, headers.LABELS, own)
        if label is None:
            label = headers.find(names, headers.LABELS, named)
        if label is None and texts and headers.is_class(names[texts[0]]):
            label = headers.find(names, headers.STAND_IN_LABELS, own)
        texts.sort(key=lambda column: headers.is_class(names[column]))
        texts.sort(key=lambda column: column != label)
        if label is None and headers.plain(names[key]) in headers.LABELS:
            texts.insert(0, key)
    return VertexRoles(key, tuple(texts))


def _is_shared(cells: Sequence[str]) -> bool:
    """Return whether a few values serve all the rows, as types do and names don't."""
    filled = list(filter(None, cells))
    return 2 * len(set(filled)) <= len(filled)


def _id_column(names: Sequence[str], used: Sequence[int]) -> int:
    if not names:
        return used[0]
    column = headers.neo4j_column(names, "ID")
    if column is None:
        column = headers.find(names, headers.IDS[:4], used)
    if column is None and not headers.is_id_name(names[used[0]]):
        column = headers.find(names, headers.IDS, used)
    if column is None and headers.is_index(names[used[0]]):
        column = next((column for column in used if headers.is_id_name(names[column])), None)
    return used[0] if column is None else column
