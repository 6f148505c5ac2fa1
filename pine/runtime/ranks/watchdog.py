"""Ends an outside job that would wait forever for a rank that has gone.

No launcher notices a rank that exits before it has joined, and by default srun lets the others outlive one at
any time. This runs as a process beside each rank, since MPI's start-up holds Python's lock.
"""

import contextlib
import os
import select
import signal
import subprocess
import sys

_STARTED, _DISMISSED = b"s", b"d"
_HEAD_START = 2.0
"""Rank 0's, so that as a rule only it says that the time is up."""


class Watchdog:
    def __init__(self, rank: int, size: int, seconds: float, slurm_step: str | None) -> None:
        """Give the ranks `seconds` to start. With `slurm_step`, cancel that if this process dies."""
        message = (
            f"error: the launcher's {size} ranks did not find each other within {seconds:g} s "
            f"(PINE_START_TIMEOUT), says rank {rank}. "
            "One has ended early, does not run PINE, or can't be reached."
        )
        self._outlasts_start = slurm_step is not None
        arguments = (os.getpid(), seconds + _HEAD_START * bool(rank), message, slurm_step or "")
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-S", __file__, *map(str, arguments)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            bufsize=0,
            process_group=0,  # Out of the way of Ctrl-C.
        )

    def note_start(self) -> None:
        if self._outlasts_start:
            assert self._process.stdin is not None
            self._process.stdin.write(_STARTED)
        else:
            self.dismiss()

    def dismiss(self) -> None:
        if self._process.returncode is None:
            self._process.communicate(_DISMISSED)


def _watch(process: int, seconds: float, message: str, slurm_step: str) -> None:
    if not select.select([0], [], [], min(seconds, 1e8))[0]:
        os.write(2, f"{message}\n".encode())
        os.kill(process, signal.SIGKILL)
    while word := os.read(0, 1):
        if word == _DISMISSED:
            return
    if slurm_step:
        os.execvp("scancel", ["scancel", "--quiet", "--signal=KILL", slurm_step])


if __name__ == "__main__":
    with contextlib.suppress(OSError):  # A container may lack scancel.
        _watch(int(sys.argv[1]), float(sys.argv[2]), *sys.argv[3:])
