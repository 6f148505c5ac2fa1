"""A fragment's edges as a query may ask to follow them."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import InputError, unknown
from .arrays import Array, csr
from .arrays.strings import Strings
from .attributes import are_present, column_name, no_such_attribute
from .facts import Facts
from .rows import RowTable

DIRECTIONS = ("out", "in", "both")
PARTS = ("offsets", "neighbors", "weights")
MOST_VIEWS = 8
FIRST_FORMAT = (
    "the graph comes from a store of format version 1, which lacks {}. "
    "Build the store again, by giving `edges` as well."
)


class View(NamedTuple):
    direction: str = "out"
    relations: tuple[str, ...] | None = None
    weight: str | None = None
    parallel: bool = False

    @property
    def only_turns(self) -> bool:
        """Whether it has all the graph's edges, with their weights."""
        return self[1:] == View()[1:]


class Chooser:
    """Picks the rows that a view follows, and their weights. It refuses a view that the graph can't give."""

    def __init__(
        self,
        view: View,
        facts: Facts,
        table: RowTable,
        relations: Strings | None,
        id_of: Callable[[int], str],
    ) -> None:
        self._view, self._facts, self._table, self._id_of = view, facts, table, id_of
        if view.direction not in DIRECTIONS:
            raise unknown("direction", view.direction, DIRECTIONS)
        if not facts.keeps_parallel and facts.edges_read > facts.edge_count:
            lost = f"{facts.edges_read - facts.edge_count:,} parallel edges"
            if view.relations is not None and relations is not None:
                raise InputError("relations: " + FIRST_FORMAT.format(f"the relations of {lost}"))
            if view.parallel:
                raise InputError(FIRST_FORMAT.format(f"its {lost}"))
        self._is_followed = None if view.relations is None else _marked(view.relations, relations)
        self._place = None if view.weight is None else _place_of_weight(view.weight, facts)

    def facts(self) -> Facts:
        """Return the view's facts. Its range of weights may be wider than that of the rows it follows."""
        facts = replace(self._facts, directed=self._facts.directed and self._view.direction != "both")
        weights = facts.row_weights if self._place is None else facts.edge_attributes[self._place]
        adds_both_ways = facts.adds_repeats and self._view.direction == "both"
        if adds_both_ways:
            own = {"least": facts.min_weight, "most": facts.max_weight, "whole": facts.integer_weights}
            weights = weights or own
            weights = {**weights, "most": min(2 * weights["most"], sys.float_info.max)}
        if weights is None or (self._view.only_turns and not adds_both_ways):
            return facts
        return replace(
            facts,
            weighted=True,
            min_weight=max(weights["least"], 0.0),
            max_weight=max(weights["most"], 0.0),
            integer_weights=weights["whole"],
        )

    @property
    def skips_rows(self) -> bool:
        """Whether some rows have no value to be their weight."""
        return self._place is not None and self._facts.edge_attributes[self._place]["missing"]

    def rows(self, way: str, vertices: Array | None = None) -> csr.EdgeList:
        """Return the rows that are followed, with their numbers in the place of relations."""
        sources, targets, numbers = self._table.listed(way, vertices)
        if self._is_followed is not None:
            kept = np.flatnonzero(self._is_followed[self._table.take("relations", numbers)])
            sources, targets, numbers = sources[kept], targets[kept], numbers[kept]
        if self._place is None:
            weights = self._table.take("weights", numbers) if self._facts.weighted else None
            return csr.EdgeList(sources, targets, weights, numbers)
        values = self._table.take(column_name(self._place), numbers)
        rows = csr.EdgeList(sources, targets, values.astype(np.float64, copy=False), numbers)
        if self.skips_rows:
            kind = self._facts.edge_attributes[self._place]["kind"]
            rows = rows.where(np.flatnonzero(are_present(kind, values)))
        self._check_weights(rows, way)
        return rows

    def edges(self, way: str, size: int, numbered: bool) -> dict[str, Array]:
        """Return the view's edges that lead "out" or "in": their `PARTS` and, if `numbered`, their `rows`."""
        direction = self._view.direction
        ways = ("out", "in") if direction == "both" else ("out" if way == direction else "in",)
        lists = [self.rows(each) for each in ways]
        adds = self._facts.adds_repeats and not self._view.parallel
        if direction == "both" and (self._view.parallel or adds):  # A loop leads both ways, but is one row.
            lists[1] = lists[1].where(lists[1].sources != lists[1].targets)
        rows = csr.EdgeList.concatenate(lists)
        rows.relations = rows.relations if numbered else None
        compress = csr.compress_adding if adds else csr.in_rows if self._view.parallel else csr.compress
        edges = compress(rows, size)
        if adds and np.isinf(edges.weights).any():
            raise InputError("the weights of one pair add up to more than a float can hold.")
        return dict(zip((*PARTS, "rows"), edges, strict=True))

    def _check_weights(self, rows: csr.EdgeList, way: str) -> None:
        assert rows.weights is not None
        if len(bad := np.flatnonzero((rows.weights < 0) | np.isinf(rows.weights))):
            vertex = self._id_of(int(rows.sources[bad[0]]))
            edge = f"an edge {'from' if way == 'out' else 'to'} {vertex!r:.60}"
            raise InputError(
                f"weight: {edge} has the {self._view.weight} {rows.weights[bad[0]]:g}. "
                "A weight must be finite and not negative."
            )


def room_for_views(arrays: Mapping[str, Array]) -> int:
    """Return the bytes that a fragment's views and their indexes may take."""
    return max(1 << 28, 2 * sum(array.nbytes for array in arrays.values()))


def turned(arrays: Mapping[str, Array]) -> dict[str, Array]:
    ways = (("out", "in"), ("in", "out"))
    return {f"{new}_{part}": arrays[f"{old}_{part}"] for new, old in ways for part in PARTS}


def _marked(wanted: tuple[str, ...], relations: Strings | None) -> Array:
    """Return, for each relation's code, whether it is wanted."""
    if relations is None:
        raise InputError(
            "relations: the graph's edges have none. To read them, set `columns: {relation: NAME}`."
        )
    marks = np.zeros(len(relations) + 1, bool)
    for name in wanted:
        if (code := relations.find(name)) is None:
            raise _unknown_relation(name, relations.pick(range(len(relations))))
        marks[code] = True
    return marks


def _unknown_relation(name: str, known: list[str]) -> InputError:
    holding = [each for each in known if name.casefold() in each.casefold()]
    error = unknown("relation", name, holding or known, "relations")
    if "Choose from" not in str(error) or len(holding or known) <= 12:
        return error
    some = ", ".join((holding or known)[:12])
    return InputError(f"relations: unknown relation {name!r}. The graph has {len(known):,}, such as {some}.")


def _place_of_weight(name: str, facts: Facts) -> int:
    names = [each["name"] for each in facts.edge_attributes]
    if name not in names:
        raise no_such_attribute(name, names, "edge", "weight")
    kind = facts.edge_attributes[names.index(name)]["kind"]
    if kind in ("text", "date"):
        hint = " One value that is not a number makes a whole column text." * (kind == "text")
        raise InputError(f"weight: {name!r} holds {'dates' if kind == 'date' else kind}, not numbers.{hint}")
    return names.index(name)
