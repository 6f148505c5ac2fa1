"""RDF: resources are vertices, and literals and the IRI's local name are their text."""

import io
import re
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyoxigraph import BlankNode, Literal, NamedNode, Quad, RdfFormat, parse

from ....errors import InputError
from ...arrays.arrow import from_strings, scalar, to_numpy
from ...words.indexing import all_with_parts
from ..attributes.statements import pieces_by_predicate
from ..columns.values import as_texts
from ..combining import SkipCount, Skipped, combine, counted, edge_part, vertex_part
from ..settings import Settings, Wanted
from ..tables import Tables
from ..text.decoding import not_utf8
from ..text.nesting import JSON, TOO_DEEP, TRIPLE_TERMS, is_too_deep, within_depth
from ..text.textfile import Block, Span, TextFile
from ..text.xml_parser import XmlParser, without_declaration
from .detection import LINE_BASED, rdf_syntax

_SYNTAXES = {
    "N-Triples": RdfFormat.N_TRIPLES,
    "N-Quads": RdfFormat.N_QUADS,
    "Turtle": RdfFormat.TURTLE,
    "TriG": RdfFormat.TRIG,
    "RDF/XML": RdfFormat.RDF_XML,
    "JSON-LD": RdfFormat.JSON_LD,
}
# Relative IRIs need some base. This one is taken off again, so ids don't depend on where the file lies.
_ROOT = "pine-relative://base"
_BASE = f"{_ROOT}/~/"
_BATCH = 50_000

# The order in which a vertex's texts join. The first is its name.
_LABEL, _OTHER_NAME, _SHARED_NAME, _FOREIGN_NAME, _LOCAL_NAME, _LITERAL = range(1, 7)
# Linked data puts titles after these, and a title may hold a slash, as AC/DC does.
_SLASHED_TITLE = r"/(?:resource|wiki|page)/([^a-z/#][^/#]*/[^#]*[^/#])$"
_NAMING = {
    "http://www.w3.org/2000/01/rdf-schema#label": _LABEL,
    "http://www.w3.org/2004/02/skos/core#prefLabel": _OTHER_NAME,
    "http://xmlns.com/foaf/0.1/name": _OTHER_NAME,
    "http://schema.org/name": _OTHER_NAME,
    "https://schema.org/name": _OTHER_NAME,
}


class _Converter:
    """Turns batches of one file's statements into parts."""

    def __init__(self, scope: str, line_based: bool, wanted: Wanted) -> None:
        self._wanted = wanted
        self.statements = 0
        self._scope = scope
        self._line_based = line_based
        self._anonymous: dict[str, str] = {}

    def _id(self, term: Any) -> str:
        if type(term) is NamedNode:
            return term.value
        if type(term) is not BlankNode:  # a triple term of RDF 1.2, or the literal in one
            return str(term) if type(term) is Literal else f"<<( {' '.join(map(self._id, term))} )>>"
        label = term.value
        # The parser labels `[]` at random. Numbering those in order gives the same ids on every run.
        if not self._line_based and re.fullmatch("[0-9a-f]{20,32}", label):
            label = self._anonymous.setdefault(label, f"[{len(self._anonymous) + 1}]")
        return f"_:{self._scope}{label}"

    def convert(self, quads: Iterable[Quad]) -> Tables:
        sources, predicates, targets, owners, texts, ranks = [], [], [], [], [], []
        name, properties = self._id, []
        for quad in quads:
            value = quad.object
            if type(value) is Literal:
                rank = _NAMING.get(quad.predicate.value, _LITERAL)
                if rank != _LITERAL and (value.language or "en").partition("-")[0] != "en":
                    rank = _SHARED_NAME if value.language == "mul" else _FOREIGN_NAME
                owners.append(name(quad.subject))
                texts.append(value.value)
                if self._wanted:
                    properties.append(quad.predicate.value)
                ranks.append(rank if value.value.strip() else _LITERAL)
            else:
                sources.append(name(quad.subject))
                predicates.append(quad.predicate.value)
                targets.append(name(value))
        self.statements += len(sources) + len(owners)
        encoded = self._ids(predicates).dictionary_encode()
        relations = _local_names(encoded.dictionary).take(encoded.indices).dictionary_encode()
        part = edge_part(self._ids(sources), self._ids(targets), None, relations)
        part.vertices = pa.chunked_array([self._ids(owners)])
        part.texts = pa.chunked_array([as_texts([from_strings(texts)])])
        part.precedence = np.array(ranks, np.int8)
        if properties:
            names, ids = _local_names(self._ids(properties)), part.vertices.chunk(0)
            part.vertex_attributes = pieces_by_predicate(self._wanted, ids, names, from_strings(texts))
        return part

    def _ids(self, iris: list[str]) -> pa.Array:
        ids = from_strings(iris)
        if self._line_based:
            return ids
        ids = pc.replace_substring_regex(ids, f"^{_BASE}$", "<>")
        return pc.replace_substring_regex(ids, f"^{_ROOT}(/~/)?", "")


