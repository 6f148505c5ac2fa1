"""Runs a job's parts on real threads.

Each thread starts on its own share of the range, so that job after job it finds the same items in its cache.
Then it helps with the others' shares.
"""

from typing import Any

from ..kernel import kernel
from .jobs import begin, finish, run_part, turn_to_hubs
from .layout import (
    COUNT,
    CURSOR,
    END,
    EPOCH,
    FAILURES,
    INSIDE,
    IS_ASLEEP,
    IS_ENDING,
    LINE,
    LOCK,
    SEATS,
    STEP,
    THREADS,
    TOTAL,
)
from .machine import acquire, add, give_way, read, release, swap

_PARTS_A_THREAD = 32
_TURNS_AWAKE = 2000
"""How often a thread gives way before it sleeps, which takes about a millisecond on an idle core."""
_SPINS = 50_000


@kernel(allocates=False)
def lead(team: Any, function: int, arguments: int, arrays: int, count: int, grain: int) -> Any:
    begin(team, function, arguments, arrays, count)
    team[STEP] = max(grain, count // (_PARTS_A_THREAD * team[THREADS]), 1)
    while True:
        for thread in range(team[THREADS]):
            seat = SEATS + LINE * thread
            team[seat + CURSOR] = team[COUNT] * thread // team[THREADS]
            team[seat + END] = team[COUNT] * (thread + 1) // team[THREADS]
        add(team, EPOCH, 1)
        _work(team, 0)
        add(team, EPOCH, 1)
        spins = 0
        while read(team, INSIDE):
            spins += 1
            if spins > _SPINS:  # The other thread may be waiting for this core.
                give_way()
        if not turn_to_hubs(team):
            return finish(team)
        team[STEP] = 1


@kernel(allocates=False)
def serve(team: Any, thread: int) -> None:
    """What every thread but the first does, until its team ends."""
    last = turns = 0
    while not read(team, IS_ENDING):
        epoch = read(team, EPOCH)
        if epoch & 1 and epoch != last:
            add(team, INSIDE, 1)
            if read(team, EPOCH) == epoch:  # Or the job was closed before this thread was counted.
                _work(team, thread)
            add(team, INSIDE, -1)
            last, turns = epoch, 0
        elif turns < _TURNS_AWAKE:
            give_way()
            turns += 1
        else:
            seat, turns = SEATS + LINE * thread, 0
            swap(team, seat + IS_ASLEEP, 1)
            has_news = read(team, EPOCH) != epoch or read(team, IS_ENDING)
            # Whoever else clears the flag releases the lock, and that must be taken up.
            if not has_news or not swap(team, seat + IS_ASLEEP, 0):
                acquire(team[seat + LOCK])


@kernel(allocates=False)
def _work(team: Any, thread: int) -> None:
    threads, step, total = team[THREADS], team[STEP], 0
    # Each thread wakes two more, so nobody pays for many, and a short job wakes few.
    for other in range(2 * thread + 1, min(2 * thread + 3, threads, team[COUNT] // step)):
        _wake(team, other)
    for turn in range(threads):
        seat = SEATS + LINE * ((thread + turn) % threads)
        while read(team, seat + CURSOR) < team[seat + END] and not read(team, FAILURES):
            start = add(team, seat + CURSOR, step)
            if start < team[seat + END]:
                total += run_part(team, start, min(start + step, team[seat + END]), thread)
    add(team, TOTAL, total)


@kernel(allocates=False)
def _wake(team: Any, thread: int) -> None:
    seat = SEATS + LINE * thread
    if read(team, seat + IS_ASLEEP) and swap(team, seat + IS_ASLEEP, 0):
        release(team[seat + LOCK])


@kernel(allocates=False)
def dismiss(team: Any) -> None:
    swap(team, IS_ENDING, 1)
    for thread in range(1, team[THREADS]):
        _wake(team, thread)
