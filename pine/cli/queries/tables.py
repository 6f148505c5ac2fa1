"""Queries in a table as a spreadsheet saves it: a row each, under a header of argument names."""

import csv
import difflib
import io
import re
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import Any

from ...api.algorithm import Program
from ...api.arguments import declared_arguments
from ...errors import InputError, PineWarning, unknown
from ..config.documents import parse
from .lines import is_query, required_arguments, split_items

_DELIMITERS = ("\t", ";", ",", "|")
_ROWS_ABOVE_HEADER = 20

Row = tuple[int, list[str]]


class QueryTable:
    def __init__(self, algorithm: type[Program], text: str, path: str, plain_lines: bool) -> None:
        """With `plain_lines` the file may be no table at all, and is one only if it starts with a header."""
        self._algorithm, self._path, self._plain_lines = algorithm, path, plain_lines
        self._declared = declared_arguments(algorithm)
        stated = re.match(r'"?sep=(.)"?\n', text)
        self._text = text[stated.end() - 1 :] if stated else text
        self._delimiters = (stated[1],) if stated else _DELIMITERS
        self._delimiter = self._delimiters[0]
        self._header: list[str] = []
        self._header_line = 0
        self._find_header()

    @property
    def has_header(self) -> bool:
        return bool(self._header)

    def rows(self) -> Iterator[tuple[str, list[str]]]:
        """Yield where each query is, and its cells."""
        for line, cells in self._rows(self._delimiter, strict=True):
            if line > self._header_line:
                yield f"{self._path}, line {line}", cells

    def query(self, cells: list[str], place: str) -> dict[str, Any] | list[str]:
        """Return a row's query, or without a header its words."""
        if not self._header:
            return [cell for cell in cells if cell]
        if len(self._header) == 1 and self._declared[self._header[0]]._is_list and len(cells) > 1:
            return {self._header[0]: [cell for cell in cells if cell]}
        if any(cells[len(self._header) :]):
            raise InputError(f"{len(cells)} cells stand under a header of {len(self._header)}. Quote a list")
        query: dict[str, Any] = {}
        for name, cell in zip(self._header, cells, strict=False):
            if not name or not cell:
                continue
            argument = self._declared[name]
            if self._header.count(name) > 1:
                query.setdefault(name, []).append(cell)
            elif argument._is_list:
                query[name] = parse(cell, place, lines=False) if cell[0] == "[" else split_items(cell, ",;|")
            else:
                query[name] = self._number(name, cell) if argument._item in (int, float) else cell
        return query

    def _number(self, name: str, cell: str) -> str:
        # Where cells part at semicolons, a comma marks decimals.
        mark, word = (".", "point") if self._delimiter == ";" else (",", "comma")
        if re.fullmatch(rf"[1-9]\d{{0,2}}[{mark}]\d{{3}}", cell):
            raise InputError(
                f"{name}: the {word} in {cell!r} may mark decimals or thousands. Write it without"
            )
        cell = re.sub(r"(?<=\d)\s(?=\d{3}\b)", "", cell)
        return cell.replace(",", ".") if re.fullmatch(r"[-+]?\d+,\d+", cell) else cell

    def _rows(self, delimiter: str, strict: bool) -> Iterator[Row]:
        reader = csv.reader(io.StringIO(self._text), delimiter=delimiter, skipinitialspace=True)
        line = 1
        try:
            for row in reader:
                cells = [cell.strip() for cell in row]
                if strict and any("\n" in cell for cell in cells) and self._text.count('"') % 2:
                    raise csv.Error("a quote is never closed")
                if any(cells) and (is_query(cells[0]) or not cells[0]):
                    yield line, cells
                line = reader.line_num + 1
        except csv.Error as error:
            if strict:
                raise InputError(f"{self._path}, line {line}: {error}") from None

    def _find_header(self) -> None:
        """Take the delimiter and the row that name the most arguments."""
        best, rows = 0, 1 if self._plain_lines else _ROWS_ABOVE_HEADER
        for delimiter in self._delimiters:
            for at, (line, cells) in enumerate(islice(self._rows(delimiter, False), rows)):
                named = sum(bool(self._argument_of(cell)) for cell in cells)
                if named > best and self._is_header(cells, named, is_first=at == 0):
                    best, self._delimiter, self._header_line, self._header = named, delimiter, line, cells
        if len(self._header) < 2:
            self._delimiter = next((mark for mark in self._delimiters if mark in self._text), self._delimiter)
        if self._header:
            self._header = self._checked_header()
        elif not self._plain_lines:
            for line, cells in islice(self._rows(self._delimiter, False), 1):
                self._refuse_misspelt_header(line, cells)

    def _is_header(self, cells: list[str], named: int, is_first: bool) -> bool:
        """A query may hold a word that is an argument's name, and the rows above it must not be lost."""
        names, required = set(map(self._argument_of, cells)), set(required_arguments(self._algorithm))
        if named == sum(map(bool, cells)) and (named > 1 or not required or names & required):
            return True
        return not self._plain_lines and (named > 1 or (is_first and bool(names & required)))

    def _checked_header(self) -> list[str]:
        place, names = f"{self._path}, line {self._header_line}", []
        for cell in self._header:
            name = self._argument_of(cell)
            if cell and not name:
                if difflib.get_close_matches(cell.lower(), list(self._declared)):
                    raise unknown("argument", cell, self._declared, place)
                ignored = f"{place}: the column {cell!r} is no argument, and is ignored"
                warnings.warn(ignored, PineWarning, stacklevel=2)
            if name and name in names and not self._declared[name]._is_list:
                raise InputError(f"{place}: the column {name!r} is given twice")
            names.append(name)
        # Only the first column may lack a name: it is the row number that pandas and R write.
        while not self._header[len(names) - 1]:
            names.pop()
        for line, cells in self._rows(self._delimiter, False):
            titles = self._header[1 : len(names)]
            unnamed = (cell for title, cell in zip(titles, cells[1:], strict=False) if not title)
            if line > self._header_line and any(unnamed):
                raise InputError(f"{self._path}, line {line}: a cell stands in a column without a name")
        return names

    def _argument_of(self, cell: str) -> str:
        """Return the argument that a header's cell names. A list may have columns such as ``item 1``."""
        word = re.sub(r"[\s-]+", "_", cell.lower())
        for name, argument in self._declared.items():
            stem = word.rstrip("0123456789_")
            if word == name.lower() or (argument._is_list and name.lower() in (stem, stem + "s")):
                return name
        return ""

    def _refuse_misspelt_header(self, line: int, cells: list[str]) -> None:
        for cell in cells:
            if difflib.get_close_matches(cell.lower(), required_arguments(self._algorithm), cutoff=0.85):
                raise unknown("argument", cell, self._declared, f"{self._path}, line {line}")
