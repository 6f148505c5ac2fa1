"""The quick way through a large file's blocks of plain rows."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from ..columns.conversion import Columns
from ..columns.values import BadRows
from ..text.textfile import Block

# Below this much text, compiling the scanner would cost more than it saves.
LARGE_BYTES = 8 << 20
_USUAL_COMPRESSION = 4

Result = TypeVar("Result")


def read_plain(
    block: Block, delimiter: str, width: int, wanted: Sequence[int], convert: Callable[[Columns], Result]
) -> Result | None:
    """Convert the block's wanted columns. None leaves it to `Fields`, which can say what is wrong."""
    if block.file.size * (_USUAL_COMPRESSION if block.file.compressed else 1) < LARGE_BYTES:
        return None
    from .scanner import scan

    columns = scan(block.data, delimiter, width, wanted)
    try:
        return None if columns is None else convert(columns.__getitem__)
    except BadRows:
        return None
