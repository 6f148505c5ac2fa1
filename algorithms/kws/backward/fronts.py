"""Tells the planner how far each keyword has spread, and what its next step is likely to take."""

from typing import NamedTuple

import numpy as np

import pine
from pine.kernels import prefetch

from ..bound import TopK
from ..labels import FAR, ROW_WORK, Array, Labels, kernel, label_of, unsigned
from ..planning.reports import GROWING, step_from
from .queues import Queue, Queues, least_key
from .spread import Spread

_HUBS = _SAMPLES = 256


class Degrees(NamedTuple):
    """The inner vertices' in-degrees. A sample would miss the few hubs that make most of a step's work."""

    offsets: Array
    hubs: Array
    hub_degree: int  # No other vertex has this many.
    usual_degree: int


def usual_weight(weights: Array) -> float:
    sample = np.sort(weights[:: max(len(weights) // 4096, 1)])
    return float(sample[len(sample) // 2]) if len(sample) else np.inf


def build_shape(fragment: pine.Fragment) -> dict[str, Array]:
    """Measure what the planner guesses by, in about one pass over the vertices."""
    in_degrees = np.diff(fragment.in_edges.offsets[: fragment.inner + 1])
    hubs = (
        np.argpartition(-in_degrees, _HUBS)[:_HUBS] if fragment.inner > _HUBS else np.arange(fragment.inner)
    )
    hub_degree = int(in_degrees[hubs].min(initial=np.iinfo(np.int32).max)) + 1
    hubs = np.sort(hubs[in_degrees[hubs] >= hub_degree]).astype(np.int32)
    edges, vertices = max(int(in_degrees.sum()), 1), max(fragment.inner, 1)
    out_degrees = np.diff(fragment.out_edges.offsets[: fragment.inner + 1])
    figures = {
        "hub_degree": hub_degree,
        "usual_degree": (edges - in_degrees[hubs].sum()) / vertices,
        "growth": (in_degrees * out_degrees.astype(np.float64)).sum() / edges,  # Edges out of an edge's end.
        "usual_weight": usual_weight(fragment.out_edges.weights),
    }
    return {"hubs": hubs, **{name: np.array([value], np.float64) for name, value in figures.items()}}


@kernel
def _next_work(degrees: Degrees, labels: Labels, spread: Spread, keyword: int, least: int, limit: int) -> int:
    """Estimate the work, in all fragments, of expanding this one's labels from `least` to `limit`."""
    cursor, offsets, inner, work = spread.cursors[keyword], degrees.offsets, labels.query[0].inner, 0
    waiting = spread.log[keyword, cursor.head : cursor.tail]
    stride = 1 if len(waiting) <= 2 * _SAMPLES and cursor.is_listed else max(len(waiting) // _SAMPLES, 2)
    if cursor.is_listed:
        for entry in waiting[::stride]:
            prefetch(offsets, entry)
        for entry in waiting[::stride]:
            vertex = unsigned(entry)
            if vertex < inner and least <= label_of(labels, keyword, vertex) < limit:
                degree = offsets[vertex + 1] - offsets[vertex]
                work += (degree + ROW_WORK) * stride if stride == 1 or degree < degrees.hub_degree else 0
    else:
        work = len(waiting) * (degrees.usual_degree + ROW_WORK)
    for hub in degrees.hubs[: 0 if stride == 1 else _HUBS]:
        if least <= label_of(labels, keyword, unsigned(hub)) < limit:
            work += offsets[hub + 1] - offsets[hub]
    return work


@kernel
def report_fronts(
    degrees: Degrees,
    labels: Labels,
    spread: Spread,
    queues: Queues,
    top: TopK,
    plans: Array,
    policies: Array,
    reports: Array,
    fronts: Array,
) -> None:
    query, plan, policy, report = labels.query[0], plans[0], policies[0], reports[0]
    for keyword in range(query.keywords):
        cursor, front = spread.cursors[keyword], fronts[keyword]
        if not cursor.limit:
            front.least = cursor.lowest
        elif query.by_levels:
            front.least = cursor.limit if cursor.tail > cursor.head else FAR
        else:  # A label that can lead nowhere within tau is never queued.
            least = min(least_key(Queue(queues.entries, queues.rows[keyword])), cursor.least_in_lanes)
            front.least = min(least, query.tau - query.shortest + 1)
        front.work = cursor.edges + ROW_WORK * cursor.rows
        front.matches, front.expanded = cursor.members, cursor.matches + cursor.expanded
        front.reached, front.held = cursor.tail - cursor.mirrors, cursor.held
        if front.least + query.shortest > query.tau or not policy.share:
            front.next_work = 0
        elif cursor.estimated_at != cursor.rows:
            lowest = labels.marks[keyword].lowest if cursor.limit else front.least
            cursor.estimated_at, limit = cursor.rows, step_from(front.least, lowest, plan.step, policy.widest)
            front.next_work = _next_work(degrees, labels, spread, keyword, front.least, limit)
            if limit - front.least > plan.step:  # A wide step also expands what it finds on its way.
                front.next_work = max(
                    front.next_work, int(front.work * 2 * ((limit - front.least) / (limit - lowest)))
                )
    report.bound, report.bound_root = top.bound[0].score, top.bound[0].root
    if plan.state == GROWING:
        report.turn = plan.turn
