"""WordNet's database files: synsets are vertices, and pointers are edges.

A line is ``offset file type count word id ... count symbol offset type words ... | gloss``. Offsets are
unique only within a part of speech, so an id is both, as in ``02084071-n``.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...arrays.arrow import from_numpy, from_strings, scalar, to_numpy
from ..columns.values import as_integers, in_rows, matches, refuse
from ..combining import combine, edge_part, in_parallel, vertex_part
from ..delimited.fields import Fields
from ..settings import Settings
from ..tables import Tables
from ..text.textfile import Block, TextFile
from .size_line import checked

_POINTERS = {
    "!": "antonym",
    "@": "hypernym",
    "@i": "instance hypernym",
    "~": "hyponym",
    "~i": "instance hyponym",
    "#m": "member holonym",
    "#s": "substance holonym",
    "#p": "part holonym",
    "%m": "member meronym",
    "%s": "substance meronym",
    "%p": "part meronym",
    "=": "attribute",
    "+": "derivationally related form",
    ";c": "topic domain",
    "-c": "topic domain member",
    ";r": "region domain",
    "-r": "region domain member",
    ";u": "usage domain",
    "-u": "usage domain member",
    "*": "entailment",
    ">": "cause",
    "^": "also see",
    "$": "verb group",
    "&": "similar to",
    "<": "participle of",
    "\\": "pertainym",
}
_NOT_A_SYNSET = "the line is not a whole WordNet synset"


def read_wordnet(file: TextFile, settings: Settings) -> Tables:
    return combine(in_parallel(_read_block, file.blocks()), settings.direction(), "WordNet")


def _read_block(block: Block) -> Tables:
    rows = Fields(block)
    is_licence = rows.text[rows.offsets] == ord(" ")
    return checked(rows.keep((rows.counts > 0) & ~is_licence), _read_synsets)


def _read_synsets(rows: Fields) -> Tables:
    is_synset = matches(rows.column(0), r"\d{8}") & matches(rows.column(3), "[0-9a-f]{2}")
    refuse(~is_synset, lambda _: _NOT_A_SYNSET)
    words = to_numpy(_join("", scalar("0x"), rows.column(3)).cast(pa.int64()))
    refuse(rows.counts < 5 + 2 * words, lambda _: _NOT_A_SYNSET)
    pointers = as_integers(rows.take(rows.first + 4 + 2 * words), "pointer count")
    refuse((pointers < 0) | ((rows.counts - 5 - 2 * words) // 4 < pointers), lambda _: _NOT_A_SYNSET)
    ids = _ids(rows.column(0), rows.column(2))

    owners, numbers = rows.spread(5 + 2 * words, pointers, 4)
    with in_rows(owners):
        symbols, offsets, kinds = (rows.take(numbers + field) for field in range(3))
        refuse(~matches(offsets, r"\d{8}"), lambda _: _NOT_A_SYNSET)
    symbols = symbols.dictionary_encode()
    names = from_strings(_POINTERS.get(symbol, symbol) for symbol in symbols.dictionary.to_pylist())
    relations = pa.DictionaryArray.from_arrays(symbols.indices, names)
    edges = edge_part(ids.take(from_numpy(owners)), _ids(offsets, kinds), None, relations)

    owners, numbers = rows.spread(4, words, 2)
    with in_rows(owners):
        lemmas = rows.take(numbers)
    # An adjective may end in its position, such as (p) for predicate.
    lemmas = pc.replace_substring(pc.replace_substring_regex(lemmas, r"\((a|p|ip)\)$", ""), "_", " ")
    bounds = from_numpy(np.concatenate([[0], np.cumsum(words)]).astype(np.int32))
    synonyms = pc.binary_join(pa.ListArray.from_arrays(bounds, lemmas), scalar("\t"))
    glosses = pc.replace_substring_regex(rows.joined(4, " "), r"^[^|]*\|? ?", "", max_replacements=1)
    return combine([edges, vertex_part(ids, _join("\t", synonyms, glosses))])


def _ids(offsets: pa.Array, kinds: pa.Array) -> pa.Array:
    return _join("-", offsets, pc.replace_substring(kinds, "s", "a"))  # satellites are adjectives


def _join(separator: str, *columns: pa.Array) -> pa.Array:
    return pc.binary_join_element_wise(*columns, scalar(separator))
