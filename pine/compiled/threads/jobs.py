"""A job from its start to its end, whoever runs its parts.

The table of its arrays has three columns, each an offset into the packed arguments or -1: an array, and for
a pile that threads fill, its `length` and a second array that runs beside the first.
"""

from typing import Any

from ..kernel import kernel
from .layout import (
    ARGUMENTS,
    ARRAYS,
    COUNT,
    EXCEPTION,
    FAILURES,
    FUNCTION,
    HAS_RACED,
    HUB_COUNT,
    HUBS,
    IS_BUSY,
    LINE,
    MOST_HUBS,
    PIECES,
    STATUS,
    THREADS,
    TOTAL,
    Part,
)
from .machine import add, copy_bytes, put_word, raise_again, try_call, word_in

ROW_BYTES = 24
ITEMS, ITEM_SIZE, DATA = 16, 24, 32
"""Offsets into Numba's record of an array."""


@kernel(allocates=False)
def begin(team: Any, function: int, arguments: int, arrays: int, count: int) -> None:
    if team[IS_BUSY]:
        raise RuntimeError("a kernel that is being shared can't call share")
    team[IS_BUSY], team[FUNCTION], team[ARGUMENTS], team[ARRAYS] = 1, function, arguments, arrays
    team[COUNT] = count
    team[PIECES] = team[TOTAL] = team[FAILURES] = team[STATUS] = team[HAS_RACED] = 0


@kernel(allocates=False)
def turn_to_hubs(team: Any) -> bool:
    """Make the pieces of the hubs' rows the job's range. Return False if there are none left to do."""
    if team[PIECES] or team[FAILURES] or not team[HUB_COUNT]:
        return False
    team[PIECES] = 2 * team[THREADS]
    team[COUNT] = min(team[HUB_COUNT], MOST_HUBS) * team[PIECES]
    return True


@kernel(allocates=False)
def run_part(team: Any, start: int, stop: int, thread: int) -> Any:
    """Return the part's result. Of the pieces of hubs, it takes one at a time."""
    piece = 0
    if team[PIECES]:
        start, piece = team[HUBS + start // team[PIECES]], start % team[PIECES]
        stop = start + 1
    part = Part(start, stop, thread, True, piece, team)
    result, status, exception = try_call(team[FUNCTION], team[ARGUMENTS], part)
    if status and not add(team, FAILURES, 1):
        team[STATUS], team[EXCEPTION] = status, exception
    return result


@kernel(allocates=False)
def finish(team: Any) -> Any:
    row = team[ARRAYS]
    while word_in(row) >= 0:
        if word_in(row + 8) >= 0:
            _close_gaps(team[ARGUMENTS], row)
        row += ROW_BYTES
    team[IS_BUSY] = team[HUB_COUNT] = team[PIECES] = 0
    raise_again(team[STATUS], team[EXCEPTION])
    return team[TOTAL]


@kernel(allocates=False)
def _close_gaps(arguments: int, row: int) -> None:
    """Fill what each thread left of its last block from the end of the pile, the highest block first."""
    record = arguments + word_in(row + 8)
    length, lines = word_in(record + DATA), word_in(record + ITEMS) // LINE
    while True:
        highest, end = 0, 0
        for line in range(length + 8 * LINE, length + 8 * LINE * lines, 8 * LINE):
            if word_in(line + 8) > end:
                highest, end = line, word_in(line + 8)
        if not end:
            return
        gap, last = word_in(highest), word_in(length)
        moved = min(end - gap, last - end)
        for offset in (word_in(row), word_in(row + 16)):
            if offset >= 0:
                data, size = word_in(arguments + offset + DATA), word_in(arguments + offset + ITEM_SIZE)
                copy_bytes(data + gap * size, data + (last - moved) * size, moved * size)
        put_word(length, last - (end - gap))
        put_word(highest, 0)
        put_word(highest + 8, 0)
