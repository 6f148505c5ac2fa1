"""When bkws and fkws take turns, and when the search is over."""

from functools import partial

import numpy as np

from pine.kernels import bind

from ..keywords import MOST_KEYWORDS
from ..labels import FAR, Array, Labels, record
from .planner import decide
from .reports import FRONT, GROWING, PLAN, POLICY, REPORT

_REPORT, _FRONT = REPORT.itemsize // 8, FRONT.itemsize // 8


def row_length(keywords: int) -> int:
    return _REPORT + keywords * _FRONT


class Planner:
    """Holds the plan, and a row of integers for each worker: its report, and then its fronts."""

    def __init__(self, labels: Labels, worker: int, workers: int) -> None:
        keywords, self._query = MOST_KEYWORDS, labels.query
        self._table = table = np.zeros((workers, row_length(keywords)), np.int64)
        self.own_row, row = table[worker], table.strides[0]
        self.reports: Array = np.ndarray(workers, REPORT, table, 0, (row,))
        self.fronts: Array = np.ndarray(
            (workers, keywords), FRONT, table, REPORT.itemsize, (row, FRONT.itemsize)
        )
        self.own_report: Array = np.ndarray(1, REPORT, table, worker * row)
        self.own_fronts: Array = np.ndarray(keywords, FRONT, table, worker * row + REPORT.itemsize)
        self.plan, self.policy = np.zeros(1, PLAN), np.zeros(1, POLICY)
        self.state = partial(self.plan.view(np.int64).item, 0)
        self.decide = bind(decide, labels, self.plan, self.policy, self.reports, self.fronts)

    def begin(self, step: int, fan_out: int) -> None:
        self.own_row.fill(0)
        self.own_report[0] = record(
            REPORT, turn=-1, ahead_in=-1, bound=FAR, bound_root=FAR, step=step, fan_out=fan_out
        )
        self.plan[0] = record(
            PLAN, state=GROWING, target=-1, completed=-1, bound=FAR, bound_root=FAR, step=step
        )

    @property
    def has_roots(self) -> bool:
        return any(self.reports["roots"].tolist())

    def has_all_within(self, score: int) -> bool:
        """Return whether k roots have been found that are at least this good."""
        least = min(self.plan["completed"][0], self.plan["bound"][0])
        return bool(least <= score and self.reports["roots"].sum() >= self._query["k"][0])

    def take_rows(self, rows: Array) -> None:
        self._table[:, : rows.shape[1]] = rows
