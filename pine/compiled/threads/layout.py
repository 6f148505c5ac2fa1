"""The array through which a worker's threads talk, and the two named tuples that hold it."""

from typing import Any, NamedTuple

import numpy as np

LINE = 16
"""Words that different threads write lie this far apart, as processors fetch cache lines in pairs."""

# The settings.
LEAD = 0  # The address of the kernel that runs a job, or 0 while there are no other threads.
THREADS = 1
LARGEST_GRAIN = 2
LONGEST_ROW = 3  # A row with more edges is a hub's.
IS_WATCHED = 4
IS_ENDING = 5
# The job.
FUNCTION = LINE
ARGUMENTS = LINE + 1
ARRAYS = LINE + 2  # The address of a table that says where the arrays are among the arguments.
COUNT = LINE + 3
STEP = LINE + 4
PIECES = LINE + 5  # Into which each hub's row is cut, or 0 until the hubs' turn has come.
IS_BUSY = LINE + 6
HAS_RACED = LINE + 7
DRAW = LINE + 8  # The state of the random order in which watched parts run.
# Its progress.
EPOCH = 2 * LINE  # Odd while a job is open.
INSIDE = 3 * LINE  # How many other threads are at the job.
TOTAL = INSIDE + 1
FAILURES = INSIDE + 2
STATUS = INSIDE + 3  # Of the first failure, with the address of its exception.
EXCEPTION = INSIDE + 4
HUB_COUNT = 4 * LINE
HUBS = 5 * LINE
MOST_HUBS = 1024
MARKS = HUBS + MOST_HUBS  # While watched: the words that an atomic has written, by a hash of their address.
MARK_COUNT = 4096
SEATS = MARKS + MARK_COUNT  # A line for each thread, with these words:
IS_ASLEEP, LOCK, CURSOR, END = range(4)

NEVER = 2**62

BLOCK = 128
"""A thread takes this many places of a pile at once. Its `length` array then has a line for each thread,
after the first, with the next place of that thread's block and the block's end."""


class Threads(NamedTuple):
    """A worker's threads, for :func:`share`. An algorithm gets them as ``self.threads``.

    Attributes
    ----------
    size : int
        How many there are, for scratch space that each needs. A fragment that is too small to share has one.
    """

    size: int
    team: Any


class Part(NamedTuple):
    """What :func:`share` gives a kernel to do.

    Attributes
    ----------
    start, stop : int
        Its share of the range.
    thread : int
        The number of the thread that runs it, from 0. A thread runs one part at a time.
    is_shared : bool
        False if no other thread is at work, so that a kernel may take a quicker way.
    """

    start: int
    stop: int
    thread: int
    is_shared: bool
    piece: int
    team: Any


def idle_team(size: int) -> Any:
    """Return the array of a team whose other threads are not running."""
    words = np.zeros(SEATS + LINE * (size + 1), np.int64)
    words = words[-words.ctypes.data // 8 % LINE :][: SEATS + LINE * size]  # From the start of a line.
    words[THREADS], words[LONGEST_ROW] = size, NEVER
    return words


ONE_THREAD = Threads(1, idle_team(1))
"""Nothing writes to its array, so all may use it at once."""
