"""Warnings of input that can be read, but probably not as its author meant."""

import re
import unicodedata
import warnings
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from ....errors import PineWarning
from ..tables import Tables
from .evidence import Sample
from .values import SPREADSHEET_ERROR, is_integer, is_number

# What a spreadsheet or a column of floats makes of integer ids.
_REFORMATTED = re.compile(
    rf"-?\d+[.,]0+|\d([.,]\d+)?[Ee]\+\d+|[1-9]\d{{0,2}}([,.'\s]\d{{3}})+|{SPREADSHEET_ERROR}"
)
_FIRST_EDGES = 1000


def warn(message: object) -> None:
    warnings.warn(str(message), PineWarning, stacklevel=2)


def doubt_ids(sample: Sample, columns: Sequence[int]) -> None:
    """Warn of ids among the first rows that look like other ids, but differ from them."""
    for column in columns:
        odd = [cell for cell in sample.cells(column) if cell and not is_integer(cell)]
        if odd and all(map(_REFORMATTED.fullmatch, odd)):
            problem = f"ids such as {odd[0]!r:.40} are read as text, so 1.0 and 1 would be two vertices"
            return warn(f"{sample.where}: {problem}. If they are integers, save them as plain digits")
    spellings: dict[str, str] = {}
    for cell in (cell for column in columns for cell in sample.cells(column)):
        seen = unicodedata.normalize("NFC", cell).replace("\xa0", " ").strip(" \t")
        if (other := spellings.setdefault(seen, cell)) != cell:
            problem = f"{other!a:.60} and {cell!a:.60} look alike, but are two ids"
            mend = "trim their blanks" if other.strip() == cell.strip() else "normalise the file to NFKC"
            return warn(f"{sample.where}: {problem}. To make them one, {mend}")


def doubt_ends(sample: Sample, source: int, target: int, is_chosen: bool) -> None:
    """Also warn where a column is missing, so that the weights have slid into the targets' place."""
    doubt_ids(sample, [source, target])
    sources, targets = sample.cells(source), [] if is_chosen else sample.cells(target)
    fractions = [cell for cell in targets if re.fullmatch(r"\d*\.\d*[1-9]\d*", cell)]
    if fractions and all(map(is_number, targets)) and not any("." in cell for cell in sources):
        problem = f"the targets, such as {fractions[0]!r:.40}, look like weights"
        warn(f"{sample.where}: {problem}. If they are ids, name their column in `columns`")


def doubt_overlap(edges: Tables, declared: Tables, where: object) -> None:
    """Warn if a vertex table describes no end of any edge."""
    vertices = declared.vertices
    if vertices is None or not len(vertices) or not len(edges.sources):
        return
    first = edges.sources.slice(0, _FIRST_EDGES)
    pairs = [(chunk, first) for chunk in vertices.chunks]
    pairs += [(ends, vertices) for ends in (edges.sources, edges.targets)]
    if not any(_meet(*pair) for pair in pairs):
        warn(
            f"{where}: none of its ids, such as {str(vertices[0])!r:.40}, is the end of an edge, such as "
            f"{str(first[0])!r:.40}. If the ids are in another column, set `vertex_columns: {{id: 2}}`"
        )


def _meet(ids: pa.Array | pa.ChunkedArray, others: pa.ChunkedArray) -> bool:
    if ids.type != others.type:
        ids, others = ids.cast(pa.string()), others.cast(pa.string())
    return bool(pc.any(pc.is_in(ids, value_set=others)).as_py())
