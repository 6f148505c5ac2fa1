"""`queries: -` at a terminal."""

import fcntl
import os
import pty
import select
import subprocess
import sys
import termios
from pathlib import Path

UP, LEFT, CTRL_C, CTRL_D = "\x1b[A", "\x1b[D", "\x03", "\x04"


def _take_the_terminal():
    fcntl.ioctl(0, termios.TIOCSCTTY)


def test_it_has_a_hint_history_and_editing_and_outlives_ctrl_c(folder, processes):
    ours, theirs = pty.openpty()
    shown = bytearray()

    def wait_to_see(text):
        def is_shown():
            while select.select([ours], [], [], 0)[0]:
                shown.extend(os.read(ours, 1 << 16))
            return text.encode() in shown

        processes.wait_for(is_shown)
        del shown[: shown.index(text.encode()) + len(text)]

    def enter(keys):
        wait_to_see("> ")
        os.write(ours, keys.encode())

    def acts():
        return Path("acts.log").read_text().split()

    process = subprocess.Popen(
        [sys.executable, "-m", "pine", "links.tsv", "algorithm=plugins.py:Act", "queries=-"],
        **dict.fromkeys(("stdin", "stdout", "stderr"), theirs),
        env=os.environ | {"TERM": "xterm", "INPUTRC": os.devnull},
        start_new_session=True,
        preexec_fn=_take_the_terminal,
    )
    processes.started.append(process)
    wait_to_see("Type act. Ctrl-C stops a query")
    enter("ac\n")
    enter(f"{UP}{LEFT}b\n")
    enter("spin\n")
    processes.wait_for(lambda: acts()[-1] == "spin")
    os.write(ours, CTRL_C.encode())
    wait_to_see("Stopped.")
    enter("after\n")
    enter(CTRL_D)
    assert process.wait(60) == 0 and acts() == ["ac", "abc", "spin", "after"]
    os.close(ours)
    os.close(theirs)
