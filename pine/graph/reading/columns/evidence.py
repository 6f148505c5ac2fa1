"""What the first rows of a table show of each column, and of whether two columns hold the same ids."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

from ....errors import InputError, unknown
from ...attributes import CLOCK
from ..settings import Column
from . import headers
from .values import is_integer, is_number

MISSING = ("", "na", "n/a", "null", "none", "#n/a", "\\n", "-", "?")
ENOUGH_ROWS = 8  # In fewer, any count may be chance.

# The start that the ids of one scheme share: /m/ of /m/01, wd: of wd:Q5, or Q of Q5.
_SCHEME = re.compile(r"<?(?:\w+://[^/]+)?/[^/]*/|<?[^\W_]+[:_]|[^\W\d]+(?=\d+$)")
_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ].*)?|\d\d?[/.]\d\d?[/.]\d{4}( .*)?|" + CLOCK)
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d{6})?")
_UNIX_TIME = re.compile(r"([6-9]\d{8}|1\d{9}|20\d{8})(\d{3}){0,3}(\.\d*)?")  # From 1989 to 2036.


class Contents:
    """The cells of one column that are not empty."""

    def __init__(self, cells: list[str]) -> None:
        self.cells = [cell for cell in cells if cell.lower() not in MISSING]
        self.values = set(self.cells)
        self.numbers = sum(map(is_number, self.cells)) / len(self.cells) if self.cells else float(any(cells))
        """The share of the cells that are numbers. Marks for a missing value go with numbers."""

    def _all(self, pattern: re.Pattern[str]) -> bool:
        return bool(self.cells) and all(map(pattern.fullmatch, self.values))

    @cached_property
    def integers(self) -> list[int]:
        """The cells, if all are integers."""
        return list(map(int, self.cells)) if all(len(v) < 40 and is_integer(v) for v in self.values) else []

    @property
    def is_numeric(self) -> bool:
        return self.numbers >= 0.5

    @cached_property
    def is_time(self) -> bool:
        if self._all(_UNIX_TIME):
            digits = [len(value.partition(".")[0]) for value in self.values]
            return max(digits) - min(digits) <= 1
        return self._all(_DATE) or self._all(_COMPACT_DATE)

    @property
    def is_years(self) -> bool:
        return len(self.values) > 1 and bool(self.integers) and all(1800 <= n <= 2100 for n in self.integers)

    @cached_property
    def is_data(self) -> bool:
        """Whether these are fractions, dates or JSON, which say something of an edge and name no vertex."""
        if self.numbers == 1:
            return any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", value) for value in self.values)
        return self._all(_DATE) or all(value.startswith("{") for value in self.values)

    @property
    def is_unique(self) -> bool:
        return len(self.values) == len(self.cells) > 1

    @property
    def counts_rows(self) -> bool:
        return len(self.integers) > 2 and all(b == a + 1 for a, b in pairwise(self.integers))

    @property
    def is_grouped(self) -> bool:
        """Whether equal cells stand together, as the sources of a sorted list do."""
        return sum(a != b for a, b in pairwise(self.cells)) < len(self.values)

    @property
    def repeats(self) -> bool:
        """Whether a few values serve all the rows, as types do and names don't."""
        return 2 * len(self.values) <= len(self.cells)

    @cached_property
    def scheme(self) -> str:
        starts = Counter(found[0] if (found := _SCHEME.match(cell)) else "" for cell in self.cells)
        return next((start for start, count in starts.items() if count >= 0.9 * len(self.cells)), "")

    def shared(self, other: "Contents") -> int:
        """Return how many values are in both columns."""
        return len(self.values & other.values)

    def is_few_beside(self, *others: "Contents") -> bool:
        counts = [len(other.values) for other in others]
        return self.repeats and 2 * len(self.values) <= min(counts) and 3 * len(self.values) <= max(counts)

    def kinship(self, other: "Contents") -> float:
        """Return how strongly two columns look like the two ends of edges; 0 for not at all.

        Integers meet by chance, so theirs count only where the two have one range and variety.
        """
        if self.is_data or other.is_data or self.is_numeric != other.is_numeric:
            return 0
        if not self.is_numeric:
            return self.shared(other) + 0.5 * (self.scheme == other.scheme != "")
        if not (self.integers and other.integers and self.shared(other)):
            return 0
        sizes = [(max(each.integers) + 1, len(each.values)) for each in (self, other)]
        return 0.25 * all(max(pair) <= 2 * min(pair) + 1 for pair in zip(*sizes, strict=True))


@dataclass
class Sample:
    """The names of a table's columns, if it has any, and its first rows as text."""

    where: str
    names: list[str] | None
    rows: list[list[str]]
    width: int
    conventional: bool = False
    """The table is of a kind whose columns have a fixed order, so there is nothing to doubt."""
    counted: bool = False
    """A line above the rows gives their number."""
    kept: frozenset[int] = frozenset()
    """The columns that are asked for as attributes."""
    _contents: dict[int, Contents] = field(default_factory=dict)

    def __getitem__(self, column: int) -> Contents:
        if column not in self._contents:
            self._contents[column] = Contents(self.cells(column))
        return self._contents[column]

    def cells(self, column: int) -> list[str]:
        return [row[column] for row in self.rows if column < len(row)]

    def name(self, column: int) -> str:
        return self.names[column] if self.names and column < len(self.names) else ""

    def attribute_names(self) -> list[str]:
        """Return each column's name, or its position where there is no header."""
        return self.names or [str(column + 1) for column in range(self.width)]

    def label(self, column: int) -> str:
        return repr(self.name(column)) if self.name(column) else f"column {column + 1}"

    def labels(self, columns: list[int]) -> str:
        more = f" and {len(columns) - 3} more" if len(columns) > 3 else ""
        return " and ".join(map(self.label, columns[:3])) + more

    def used(self) -> list[int]:
        """Return the columns that have a name or a value."""
        return [c for c in range(self.width) if self.name(c) or any(self.cells(c)) or not self.rows]

    def locate(self, chosen: Column, key: str) -> int:
        """Return the column that the setting `key` names."""
        names = self.names or []
        if isinstance(chosen, str) and (column := headers.locate(chosen, names)) is not None:
            return column
        if not str(chosen).isdecimal() and not names:
            problem = f"{key} is {chosen!r}, but there is no header. Give a position, counted from 1"
            raise InputError(f"{self.where}: {problem}")
        if not str(chosen).isdecimal():
            raise unknown("column", chosen, filter(None, names), f"{self.where}: {key}")
        if not 1 <= int(chosen) <= self.width:
            raise InputError(f"{self.where}: {key} is {chosen}, but the columns are 1 to {self.width}")
        return int(chosen) - 1