def _local_names(ids: pa.Array) -> pa.Array:
    """Return what follows the last / or # of each IRI, or the last : if it has neither."""
    names = pc.replace_substring_regex(
        pc.ascii_rtrim(ids, "/#"), r"^(.*[/#]|[^/#]*:)", "", max_replacements=1
    )
    if to_numpy(is_title := pc.match_substring_regex(ids, _SLASHED_TITLE)).any():
        titles = pc.replace_substring_regex(ids.filter(is_title), f"^.*?{_SLASHED_TITLE}", r"\1")
        names = pc.replace_with_mask(names, is_title, titles)
    escaped = pc.match_substring(names, "%")
    if to_numpy(escaped).any():
        plain = (" ".join(unquote(name).split()) for name in names.filter(escaped).to_pylist())
        names = pc.replace_with_mask(names, escaped, from_strings(plain))
    return names


def _named_resources(parts: list[Tables]) -> Iterator[Tables]:
    """Yield each resource once, with its local name. A blank node has none."""
    columns = [column for part in parts for column in (part.sources, part.targets, part.vertices)]
    chunks = [chunk.cast(pa.large_string()) for ids in columns if ids is not None for chunk in ids.chunks]
    resources = pc.unique(pa.chunked_array(chunks, pa.large_string()))
    for start in range(0, len(resources), _BATCH):
        # A copy, since a slice's offsets may lie past what 32 bits hold.
        ids = pa.concat_arrays([resources.slice(start, _BATCH)]).cast(pa.string())
        names = pc.if_else(pc.starts_with(ids, "_:"), scalar("\t"), all_with_parts(_local_names(ids)))
        yield replace(vertex_part(ids, names), precedence=np.full(len(ids), _LOCAL_NAME, np.int8))


def read_rdf(file: TextFile, syntax: str, settings: Settings, scope: str, span: Span, alone: bool) -> Tables:
    """Read the statements that belong to `span`. `scope` keeps this file's blank nodes from others'."""
    converter = _Converter(scope, syntax in LINE_BASED, settings.vertex_attributes)
    parts = [converter.convert([])]
    skipped = SkipCount()
    if syntax in LINE_BASED:
        for block in file.blocks(0, span):
            quads, bad = _parse_lines(block, syntax, settings.skip_bad_lines)
            parts.append(converter.convert(quads))
            skipped.add(bad)
    else:
        statements = _parse_document(file, syntax, settings.skip_bad_lines)
        while quads := list(islice(statements, _BATCH)):
            parts.append(converter.convert(quads))
    remarks = [counted(converter.statements, "triple"), *skipped.report()]
    description = ", ".join([f"RDF as {syntax}", *remarks * alone])
    return combine([*parts, *_named_resources(parts)], settings.direction(), description)


def _problem(error: Exception, syntax: str) -> str:
    reason = re.sub(r"^Parser error (at|between) line [^:]*: ", "", str(error.args[0]))
    return f"invalid {syntax}: {ascii(reason)[1:-1]:.200}"


