"""Algorithms that show what the command gave them, or misbehave on request."""

import os
import signal
import time
from pathlib import Path

import pine


class Echo(pine.Subtask):
    """Gives back its arguments."""

    keywords = pine.Argument(list[str], minimum=1, maximum=64, help="some words")
    k = pine.Argument(int, 10, minimum=1)
    tau = pine.Argument(float, 3.0, minimum=0)

    def peval(self):
        self.count("k", self.k)

    def assemble(self):
        return [self.keywords, self.k, self.tau]

    @staticmethod
    def sample_queries(graph, count, seed, words=1):
        return [{"keywords": [f"{graph.vertex_count} {seed} {at}"] * words} for at in range(count)]


class Act(pine.Subtask):
    act = pine.Argument(str)

    def peval(self):
        is_last = self.fragment.worker == self.fragment.workers - 1
        if is_last:
            with open("acts.log", "a") as log:
                print(self.act, file=log)
        if self.act == "print":
            print("from Python")
            os.write(1, b"from C\n")
        elif self.act == "raise":
            raise ZeroDivisionError("on purpose")
        elif self.act == "spin":
            while True:
                pass
        elif self.act == "deaf":
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])  # As deaf as a compiled kernel.
            Path("deaf").touch()
            time.sleep(300)
        elif self.act == "once" and is_last and not Path("happened").exists():
            Path("happened").touch()
            if self.fragment.workers == 1:
                raise KeyboardInterrupt
            os.kill(os.getpid(), signal.SIGKILL)
        self.pending = self.act == "forever"

    def inceval(self, inbox):
        self.pending = True

    def assemble(self):
        return [self.act, self.fragment.workers]
