"""Reading and writing labels, bitmaps and edge lengths inside kernels."""

from typing import Any

import numpy as np

import pine

from .state import FAR, MATCHES, REACHED, Array, Labels

inline_kernel = pine.kernel(inline=True, allocates=False)
kernel = pine.kernel(allocates=False)


@inline_kernel
def unsigned(number: Any) -> Any:
    """Tell the compiler that a vertex is not negative, so that indexing with it needs no check."""
    return np.int64(np.uint32(number))


@inline_kernel
def has_bit(bitmap: Array, vertex: int) -> Any:
    return (bitmap[vertex >> 6] >> (vertex & 63)) & 1


@inline_kernel
def set_bit(bitmap: Array, vertex: int) -> None:
    bitmap[vertex >> 6] |= 1 << (vertex & 63)


@inline_kernel
def clear_bit(bitmap: Array, vertex: int) -> None:
    bitmap[vertex >> 6] &= ~(1 << (vertex & 63))


@inline_kernel
def length_of(weights: Array, edge: int, scale: float) -> Any:
    return np.int64(min(weights[edge] * scale + 0.5, FAR / 2)) if len(weights) else 1


@inline_kernel
def label_of(labels: Labels, keyword: int, vertex: int) -> Any:
    """Return the length of the best known path from a vertex to a keyword."""
    word, bit = vertex >> 6, vertex & 63
    if not (labels.bits[REACHED, keyword, word] >> bit) & 1:
        return FAR
    if (labels.bits[MATCHES, keyword, word] >> bit) & 1:
        return 0
    return labels.wide[keyword, vertex] if len(labels.wide) else np.int64(labels.narrow[keyword, vertex])


@inline_kernel
def write_label(labels: Labels, keyword: int, vertex: int, label: int) -> None:
    if len(labels.wide):
        labels.wide[keyword, vertex] = label
    else:
        labels.narrow[keyword, vertex] = label


@inline_kernel
def watermark_at(labels: Labels, keyword: int, vertex: int) -> Any:
    """A label up to this is exact, and any other vertex is at least this far from the keyword."""
    mark = labels.marks[keyword]
    return mark.watermark if vertex < labels.plan[0].inner else mark.mirror_watermark
