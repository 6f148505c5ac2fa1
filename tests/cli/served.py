"""A server that a test starts on loopback, and an algorithm for it that misbehaves when asked."""

import http.client
import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pine

PATIENCE = 180


class Errand(pine.Subtask):
    say = pine.Argument(str)
    k = pine.Argument(int, 1)
    act = pine.Argument(str, "")
    data = pine.Argument(list, None)
    values = pine.Argument(pine.VertexValues, None)

    def peval(self):
        Path(f"ran-{self.act}-{os.getpid()}").touch()
        if self.act == "raise":
            raise KeyError("on purpose")
        if self.act == "die":
            os.kill(os.getpid(), signal.SIGKILL)
        if self.act == "stick":  # As in a kernel, no signal handler gets a turn.
            signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
            time.sleep(10 * PATIENCE)
        while self.act == "wait" and not Path("go").exists():
            time.sleep(0.01)

    def assemble(self):
        self.hint(f"about {self.say}")
        return os.getpid()

    def combine(self, shares):
        return {"said": self.say, "process": shares[0]}


class Server:
    def __init__(self, folder, *words):
        self.folder, self._log = folder, folder / "errors.txt"
        with self._log.open("w") as log:
            command = [sys.executable, "-m", "pine", "serve=0", *map(str, words)]
            self.process = subprocess.Popen(command, cwd=folder, stdin=subprocess.DEVNULL, stderr=log)

    def __enter__(self):
        deadline = time.monotonic() + PATIENCE
        while not (found := re.search(r"at http://\S+:(\d+)/", self.errors)):
            if self.process.poll() is not None or time.monotonic() > deadline:
                self.process.kill()
                raise AssertionError(self.errors)
            time.sleep(0.02)
        self.port = int(found[1])
        self.url = f"http://127.0.0.1:{self.port}/"
        return self

    def __exit__(self, *error):
        self.process.terminate()
        self.process.wait(PATIENCE)

    @property
    def errors(self):
        return self._log.read_text()

    def send(self, method, path, body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)
        connection.request(method, path, body, {name.replace("_", "-"): v for name, v in headers.items()})
        return connection

    def request(self, *request, **headers):
        return reply_on(self.send(*request, **headers))

    def ask(self, query, **headers):
        body = json.dumps(query) if isinstance(query, dict) else query
        reply = self.request("POST", "/query", body, **headers)
        return reply.status, json.loads(reply.text)

    def family(self, pid=None):
        """Return the ids of all the processes below the server."""
        files = Path(f"/proc/{pid or self.process.pid}/task").glob("*/children")
        children = [int(child) for file in files for child in file.read_text().split()]
        return [*children, *(each for child in children for each in self.family(child))]


def reply_on(connection):
    reply = connection.getresponse()
    reply.text = reply.read().decode()
    connection.close()
    return reply
