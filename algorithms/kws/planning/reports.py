"""What each worker tells the planner after a superstep, and the plan that it gets back."""

import numpy as np

from ..labels import FAR, inline_kernel

GROWING, COMPLETING, TRACING, DONE = range(4)
"""The planner's states. bkws works in the first, and fkws in the next two."""

PLAN = np.dtype(
    [
        ("state", np.int64),
        ("turn", np.int64),  # Counts the times that work was given out.
        ("is_quiet", np.int64),  # Whether every ask had been answered when this turn began.
        ("round", np.int64),  # Counts the rounds.
        ("target", np.int64),  # The latest round finds every root with a score up to this.
        ("completed", np.int64),  # The target of the latest round that has ended.
        ("is_last", np.int64),  # Whether no answer can be above the target.
        ("turn_work", np.int64),  # The work that fkws may do on each worker in this turn.
        ("turn_edges", np.int64),  # And the edges that it may read.
        ("bound", np.int64),  # The least of the workers' bounds.
        ("bound_root", np.int64),
        ("step", np.int64),  # The least that a limit or a target rises by.
    ],
    align=True,
)


POLICY = np.dtype(
    [
        ("share", np.float64),  # What fkws may spend, as a share of what flooding would take.
        ("flood_edges", np.int64),  # For one keyword, over the whole graph.
        ("flood_work", np.int64),
        ("cheap", np.int64),  # Work that is not worth a turn of its own.
        ("preempts", np.int64),  # Whether there are rounds before the last.
        ("widest", np.int64),  # The most that a limit rises by, in steps.
        ("skips", np.int64),  # Whether the search goes on without a keyword that matches nothing.
    ],
    align=True,
)

REPORT = np.dtype(
    [
        ("turn", np.int64),  # The latest that this worker has carried out.
        ("unread", np.int64),  # Messages sent, less those read.
        ("ahead", np.int64),  # Of those, the labels sent before they are due to be expanded,
        ("ahead_in", np.int64),  # in this superstep.
        ("is_stalled", np.int64),  # fkws has done all that its turn allows.
        ("is_waiting", np.int64),  # A candidate or a path is still undecided.
        ("forward_work", np.int64),
        ("forward_edges", np.int64),
        ("roots", np.int64),
        ("bound", np.int64),
        ("bound_root", np.int64),
        ("step", np.int64),  # About half the length of this fragment's usual edge.
        ("fan_out", np.int64),  # The edges out of the end of its usual edge.
    ],
    align=True,
)

FRONT = np.dtype(
    [
        ("least", np.int64),  # The least label that waits to be expanded.
        ("work", np.int64),  # Done so far.
        ("next_work", np.int64),
        ("matches", np.int64),
        ("expanded", np.int64),
        ("reached", np.int64),
        ("held", np.int64),
    ],
    align=True,
)
"""How far a keyword has spread in one fragment. A report is followed by one of these for each keyword."""


@inline_kernel
def step_from(start: int, lowest: int, step: int, widest: int) -> int:
    """Return where the step from a label or a score ends. Far above the `lowest` there is, the steps grow."""
    start = max(start, lowest - 1)
    return min(start + step * max(min((start - lowest >> 2) // step, widest), 1), FAR)