def _parse_lines(block: Block, syntax: str, skip_bad_lines: bool) -> tuple[list[Quad], Skipped | None]:
    with suppress(SyntaxError, MemoryError):
        if not is_too_deep(block.data):
            return list(parse(block.data, _SYNTAXES[syntax])), None
    # The parser's own recovery can lose the good lines after a bad one, so each line is tried alone.
    quads: list[Quad] = []
    skipped = None
    position = 0
    for line in block.data.splitlines(keepends=True):
        try:
            if is_too_deep(line):
                raise SyntaxError(TOO_DEEP)
            quads += list(parse(line, _SYNTAXES[syntax]))
        except (SyntaxError, MemoryError) as error:
            problem = _bad_encoding(line) or _problem(error, syntax)
            if not skip_bad_lines:
                advice = "To skip and count such lines, set `skip_bad_lines: true`"
                raise block.error(position, f"{problem}. {advice}") from None
            skipped = skipped or Skipped(0, block, position, problem)
            skipped = skipped._replace(lines=skipped.lines + 1)
        position += len(line)
    return quads, skipped


def _bad_encoding(text: bytes) -> str | None:
    try:
        text.decode()
    except UnicodeDecodeError as error:
        return not_utf8(text[max(error.start - 20, 0) :].strip())
    return None


class _Stream(io.RawIOBase):
    """Hands pieces of text to the parser, and counts those that it has begun."""

    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces = pieces
        self._piece = io.BytesIO()
        self.pieces_begun = 0

    def read(self, size: int = -1) -> bytes:
        while not (data := self._piece.read(size)):
            piece = next(self._pieces, None)
            if piece is None:
                break
            self._piece = io.BytesIO(piece)
            self.pieces_begun += 1
        return data


def _parse_document(file: TextFile, syntax: str, skip_bad_lines: bool) -> Iterator[Quad]:
    def pieces() -> Iterator[bytes]:
        for number, (piece, _) in enumerate(file.pieces()):
            yield without_declaration(piece) if number == 0 else piece

    def lines() -> Iterator[bytes]:
        for block in file.blocks():
            yield from io.BytesIO(without_declaration(block.data) if block.offset == 0 else block.data)

    def statements(stream: Any) -> Iterator[Quad]:
        return parse(stream, _SYNTAXES[syntax], base_iri=_BASE)

    if syntax == "RDF/XML":
        parser = XmlParser(file)
        parser.limit_depth(lambda attributes: "Triple" in attributes.values())
        parser.run()
        text = pieces()
    elif syntax == "JSON-LD":  # Whole, since a piece may end inside a string.
        text = within_depth([file.read()], JSON, file.path)
    else:
        text = within_depth(pieces(), TRIPLE_TERMS, file.path)
    try:
        yield from statements(_Stream(text))
    except SyntaxError as error:
        line = error.lineno
        if line is None:  # fed one line at a time, the parser stops on the one that is wrong
            with suppress(SyntaxError):
                deque(statements(stream := _Stream(lines())), maxlen=0)
            line = stream.pieces_begun
        problem = _bad_encoding(next(islice(lines(), max(line - 1, 0), None), b"")) or _problem(error, syntax)
        if "dot is expected" in problem:
            problem += _unfinished_statement(list(islice(lines(), max(line - 5, 0), line - 1)), line)
        if skip_bad_lines:
            problem += ". `skip_bad_lines` needs a statement on each line, as in N-Triples"
        elif rdf_syntax(file, by_lines=True) in LINE_BASED:
            problem += ". To skip and count such lines, set `skip_bad_lines: true`"
        raise InputError(f"{file.path}, line {line}: {problem}") from None
    except MemoryError as error:
        raise InputError(f"{file.path}: a term is longer than the {syntax} parser allows ({error})") from None


def _unfinished_statement(above: list[bytes], line: int) -> str:
    """Point at a `;` before a blank line. The parser notices that slip only some lines further on."""
    for back in range(2, len(above) + 1):
        if above[-back].rstrip().endswith(b";") and not above[1 - back].strip():
            return f". Should line {line - back} end in `.`, not `;`?"
    return ""
