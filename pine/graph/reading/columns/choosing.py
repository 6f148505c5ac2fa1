"""Which column is which: as the settings choose, else by its name, else by what it holds."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ....errors import InputError
from ..attributes.choosing import choose
from ..settings import Settings
from . import headers
from .ends import Pair, find_ends
from .evidence import Sample
from .roles import Doubt, EdgeRoles, VertexRoles
from .suspect_ids import warn

CHOOSE = "`columns: {source: 1, target: 2}`"


def edge_roles(sample: Sample, settings: Settings, may_be_triples: bool = True) -> EdgeRoles:
    """Work out the columns of an edge table, and warn if its rows allow a second reading."""
    sample.kept = frozenset(at for _, at, _ in choose(settings.edge_attributes, sample.attribute_names()))
    roles: dict[str, Any] = {
        role: None if chosen is None else sample.locate(chosen, f"columns.{role}")
        for role, chosen in settings.columns.items()
    }
    taken = [column for column in roles.values() if column is not None]
    if len(set(taken)) < len(taken):
        raise InputError(f"{sample.where}: `columns` gives one column two roles")
    if not sample.names and "source" in roles and "target" in roles:
        return EdgeRoles(**roles)
    free = [column for column in sample.used() if column not in taken]
    rival = _by_name(sample, sample.names, roles, free) if sample.names else None
    if "source" not in roles or "target" not in roles:
        rival = _by_contents(sample, settings.format, may_be_triples, roles, free)
    chosen, doubt = _complete(sample, roles, free)
    if rival and settings.columns.keys().isdisjoint(("source", "target")):
        doubt = Doubt(f"the ends may be {sample.labels(list(rival))}", _with_ends(sample, rival))
    if doubt and not sample.conventional:
        warn(doubt.message(sample, chosen))
    return chosen


def _with_ends(sample: Sample, ends: Pair) -> EdgeRoles:
    roles: dict[str, Any] = {"source": ends[0], "target": ends[1]}
    free = [column for column in sample.used() if column not in ends]
    _claim_relation(sample, roles, free, numbered=True)
    return _complete(sample, roles, free)[0]


def _claim_relation(sample: Sample, roles: dict[str, Any], free: list[int], numbered: bool = False) -> None:
    """Take the column between the ends for the relation, or else text before them that repeats."""
    source, target = roles["source"], roles["target"]
    if sample.names:
        _claim(roles, free, "relation", headers.find(sample.names, headers.RELATIONS, free))
    between = [c for c in free if source < c < target and not sample[c].is_data]
    if len(between) == 1 and (numbered or not sample[between[0]].is_numeric):
        _claim(roles, free, "relation", between[0])
    for column in [c for c in free if c < source and not sample.names][::-1]:
        if not (sample[column].is_numeric or sample[column].is_data or sample[column].is_unique):
            _claim(roles, free, "relation", column)


def _complete(sample: Sample, roles: dict[str, Any], free: list[int]) -> tuple[EdgeRoles, Doubt | None]:
    """Give the column after the ends its role: a weight if it holds amounts, and else the relation."""
    known = EdgeRoles(**roles)
    after = [column for column in free if column > max(known.source, known.target)]
    if not after or not sample.rows or sum(column < after[0] for column in known.columns()) > 3:
        return known, None
    third, contents = after[0], sample[after[0]]
    if not contents.is_numeric:
        is_attribute = contents.numbers and third in sample.kept
        if sample.names or is_attribute or not contents.cells or contents.is_data:
            return known, None
        return EdgeRoles(**{"weight" if contents.numbers else "relation": third} | roles), None
    if "weight" in roles or headers.has_properties(sample.names or []) or not _may_weigh(sample, third):
        return known, None
    if third in sample.kept and not _are_weights(sample, third):
        return known, None
    weighted = replace(known, weight=third)
    if sample.conventional:
        return weighted, None
    if contents.is_time and third in sample.kept:
        return known, None
    if contents.is_time:
        return known, Doubt(f"{sample.label(third)} looks like times, so it is not the weight", weighted)
    if not sample.names and contents.is_years:
        return weighted, Doubt(f"{sample.label(third)} may hold years, not weights", known)
    if sample.counted and known.relation is None and min(contents.integers, default=1) == 0:
        return replace(known, relation=third), None  # Like the ids, the relations are numbered from 0.
    amounts = [c for c in after if sample[c].is_numeric and _may_weigh(sample, c) and not sample[c].is_time]
    if len(amounts) > 1 and not sample.kept.issuperset(amounts[1:]):
        reason = f"any of {sample.labels(amounts)} may be the weight"
        return weighted, Doubt(reason, replace(known, weight=amounts[-1]))
    return weighted, None


def _are_weights(sample: Sample, column: int) -> bool:
    """Return whether every row has a number that is not negative. An attribute need not."""
    cells = sample[column].cells
    is_full = len(cells) == len(sample.rows) and sample[column].numbers == 1
    return is_full and not any(re.match("(?i)[-−]|[+]?(nan|inf)", cell) for cell in cells)


def _may_weigh(sample: Sample, column: int) -> bool:
    """Return whether a column's name allows that it is an amount. A `time` may be a moment or a duration."""
    name, contents = sample.name(column), sample[column]
    if headers.plain(name) in headers.NOT_WEIGHTS or headers.is_id_name(name):
        return False
    return not (re.search(headers.MOMENTS, name) and (contents.is_time or contents.is_years))


