"""When bkws and fkws take turns, and when the search is over."""

from functools import partial

import numpy as np

from pine.kernels import bind

from ..labels import FAR, Array, Labels
from .planner import decide
from .reports import FRONT, GROWING, PLAN, POLICY, REPORT

_REPORT, _FRONT = REPORT.itemsize // 8, FRONT.itemsize // 8


class Planner:
    """Holds the plan, and a row of integers for each worker: its report, and then its fronts."""

    def __init__(self, labels: Labels, worker: int, workers: int) -> None:
        keywords = len(labels.marks)
        self._table = table = np.zeros((workers, _REPORT + keywords * _FRONT), np.int64)
        self._worker, row = worker, table.strides[0]
        self.reports: Array = np.ndarray(workers, REPORT, table, 0, (row,))
        self.fronts: Array = np.ndarray(
            (workers, keywords), FRONT, table, REPORT.itemsize, (row, FRONT.itemsize)
        )
        self.own_report: Array = np.ndarray(1, REPORT, table, worker * row)
        self.own_fronts: Array = np.ndarray(keywords, FRONT, table, worker * row + REPORT.itemsize)
        self.plan, self.policy = np.zeros(1, PLAN), np.zeros(1, POLICY)
        self.state = partial(self.plan.view(np.int64).item, 0)
        self.decide = bind(decide, labels, self.plan, self.policy, self.reports, self.fronts)

    def begin(self, keywords: int, step: int, fan_out: int, policy: tuple[float, ...]) -> None:
        self.own_row = self._table[self._worker, : _REPORT + keywords * _FRONT]
        self.own_row.fill(0)
        self.own_report[0] = (-1, 0, 0, -1, 0, 0, 0, 0, 0, FAR, FAR, step, fan_out)
        self.plan[0] = (GROWING, 0, 0, 0, -1, -1, 0, 0, 0, FAR, FAR, step)
        self.policy[0] = policy

    @property
    def has_roots(self) -> bool:
        return any(self.reports["roots"].tolist())

    def take_rows(self, rows: Array) -> None:
        self._table[:, : rows.shape[1]] = rows
