"""Builds a fragment's word index.

Arrow cuts the text at ASCII punctuation and spaces. An ASCII piece is then a
word as it stands; only the distinct other pieces go through the full rules, in Python.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Array, csr
from ..arrays.arrow import from_numpy, to_numpy
from ..arrays.id_order import number_sorted, sort_numbered
from ..arrays.memory import give_back
from ..arrays.strings import Strings, offsets_of
from .lookup import entries_of
from .tokens import index_terms, split_words

_BYTES_A_BLOCK = 1 << 21
_CLEANED = bytes(ord((split_words(chr(byte)) or " ")[0]) if byte < 128 else byte for byte in range(256))


def build_word_index(ids: Strings, texts: Strings | None) -> dict[str, Array]:
    """Return the arrays of a `WordIndex`. A vertex without text takes its words from its id."""
    if texts is not None and not np.diff(texts.offsets).all():
        has_text = from_numpy(np.diff(texts.offsets)).cast(pa.bool_())
        texts = Strings.from_arrow(pc.if_else(has_text, texts.to_arrow(), ids.to_arrow()))
    pieces, occurrences = _cut(ids if texts is None else texts)
    if not pc.all(pc.string_is_ascii(pieces), min_count=0).as_py():
        pieces, occurrences = _apply_full_rules(pieces, occurrences)
    words = Strings.from_arrow(pieces)
    postings = csr.compress(occurrences, len(words))
    # Punctuation at either end of a text leaves an empty piece, which sorts first.
    first = int(len(words) > 0 and words[0] == "")
    words = Strings(words.offsets[first:], words.data)
    return {
        "word_offsets": words.offsets,
        "word_bytes": words.data,
        "prefixes": _prefixes(words),
        "offsets": postings.offsets[first:] - postings.offsets[first],
        "vertices": postings.neighbors[postings.offsets[first] :],
    }


def _cut(texts: Strings) -> tuple[pa.Array, csr.EdgeList]:
    """Return the sorted distinct pieces, and an edge from a piece to each vertex that has it."""
    if len(texts.data) < _BYTES_A_BLOCK:
        (split,) = _split_blocks(texts)
        pieces, codes = number_sorted([pa.chunked_array([split.flatten()])])
        lengths = [to_numpy(pc.list_value_length(split))]
    else:
        from ..arrays.interning import Interner

        interner, codes, lengths = Interner(), [], []
        for split in _split_blocks(texts):
            codes.append(interner.number(Strings.from_arrow(split.flatten())))
            lengths.append(to_numpy(pc.list_value_length(split)))
        pieces = sort_numbered(interner.strings().to_arrow(), codes)
    sources = np.concatenate(codes)
    codes.clear()
    give_back()
    return pieces, csr.EdgeList(sources, csr.sources_of(offsets_of(np.concatenate(lengths))))


def _split_blocks(texts: Strings) -> Iterator[pa.ListArray]:
    """Yield each text's pieces, for a few texts at a time."""
    cuts = np.searchsorted(texts.offsets[:-1], np.arange(0, len(texts.data) + 1, _BYTES_A_BLOCK)).tolist()
    for start, end in pairwise([*cuts, len(texts)]):
        offsets = texts.offsets[start : end + 1]
        cleaned = texts.data[offsets[0] : offsets[-1]].tobytes().translate(_CLEANED)
        block = Strings(offsets - offsets[0], np.frombuffer(cleaned, np.uint8))
        yield pc.ascii_split_whitespace(block.to_arrow())


def _apply_full_rules(pieces: pa.Array, occurrences: csr.EdgeList) -> tuple[pa.Array, csr.EdgeList]:
    """Replace each piece that is not ASCII by the terms that it holds."""
    is_ascii = pc.string_is_ascii(pieces)
    plain = to_numpy(is_ascii)
    terms = [index_terms(piece) for piece in pieces.filter(pc.invert(is_ascii)).to_pylist()]
    flat = Strings.from_list(term for some in terms for term in some).to_arrow()
    words, (of_plain, of_terms) = number_sorted(
        [pa.chunked_array([c]) for c in (pieces.filter(is_ascii), flat)]
    )
    lengths = np.ones(len(pieces), np.int32)
    lengths[~plain] = [len(some) for some in terms]
    from_plain = np.repeat(plain, lengths)
    numbers = np.empty(len(from_plain), np.int32)
    numbers[from_plain], numbers[~from_plain] = of_plain, of_terms
    offsets = offsets_of(lengths)
    blocks = np.array_split(occurrences.sources, len(occurrences.sources) // _BYTES_A_BLOCK + 1)
    sources = np.concatenate([numbers[entries_of(offsets, block)] for block in blocks])
    return words, csr.EdgeList(sources, np.repeat(occurrences.targets, lengths[occurrences.sources]))


def _prefixes(words: Strings) -> Array:
    """Return each word's first eight bytes as a number, which sorts as the words do."""
    prefixes = np.zeros(len(words), np.uint64)
    for byte in range(8):
        places = words.offsets[:-1] + byte
        prefixes <<= np.uint64(8)
        prefixes |= words.data.take(places, mode="clip") * (places < words.offsets[1:])
    return prefixes