def _claim(roles: dict[str, Any], free: list[int], role: str, column: int | None) -> None:
    if role not in roles and column in free:
        roles[role] = column
        free.remove(column)


def _by_name(sample: Sample, names: list[str], roles: dict[str, Any], free: list[int]) -> Pair | None:
    """Claim the columns whose names are known. Return a rival to the ends, if the names may mislead."""
    if len(free) + len(roles) > 2:
        free[:] = [column for column in free if not headers.is_index(sample.name(column))] or free
    ends, rival = _named_ends(sample, names, free)
    if ends:
        _claim(roles, free, "source", ends[0])
        _claim(roles, free, "target", ends[1])
    spare = len(free) - sum(end not in roles for end in ("source", "target"))
    if spare <= 0:
        return None
    kind = headers.find(names, headers.GEPHI_TYPES, free)
    if kind is not None and _are_directions(sample.cells(kind)):
        _claim(roles, free, "direction", kind)
    weight = headers.find(names, headers.WEIGHTS + headers.GEPHI_WEIGHTS * ("direction" in roles), free)
    if weight is not None and "weight" in roles and roles["weight"] is None:
        free.remove(weight)
    _claim(roles, free, "weight", weight)
    _claim(roles, free, "relation", next((c for c in free if headers.is_edge_type(names[c])), None))
    if ends or spare > 1 or weight is None:
        filled = [column for column in free if any(sample.cells(column))]
        _claim(roles, free, "relation", headers.find(names, headers.RELATIONS, filled))
        _claim(roles, free, "relation", headers.find(names, headers.RELATIONS, free))
    if ends:
        between = [column for column in free if ends[0] < column < ends[1]]
        if len(between) == 1 and ends[1] - ends[0] == 2:
            _claim(roles, free, "relation", between[0])
    return rival


def _named_ends(sample: Sample, names: list[str], free: list[int]) -> tuple[Pair | None, Pair | None]:
    """Return the columns that are named as ends, and a rival. Times and scores come in pairs too."""
    ends = headers.edge_ends(names, letters=True)
    if ends and len(free) > 3 and all(sample[end].is_time or sample[end].is_years for end in ends):
        others = ["" if column in ends else name for column, name in enumerate(names)]
        if other := headers.edge_ends(others, letters=True):
            return other, None
    elif ends:
        return ends, None
    elif numbered := headers.numbered_ends(names):
        ends = numbered[:2]
    first = (free[0], free[1]) if len(free) > 3 else None
    if ends and first and set(first).isdisjoint(ends) and sample[first[0]].kinship(sample[first[1]]) >= 1:
        return ends, first if sample[ends[0]].is_numeric or sample[ends[0]].is_time else None
    return ends, None


def _are_directions(cells: Sequence[str]) -> bool:
    """Return whether this is Gephi's Type column. A slip in it is then an error, not a relation."""
    known = re.compile(f"(?!mutual)({headers.DIRECTED}|{headers.UNDIRECTED})", re.IGNORECASE)
    return 2 * sum(bool(known.fullmatch(cell)) for cell in cells) > sum(map(bool, cells))


def _by_contents(
    sample: Sample, format: str, may_be_triples: bool, roles: dict[str, Any], free: list[int]
) -> Pair | None:
    """Claim the ends that are still open, and return a rival pair if there is one."""
    if len(free) > 2 and headers.plain(sample.name(free[0])) in ("id", "edgeid", "index"):
        del free[0]
    missing = [end for end in ("source", "target") if end not in roles]
    if len(free) < len(missing):
        raise InputError(f"{sample.where}: an edge needs two columns, a source and a target")
    is_open = len(missing) == 2 and roles.get("relation") is None
    if format == "triples" and is_open:
        if len(free) < 3:
            raise InputError(f"{sample.where}: triples need three columns: head, relation and tail")
        roles.setdefault("relation", free.pop(1))
    elif len(missing) == 2 and len(free) > 2 and format not in ("edgelist", "triples"):
        ends = find_ends(sample, free, may_be_triples and is_open)
        for end, column in zip(missing, ends.chosen, strict=True):
            _claim(roles, free, end, column)
        _claim_relation(sample, roles, free)
        return ends.rival
    for end in missing:
        roles[end] = free.pop(0)
    return None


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
        own = [c for c in named if not sample[c].repeats and not sample[c].is_numeric]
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
