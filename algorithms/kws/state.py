"""The arrays that bkws and fkws share on a worker, grouped for their kernels."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import pine

Array = NDArray[Any]

FAR = 1 << 61
"""Infinity. Distances are integers (see `lengths`), and no score comes near this."""

MATCHES, REACHED, EXPANDED, SHIPPED = range(4)
"""The bitmaps of a keyword: matches it, has a label, and has passed that on, here and to mirrors."""

FINISHED, SLICE_OVER, NEEDS_ROOM, STALLED, GATHERED = range(5)
"""Why a kernel returned. After any but the first it can be called again, and carries on."""


def _integers(names: str) -> np.dtype[Any]:
    return np.dtype([(name, np.int64) for name in names.split()], align=True)


class Settings(NamedTuple):
    """The part of the plan that is known when a query starts. Work is counted in edges."""

    k: int
    tau: int
    shortest: int  # The least length of an edge.
    step: int  # The least that a limit or a target rises by.
    workers: int
    cheap: int  # Work that is not worth a decision of its own.
    slice: int  # The work between two polls for the bound.
    searches_forward: bool
    preempts: bool
    backtracks: bool
    gathers_all: bool  # A round's candidates are ordered together.
    shows_batches: bool  # Python sees each batch of candidates first.
    inner: int
    hub_degree: int
    usual_degree: int
    completed: int = -1  # Every root with a score up to this has been found.


# `pacing` decides the rest, the same on every worker. A new `epoch` orders bkws to work and a new `order`
# fkws, which may spend its `allowance` for each `grant`.
_DECIDED = "phase epoch order round target wave first_wave grant allowance advanced"
PLAN = np.dtype(
    [("scale", np.float64), *_integers(" ".join([*Settings._fields, _DECIDED])).descr], align=True
)

# What `pacing` knows of a keyword over all the fragments.
MARK = _integers("watermark mirror_watermark least limit ships cost ship_cost turn")

# A keyword's search queue, which is a stretch of its log: expanded up to `head`, and pending up to
# `tail`. The entries from `scan` to `scan_end` may be under the limit.
# A `frequent` keyword, which is otherwise -1, has that row of the bitmaps. Its matches are in the log only
# once they are `listed`, and those that arrive for mirrors only once they are to be expanded.
QUEUE = _integers(
    "origins head scan scan_end tail limit least changed shipped ahead "
    "frequent listed packed unlisted_mirrors"
)

# A vertex that was asked for its distance to a keyword.
NODE = np.dtype(
    [(name, np.int64) for name in ("budget", "spread", "found", "floor")]
    + [(name, np.int32) for name in ("vertex", "keyword", "link", "next", "probe", "wave", "waits")]
    + [("replies", np.bool_), ("traced", np.bool_)],
    align=True,
)

# An edge of the backtrack graph. It leads to a node that asked: here, or else on `worker`.
LINK = np.dtype(
    [("length", np.int64), ("node", np.int32), ("worker", np.int32), ("next", np.int32)], align=True
)

COUNTS = ("forward_visits", "backward_edges", "forward_edges", "candidates", "refinements")

# How far a worker is: its counts, and then a line each for `budgets`, `forward`, `pool`, `tracing`, `bound`.
PROGRESS = _integers(
    f"{' '.join(COUNTS)} "
    "nodes links queued asks replies probe first_refined last_refined spent work "
    "grant wave round next deferred retry retry_end roots settled "
    "dense_matches dense_reached cursor gathered "
    "is_tracing steps hops next_hop deferred_hops "
    "top bound bound_root improved"
)

# A row of the status that each worker reports after a superstep: these, and then each keyword's.
EPOCH, EVEN_LABELS, ODD_LABELS, ORDER, ASKS, STALLS, UNFINISHED, ROOTS, BOUND, STEP, GROWTH, FIELDS = range(
    12
)
LEAST, AHEAD, COST, SHIPPING, ORIGINS, HEAD, TAIL, KEYWORD_FIELDS = range(8)


class Rows(NamedTuple):
    """Edges as `pine.Edges` has them, but with no weights where all are 1: one signature serves both."""

    offsets: Array
    neighbors: Array
    weights: Array


class Labels(NamedTuple):
    """The backward search's distances. A label counts only where its bits say so, so none is ever reset."""

    bits: Array  # By kind, keyword and 64 vertices.
    narrow: Array  # By keyword and vertex: bytes where tau allows, and then `wide` is empty.
    wide: Array
    marks: Array
    plan: Array


class Backward(NamedTuple):
    log: Array  # By keyword: the vertices that it has reached.
    queues: Array
    in_offsets: Array
    hubs: Array


class Forward(NamedTuple):
    nodes: Array
    slots: Array  # By keyword and vertex: its node, if that node agrees. So none is ever reset.
    links: Array
    queue_keys: Array
    queue_nodes: Array
    asks: Array  # Mirrors' nodes whose owners must be asked.
    replies: Array  # Nodes whose distance must go to those who asked from afar.
    progress: Array


class Candidates(NamedTuple):
    pool: Array  # A bitmap of the vertices that this round must look at.
    summary: Array  # A bitmap of the pool's words that are not 0.
    settled: Array  # A bitmap of the vertices whose score is known, or that are no root.
    settled_list: Array
    block: Array  # Rows to sift a stretch of the pool in.
    gathered: Array
    least_scores: Array  # Of those gathered.
    deferred: Array  # Those that wait for other workers.
    scratch: Array  # Rows with a number for each keyword.
    roots: Array  # Rows of vertex, score and each keyword's distance.


class TopK(NamedTuple):
    """The best (score, root) pairs known on this worker, in order. The scores are upper bounds."""

    scores: Array
    roots: Array  # Positions in id order.
    order: Array
    progress: Array


class Trace(NamedTuple):
    hops: Array  # Rows of keyword, vertex and distance: the vertices whose next hop is to be found.
    steps: Array  # Rows of keyword, vertex and next hop in id order (-1 at a match), and the local vertex.
    order: Array
    mirror_offsets: Array


class Border(NamedTuple):
    worker: int
    inner: int
    owners: Array
    remote: Array


class Outbox(NamedTuple):
    workers: Array
    records: Array

    def send(self, messages: pine.Messages, count: int) -> None:
        if count:
            messages.to_workers(self.workers[:count], self.records[:count])
