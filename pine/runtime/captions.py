"""Looks up what the graph says of an answer's paths: names, relations, weights, and why a vertex matched."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..api.results import Tree
from ..graph.arrays import Array
from ..graph.fragment import Fragment
from ..graph.views import View

_FEW_IDS = 1000
"""This many are looked up one by one. For more, a pass over all the ids may be quicker."""

Step = tuple[str, str]


class Paths(NamedTuple):
    labelled: list[tuple[str, list[str]]]
    view: dict[str, Any]
    """What the query asked of `Fragment.view`."""

    @staticmethod
    def of(trees: Sequence[Tree], view: dict[str, Any]) -> "Paths":
        return Paths(
            [(label, list(map(str, path))) for tree in trees for label, path in tree.paths.items()], view
        )


class Captions(NamedTuple):
    names: dict[str, str]
    edges: dict[Step, tuple[str | None, float, bool]]
    """For each step that took an edge: its relation, its weight, and whether it points the other way."""
    reasons: dict[tuple[str, str], str]
    """By vertex and label, the text that matches the label where the name does not."""


def find_captions(
    fragments: Sequence[Fragment], paths: Paths, all_gather: Callable[[list[Any]], list[Any]]
) -> Captions:
    """Look the paths up. Every process that holds fragments calls it."""
    view = View(**paths.view)
    direction = view.direction if fragments[0].directed else "out"
    vertices = list(dict.fromkeys(vertex for _, path in paths.labelled for vertex in path))
    places = dict(zip(vertices, range(len(vertices)), strict=True))
    ends = list(dict.fromkeys((path[-1], label) for label, path in paths.labelled if path))
    steps = list(dict.fromkeys(step for _, path in paths.labelled for step in pairwise(path)))
    sources, targets = (np.array([places[step[end]] for step in steps], np.int64) for end in (0, 1))
    numbers = [_local_numbers(fragment, vertices) for fragment in fragments]

    # A worker knows a mirror only by its position in id order.
    names: dict[str, str] = {}
    positions, reasons = np.full(len(vertices), -1), {}
    shares = []
    for fragment, own in zip(fragments, numbers, strict=True):
        here = np.flatnonzero(own >= 0)
        texts = [
            [*end, fragment._matched_text(int(own[places[end[0]]]), end[1])]
            for end in ends
            if own[places[end[0]]] >= 0
        ]
        shares.append([here, fragment.order[own[here]], fragment.names(own[here]), texts])
    for here, order, own_names, texts in all_gather(shares):
        positions[here] = order
        names.update(zip(map(vertices.__getitem__, here.tolist()), own_names, strict=True))
        reasons.update({(vertex, label): text for vertex, label, text in texts if text})

    edges: dict[Step, tuple[str | None, float, bool]] = {}
    for is_reversed in {"out": [False], "in": [True], "both": [False, True]}[direction]:
        tails, heads = (targets, sources) if is_reversed else (sources, targets)
        found = [
            _edges(fragment, view, own[tails], positions[heads])
            for fragment, own in zip(fragments, numbers, strict=True)
        ]
        for share in all_gather(found):
            for at, relation, weight in zip(*share, strict=True):
                if is_reversed and steps[at] in edges and fragments[0]._facts.adds_repeats:
                    forward_relation, forward_weight, _ = edges[steps[at]]
                    edges[steps[at]] = forward_relation, forward_weight + weight, False
                elif not is_reversed or steps[at] not in edges or weight < edges[steps[at]][1]:
                    edges[steps[at]] = relation, weight, is_reversed
    return Captions(names, edges, reasons)


def _local_numbers(fragment: Fragment, ids: list[str]) -> Array:
    """Return each id's inner vertex, or -1."""
    if len(ids) <= max(_FEW_IDS, fragment.inner // 200):
        return np.array([-1 if (vertex := fragment.find(id)) is None else vertex for id in ids], np.int64)
    import pyarrow.compute as pc

    from ..graph.arrays.arrow import scalar, to_numpy
    from ..graph.arrays.strings import Strings

    places = pc.index_in(fragment._id_array(), value_set=Strings.from_list(ids).to_arrow())
    places = to_numpy(places.cast("int64").fill_null(scalar(len(ids))))
    numbers = np.full(len(ids) + 1, -1)
    numbers[places] = np.arange(fragment.inner)
    return numbers[:-1]


def _edges(fragment: Fragment, view: View, sources: Array, positions: Array) -> list[list[Any]]:
    """Find the edges from inner vertices to these positions. Return their places, relations and weights."""
    rows = fragment._columns.chooser(view).rows("out", np.unique(sources[sources >= 0]))
    if not len(rows.sources):
        return [[], [], []]
    assert rows.relations is not None
    pairs = rows.sources.astype(np.int64) * fragment.vertex_count + fragment.order[rows.targets]
    weights = np.ones(len(pairs)) if rows.weights is None else rows.weights
    # Of parallel rows the view follows the lightest, and of those the first.
    by_pair, wanted = np.lexsort([weights, pairs]), sources * fragment.vertex_count + positions
    nearest = by_pair.take(pairs.searchsorted(wanted, sorter=by_pair), mode="clip")
    places = np.flatnonzero((pairs[nearest] == wanted) & (sources >= 0) & (positions >= 0))
    taken = nearest[places]
    names = [None] * len(taken)
    if fragment._relations is not None:
        relations = fragment._columns.relations_of(rows.relations[taken])
        names = relations.decode(relations.values)
    if fragment._facts.adds_repeats and not view.parallel:
        distinct, starts = np.unique(pairs[by_pair], return_index=True)
        weights = np.add.reduceat(weights[by_pair], starts)[distinct.searchsorted(pairs)]
    return [places.tolist(), names, weights[taken].tolist()]
