"""Builds a fragment's indexes of words and of fields.

Arrow cuts the text at ASCII punctuation and spaces. A piece of ASCII letters and digits is then a
word as it stands; only the distinct other pieces go through the full rules, in Python.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Array, csr
from ..arrays.arrow import from_numpy, scalar, to_numpy
from ..arrays.id_order import number_sorted, sort_numbered
from ..arrays.memory import give_back
from ..arrays.strings import Strings, offsets_of
from .fields import LAST_PLACE
from .lookup import entries_of
from .rules import WordRules
from .tokens import HUMPS, SIGNS, accented_words, count_words, index_terms, split_words

_BYTES_A_BLOCK = 1 << 21
_CLEANED = bytes(
    byte if byte >= 128 or chr(byte) in SIGNS else ord((split_words(chr(byte)) or " ")[0])
    for byte in range(256)
)


def build_word_index(ids: Strings, texts: Strings | None, rules: WordRules) -> dict[str, Array]:
    """Return the arrays of a `WordIndex`."""
    words, postings, spellings = _invert(*_cut(_searched(ids, texts, rules)), rules)
    arrays = {
        "word_offsets": words.offsets,
        "word_bytes": words.data,
        "prefixes": words.prefixes(),
        "offsets": postings.offsets,
        "vertices": postings.neighbors,
    }
    if spellings is not None:
        arrays |= {"spelling_offsets": spellings.offsets, "spelling_bytes": spellings.data}
    return arrays


def build_field_index(ids: Strings, texts: Strings | None, rules: WordRules) -> dict[str, Array]:
    """Return the arrays of a `FieldIndex`. Its words have the numbers that the `WordIndex` gives them."""
    searched = _searched(ids, texts, rules)
    is_start = np.append(searched.data == ord("\t"), True)
    is_start[searched.offsets] = True
    starts = np.flatnonzero(is_start)
    owners = (searched.offsets.searchsorted(starts[:-1], "right") - 1).astype(np.int32)
    pieces, occurrences = _cut(Strings(starts, searched.data))
    occurrences.relations, lengths = _places(pieces, occurrences, len(owners))
    postings = _invert(pieces, occurrences, rules)[1]
    # A text that has no name begins with a tab.
    is_name = (starts[:-1] == searched.offsets[owners]) & (searched.data[starts[:-1]] != ord("\t"))
    return {
        "offsets": postings.offsets,
        "fields": postings.neighbors,
        "places": postings.relations.astype(np.uint8, copy=False),
        "owners": owners,
        "lengths": lengths,
        "repeats": (lengths - np.bincount(postings.neighbors, minlength=len(owners)))
        .clip(0)
        .astype(np.uint8),
        "is_name": is_name,
    }


def _places(pieces: pa.Array, occurrences: csr.EdgeList, fields: int) -> tuple[Array, Array]:
    """Return how many words come before each occurrence in its field, and how many each field has."""
    sizes = to_numpy(pc.ascii_is_alnum(pieces)).astype(np.int32)
    sizes[sizes == 0] = list(map(count_words, pieces.filter(from_numpy(sizes == 0)).to_pylist()))
    before = offsets_of(sizes[occurrences.sources])
    firsts = before[offsets_of(np.bincount(occurrences.targets, minlength=fields))]
    places = before[:-1]
    places -= firsts[occurrences.targets]
    return places.clip(max=LAST_PLACE).astype(np.uint8), np.diff(firsts).clip(max=LAST_PLACE).astype(np.uint8)


def _invert(
    pieces: pa.Array, occurrences: csr.EdgeList, rules: WordRules
) -> tuple[Strings, csr.Adjacency, Strings | None]:
    """Return the sorted words, the texts that have each, and under `stem` a spelling of each."""
    pieces, occurrences = _apply_full_rules(pieces, occurrences.release(), rules)
    spellings = None
    if rules.stem:
        pieces, occurrences, spellings = _stemmed(pieces, occurrences, rules)
    words = Strings.from_arrow(pieces)
    offsets, texts, weights, places = csr.compress(occurrences, len(words))
    # Punctuation at either end of a text leaves an empty piece, which sorts first.
    first = int(len(words) > 0 and words[0] == "")
    start = offsets[first]
    return (
        Strings(words.offsets[first:], words.data),
        csr.Adjacency(offsets[first:] - start, texts[start:], weights, places[start:]),
        None if spellings is None else Strings(spellings.offsets[first:], spellings.data),
    )


def all_with_parts(ids: pa.Array) -> pa.Array:
    """Return `tokens.with_parts` of each id."""
    if Strings.from_arrow(ids).data.max(initial=0) <= ord("9"):
        return ids
    humped = pc.match_substring_regex(ids, "|".join(HUMPS))
    if not to_numpy(humped).any():
        return ids
    whole = parts = ids.filter(humped)
    for hump in HUMPS:
        parts = pc.replace_substring_regex(parts, hump, r"\1 \2")
    return pc.replace_with_mask(ids, humped, _joined(whole, parts))


def _joined(left: pa.Array, right: pa.Array) -> pa.Array:
    return pc.binary_join_element_wise(left, right, scalar("\t").cast(left.type))


def _searched(ids: Strings, texts: Strings | None, rules: WordRules) -> Strings:
    """Return `lookup.searched` of each vertex."""
    if texts is not None and np.diff(texts.offsets).all() and not rules.search_ids:
        return texts
    searched = all_with_parts(ids.to_arrow())
    if texts is not None:
        own = _joined(texts.to_arrow(), searched) if rules.search_ids else texts.to_arrow()
        searched = pc.if_else(from_numpy(np.diff(texts.offsets) > 0), own, searched)
    return Strings.from_arrow(searched)


def _stemmed(
    words: pa.Array, occurrences: csr.EdgeList, rules: WordRules
) -> tuple[pa.Array, csr.EdgeList, Strings]:
    """Replace words by their stems. Also return each stem's commonest word, for suggestions to show."""
    each = Strings.from_list(rules.stems(words.to_pylist())).to_arrow()
    stems, (numbers,) = number_sorted([pa.chunked_array([each])])
    order = np.lexsort((-np.bincount(occurrences.sources, minlength=len(words)), numbers))
    commonest = order[np.searchsorted(numbers[order], np.arange(len(stems)))]
    spellings = Strings.from_arrow(words).take(commonest)
    return stems, replace(occurrences, sources=numbers[occurrences.sources]), spellings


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


