"""NumPy's archives: a SciPy sparse matrix, a square array, or an array of edges."""

import tokenize
import zipfile
import zlib
from collections.abc import Mapping

import numpy as np

from ....errors import InputError
from ...arrays import Array
from ..attributes.choosing import as_pieces
from ..attributes.from_python import typed_column
from ..columns.python_values import as_column, from_matrix
from ..columns.values import BadRows, as_ids, as_weights
from ..combining import combine, edge_part
from ..settings import Settings
from ..tables import Tables
from ..text.textfile import TextFile
from .size_line import MAX_UNTOUCHED_VERTICES

_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, tokenize.TokenError, OSError, EOFError, RuntimeError, SyntaxError),
    *(ValueError, LookupError, TypeError, AttributeError),
)
_EDGE_ARRAYS = ("edge_index", "edges", "edge_list")
_WEIGHT_ARRAYS = ("edge_weight", "edge_weights", "weights", "weight")


def read_npz(file: TextFile, settings: Settings) -> Tables:
    try:
        with np.load(file.stored, allow_pickle=False) as arrays:
            return _read(arrays, settings)
    except BadRows as bad:
        raise InputError(f"{file.path}, edge {bad.rows[0]}: {bad.problem}") from None
    except InputError as error:
        raise InputError(f"{file.path}: {error}") from None
    except _DAMAGE as error:
        raise InputError(f"{file.path} is damaged, or is not a graph's .npz ({error})") from None


def _read(arrays: Mapping[str, Array], settings: Settings) -> Tables:
    # A data set's archive has its features beside the graph, with a prefix for each.
    prefixes = [name.removesuffix("shape") for name in arrays if name.endswith("shape")]
    prefixes = [prefix for prefix in prefixes if len(prefixes) == 1 or prefix.lower().startswith("adj")]
    if len(prefixes) == 1:
        return _read_sparse(arrays, prefixes[0], settings)
    name = next((name for name in _EDGE_ARRAYS if name in arrays), None)
    if name is None and len(arrays) != 1:
        listed = ", ".join(list(arrays)[:8])
        raise InputError(f"which of its arrays ({listed}) is the graph? Pass that one to pine.read_graph")
    array = arrays[name or next(iter(arrays))]
    is_square = array.ndim == 2 and array.shape[0] == array.shape[1]
    if name is None and is_square and settings.format != "edgelist":
        rows, columns = np.nonzero(array)
        return from_matrix(array.shape, rows, columns, array[rows, columns], settings, "NumPy matrix")
    if array.ndim == 2 and len(array) == 2 and (name == "edge_index" or array.shape[1] > 3):
        array = array.T
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise InputError(f"an array of the shape {array.shape} is neither square nor a list of edges")
    edges = edge_part(as_ids(as_column(array[:, 0]), "source"), as_ids(as_column(array[:, 1]), "target"))
    weights = next((arrays[name] for name in _WEIGHT_ARRAYS if name in arrays), array[:, 2:]).reshape(-1)
    if len(weights) not in (0, len(array)):
        raise InputError(f"there are {len(weights):,} weights for {len(array):,} edges")
    if len(weights) and not settings.ignores_weights:
        edges.weights = as_weights(as_column(weights))
    if settings.edge_attributes:
        others = {key: arrays[key] for key in arrays if name is not None and key != name}
        fitting = {key: typed_column(other) for key, other in others.items() if other.shape == (len(array),)}
        edges.edge_attributes = as_pieces(settings.edge_attributes, fitting)
    return combine([edges], settings.direction(), "NumPy edges")


def _read_sparse(arrays: Mapping[str, Array], prefix: str, settings: Settings) -> Tables:
    layout = arrays[f"{prefix}format"].astype(str).item() if f"{prefix}format" in arrays else "csr"
    shape, values = tuple(arrays[f"{prefix}shape"].tolist()), arrays[f"{prefix}data"]
    if layout == "coo" and f"{prefix}coords" in arrays:
        rows, columns = arrays[f"{prefix}coords"]
    elif layout == "coo":
        rows, columns = arrays[f"{prefix}row"], arrays[f"{prefix}col"]
    elif layout in ("csr", "csc"):
        columns, offsets = arrays[f"{prefix}indices"], arrays[f"{prefix}indptr"]
        rows = np.searchsorted(offsets, np.arange(len(columns)), "right") - 1
        rows, columns = (rows, columns) if layout == "csr" else (columns, rows)
    else:
        raise InputError(f"a matrix in SciPy's {layout} layout is not read. Save its .tocsr()")
    if max(shape) > MAX_UNTOUCHED_VERTICES + 2 * len(values):
        raise InputError(f"the limit is {MAX_UNTOUCHED_VERTICES:,} more vertices than the edges can touch")
    places = np.ravel_multi_index((rows, columns), shape)
    if (places[1:] <= places[:-1]).any():  # Entries that repeat add up, as SciPy means them to.
        places, same = np.unique(places, return_inverse=True)
        values = np.bincount(same, values).astype(bool if values.dtype == bool else float)
        rows, columns = np.unravel_index(places, shape)
    return from_matrix(shape, rows, columns, values, settings, "SciPy matrix")
