"""From ids, which are text, back to the objects that a user made them from."""

import contextlib
from collections.abc import Iterable
from typing import Any


def own_ids(texts: Any, ids: Iterable[Any] | None) -> list[Any]:
    """Return the object among `ids` that each text was made from, or the text itself."""
    own = {} if ids is None else {str(each): each for each in ids}
    return [own.get(text, text) for text in texts.to_pylist()]


def as_integers(texts: Any) -> Any:
    """Return ids as integers if that loses nothing, and otherwise as they are."""
    import pyarrow as pa

    with contextlib.suppress(pa.ArrowInvalid):
        integers = texts.cast(pa.int64())
        if integers.cast(texts.type).equals(texts):
            return integers
    return texts


def id_index(keys: Any) -> Any:
    """Return a data frame's index, of what `own_ids` or `as_integers` gave."""
    import pandas as pd

    return pd.Index(keys if isinstance(keys, list) else keys.to_pandas(), name="id", tupleize_cols=False)


def pandas_column(column: Any) -> Any:
    """Convert an Arrow column. Integers and booleans stay so where some are missing."""
    import pandas as pd
    import pyarrow as pa

    nullable = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}
    return column.to_pandas(types_mapper=nullable.get if column.null_count else None).array