def _apply_full_rules(
    pieces: pa.Array, occurrences: csr.EdgeList, rules: WordRules
) -> tuple[pa.Array, csr.EdgeList]:
    """Replace each piece that is not a word as it stands by the terms that it holds."""
    is_other = pc.and_(pc.invert(pc.ascii_is_alnum(pieces)), pc.binary_length(pieces).cast(pa.bool_()))
    plain = ~to_numpy(is_other)
    if plain.all():
        return pieces, occurrences
    terms = [
        index_terms(piece) + (accented_words(piece) if rules.stem else [])
        for piece in pieces.filter(is_other).to_pylist()
    ]
    flat = Strings.from_list(term for some in terms for term in some).to_arrow()
    words, (of_plain, of_terms) = number_sorted(
        [pa.chunked_array([c]) for c in (pieces.filter(pc.invert(is_other)), flat)]
    )
    lengths = np.ones(len(pieces), np.int32)
    lengths[~plain] = [len(some) for some in terms]
    from_plain = np.repeat(plain, lengths)
    numbers = np.empty(len(from_plain), np.int32)
    numbers[from_plain], numbers[~from_plain] = of_plain, of_terms
    offsets = offsets_of(lengths)
    blocks = np.array_split(occurrences.sources, len(occurrences.sources) // _BYTES_A_BLOCK + 1)
    sources = np.concatenate([numbers[entries_of(offsets, block)] for block in blocks])
    repeats = lengths[occurrences.sources]
    others = {
        name: np.repeat(each, repeats) for name, each in occurrences.columns().items() if name != "sources"
    }
    return words, csr.EdgeList.of(others | {"sources": sources})
