"""A query's record in JSON: its query, its result or error, any hints, and its statistics."""

from typing import BinaryIO

from ..api.results import VertexValues
from .entry import Entry, Writer
from .values import plain, plain_query, to_json


class JsonLinesWriter(Writer):
    def add(self, entry: Entry) -> None:
        _write_record(self.file, entry, "\n")
        self.file.flush()


class JsonWriter(Writer):
    """Writes the records as one array."""

    _begun = False

    def add(self, entry: Entry) -> None:
        self.file.write(b",\n" if self._begun else b"[\n")
        self._begun = True
        _write_record(self.file, entry, "")

    def finish(self) -> None:
        self.file.write(b"\n]\n" if self._begun else b"[]\n")


def _write_record(file: BinaryIO, entry: Entry, ending: str) -> None:
    head = f'{{"query": {to_json(plain_query(entry.query))}, '
    hints = f', "hints": {to_json(entry.hints)}' if entry.hints else ""
    tail = f'{hints}, "stats": {to_json(plain(entry.stats))}}}{ending}'
    if entry.answer is None:
        file.write(f'{head}"error": {to_json(entry.error)}{tail}'.encode())
    elif isinstance(entry.answer.result, VertexValues):
        from .columns import json_members

        file.write(f'{head}"result": {{'.encode())
        file.writelines(json_members(entry.answer.result))
        file.write(f"}}{tail}".encode())
    else:
        file.write(f'{head}"result": {to_json(plain(entry.answer.result))}{tail}'.encode())
