"""Timelines in the Chrome trace format, which Perfetto opens: a process a query, a thread a worker."""

from collections.abc import Iterator
from typing import Any

from .entry import Entry, Writer
from .values import plain, query_title, to_json

_OPENING = b'{"traceEvents": [\n'


class TraceWriter(Writer):
    _begun = False
    _clock = 0.0
    """Where the next query starts, in seconds: the queries lie end to end."""

    def add(self, entry: Entry) -> None:
        for event in self._events(entry):
            self.file.write(b",\n" if self._begun else _OPENING)
            self._begun = True
            self.file.write(to_json(plain({"pid": entry.number, **event})).encode())

    def finish(self) -> None:
        self.file.write((b"" if self._begun else _OPENING) + b"\n]}\n")

    def _events(self, entry: Entry) -> Iterator[dict[str, Any]]:
        if entry.answer is None:
            return
        title = f"query {entry.number} {query_title(entry.query)}"
        yield {"ph": "M", "name": "process_name", "args": {"name": title}}
        if entry.hints:
            yield {"ph": "M", "name": "process_labels", "args": {"labels": " ".join(entry.hints)}}
        # Thread 0 is the kernel's idle task to Perfetto, so workers' threads count from 1.
        for worker in range(len(entry.stats["workers"])):
            yield {"ph": "M", "name": "thread_name", "tid": worker + 1, "args": {"name": f"worker {worker}"}}
        timeline = entry.answer.timeline
        for event in timeline:
            start = self._microseconds(event.start)
            common = {"tid": event.worker + 1, "cat": event.kind, "ts": start}
            details = {"superstep": event.superstep}
            if event.kind in ("notify", "push"):
                name, details = f"{event.kind} {event.name}", details | {"value": event.value}
                yield common | {"ph": "i", "s": "t", "name": name, "args": details}
            else:
                name = event.kind if event.kind in ("wait", "assemble") else f"{event.name} {event.kind}"
                length = round(self._microseconds(event.end) - start, 3)
                yield common | {"ph": "X", "dur": length, "name": name, "args": details}
        for channel, history in entry.stats["bounds"].items():
            for time, value in plain(history):
                if isinstance(value, int | float):
                    yield {
                        "ph": "C",
                        "name": channel,
                        "ts": self._microseconds(time),
                        "args": {"value": value},
                    }
        self._clock += max([entry.stats["seconds"], *(event.end for event in timeline)])

    def _microseconds(self, seconds: float) -> float:
        return round((self._clock + seconds) * 1e6, 3)
