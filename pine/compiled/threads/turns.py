"""Runs a job's parts one after another in a seeded order, and sees what each one changes.

Real threads seldom collide on a small graph. Here a byte that two threads change is a race every time,
unless an atomic wrote there.
"""

from typing import Any

import numpy as np

from ..kernel import kernel
from .jobs import DATA, ITEM_SIZE, ITEMS, ROW_BYTES, begin, finish, run_part, turn_to_hubs
from .layout import (
    ARGUMENTS,
    ARRAYS,
    COUNT,
    DRAW,
    FAILURES,
    HAS_RACED,
    MARK_COUNT,
    MARKS,
    PIECES,
    THREADS,
    TOTAL,
)
from .machine import byte_in, word_in

_NOBODY = -1


@kernel
def lead(team: Any, function: int, arguments: int, arrays: int, count: int, grain: int) -> Any:
    begin(team, function, arguments, arrays, count)
    size = _compare(team, np.empty(0, np.uint8), np.empty(0, np.int16), _NOBODY)
    before, writers = np.empty(size, np.uint8), np.empty(size, np.int16)
    while True:
        for mark in range(MARK_COUNT):
            team[MARKS + mark] = 0
        _compare(team, before, writers, _NOBODY)
        count = team[COUNT]
        parts = count if team[PIECES] else min(count, 2 * team[THREADS])
        team[DRAW] = team[DRAW] * 48271 % (2**31 - 1)
        for turn in range(parts):
            number = (team[DRAW] // 2 + (turn if team[DRAW] & 1 else parts - turn)) % parts
            thread = number % team[THREADS]
            if not team[FAILURES]:
                team[TOTAL] += run_part(team, count * number // parts, count * (number + 1) // parts, thread)
                _compare(team, before, writers, thread)
        if not turn_to_hubs(team):
            return finish(team)


@kernel(allocates=False)
def _compare(team: Any, before: Any, writers: Any, thread: int) -> int:
    """Note the bytes that a thread has changed, or with `_NOBODY` start afresh. Return how many there are."""
    row, place = team[ARRAYS], 0
    while word_in(row) >= 0:
        record = team[ARGUMENTS] + word_in(row)
        data, size = word_in(record + DATA), word_in(record + ITEMS) * word_in(record + ITEM_SIZE)
        row += ROW_BYTES
        for address in range(data, data + size * (len(before) > 0)):
            own = place + address - data
            if thread == _NOBODY:
                before[own], writers[own] = byte_in(address), _NOBODY
            elif byte_in(address) != before[own]:
                is_atomic = team[MARKS + (address >> 3) % MARK_COUNT]
                if writers[own] != _NOBODY and writers[own] != thread and not is_atomic:
                    team[HAS_RACED] = 1
                before[own], writers[own] = byte_in(address), thread
        place += size
    return place
