"""Which format a file has: by what it holds where that is plain, else by its name."""

import re

from ....errors import InputError
from ..columns.values import is_integer
from ..delimited.fields import Fields
from ..paths import WORDNET_FILES, plain_name, suffix
from ..settings import Settings
from ..text.textfile import TextFile
from .matrix_market import BANNER

LINE_BASED = ("N-Triples", "N-Quads")
_RDF_SUFFIXES = {
    ".nt": "N-Triples",
    ".ntriples": "N-Triples",
    ".nq": "N-Quads",
    ".nquads": "N-Quads",
    ".ttl": "Turtle",
    ".turtle": "Turtle",
    ".n3": "Turtle",
    ".trig": "TriG",
    ".rdf": "RDF/XML",
    ".rdfs": "RDF/XML",
    ".owl": "RDF/XML",
    ".jsonld": "JSON-LD",
}
_SUFFIXES = {
    ".mtx": "mtx",
    ".gr": "dimacs",
    ".dimacs": "dimacs",
    ".metis": "metis",
    ".graphml": "graphml",
    ".parquet": "parquet",
    ".pq": "parquet",
    ".adj": "adjacency",
    ".adjlist": "adjacency",
} | dict.fromkeys(_RDF_SUFFIXES, "rdf")
_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".e", ".edges", ".edgelist", ".el")

_RESOURCE = r"(?:<[^<>\s]*>|_:\S+)"
_STATEMENT = re.compile(rf'{_RESOURCE}\s*<[^<>\s]*>\s*(?:{_RESOURCE}|".*"\S*)\s*({_RESOURCE})?\s*\.\s*(#.*)?')
_DIRECTIVE = re.compile(r"(?i)@?(prefix\s+\S*:|base)\s*<")
_XML = re.compile(
    r"\s*<(\?xml|!--|!DOCTYPE|[\w:]+\s+[\w:]+\s*=|(\w+:)?(graphml|RDF|gexf|html)[\s>])", re.IGNORECASE
)
_EXPORT = "Save the graph as GraphML, or its edges as CSV or Parquet"
_BINARY = {
    rb"PK\x03\x04": "a zip archive or a spreadsheet. Unpack it, or save the sheet as CSV",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
    rb"(?s).{257}ustar": "a tar archive. Unpack it, and name the graph file in it",
    rb"\x80[\x02-\x05]": f"a Python pickle, which is never loaded. {_EXPORT}",
    rb"\x93NUMPY": "a NumPy array. Load it in Python and pass it to pine.read_graph",
}
_OTHER_TEXT = {
    r"version https://git-lfs": "a Git LFS pointer, not the data. Run `git lfs pull`",
    r"(?i)\s*<(!doctype html|html)": "a web page. Download the raw file instead",
    r"(?is)\s*<.*<gexf": f"GEXF, which is not read. {_EXPORT}",
    r"(?i)(%.*\n|\s)*\*(vertices|network)\s": f"a Pajek network, which is not read. {_EXPORT}",
    r"\s*(Creator\s.*\s+)?(Version\s.*\s+)?graph\s*\[": f"GML, which is not read. {_EXPORT}",
    r"\s*(strict\s+)?(di)?graph\b[^\n{]*\{\s": f"a DOT drawing, which is not read. {_EXPORT}",
    r'\s*(\[\s*)?\{\s*"|\s*\[\s*\[': f"JSON, which is not read. {_EXPORT}",
}


def find_format(file: TextFile, settings: Settings) -> str:
    """Return one of the formats of `format:`, or "delimited" for an edge list or triples."""
    if file.magic.startswith(b"PAR1") and (file.binary or suffix(file.path) == ".parquet"):
        if settings.format not in ("auto", "parquet", "edgelist", "triples"):
            raise InputError(f"{file.path} is a Parquet file, but `format` is {settings.format}")
        return "parquet"
    for magic, what in _BINARY.items():
        if re.match(magic, file.magic):
            raise InputError(f"{file.path} is {what}")
    if file.binary and settings.format != "parquet" and suffix(file.path) not in _RDF_SUFFIXES:
        line = file.start.partition("\0")[0].count("\n") + 1
        problem = "there is a NUL byte, so the file is damaged, or in a binary format that is not read"
        raise InputError(f"{file.path}, line {line}: {problem}")
    if settings.format != "auto":
        return "delimited" if settings.format in ("edgelist", "triples") else settings.format
    if found := _by_content(file):
        return found
    for pattern, what in _OTHER_TEXT.items():
        if re.match(pattern, file.start) and suffix(file.path) not in _RDF_SUFFIXES:
            raise InputError(f"{file.path} is {what}")
    if plain_name(file.path).name in WORDNET_FILES:
        return "wordnet"
    if suffix(file.path) in _SUFFIXES:
        return _SUFFIXES[suffix(file.path)]
    if _XML.match(file.start):
        raise InputError(f"{file.path} is XML, but neither GraphML nor RDF/XML")
    if suffix(file.path) in _TABLE_SUFFIXES or settings.delimiter or settings.columns.keys() - {"weight"}:
        return "delimited"
    return _by_shape(file) or "delimited"


def _lines(file: TextFile) -> list[str]:
    """Return the first lines that are neither blank nor # comments."""
    lines = file.head().data[:100_000].decode(errors="replace").split("\n")
    return [line.strip() for line in lines if line.strip() and not line.lstrip().startswith("#")][:200]


def _by_content(file: TextFile) -> str | None:
    if BANNER.match(file.start):
        return "mtx"
    if _XML.match(file.start):
        root = re.search(
            r"<(?:\w+:)?(graphml|RDF)[\s/>]", file.head().data[:100_000].decode(errors="replace")
        )
        return {"graphml": "graphml", "RDF": "rdf"}[root[1]] if root else None
    lines = _lines(file)
    if not lines:
        return None
    if _DIRECTIVE.match(lines[0]) or any(_STATEMENT.fullmatch(line[:5000]) for line in lines[:3]):
        return "rdf"
    if any(re.match(r"\d{8} \d\d [nvasr] [0-9a-f]{2} \S+ [0-9a-f] .*\|", line) for line in lines[:40]):
        return "wordnet"
    rows = [line for line in lines if not re.match(r"c(\s|$)", line)]
    if rows and re.fullmatch(r"p\s+[a-z]+\s+\d+\s+\d+", rows[0]) and all(map(_is_dimacs_row, rows[1:3])):
        return "dimacs"
    if rows and all(re.fullmatch(r"a\s+\d+\s+\d+\s+\S+", row) for row in rows[:3]):
        return "dimacs"
    return None


def _is_dimacs_row(line: str) -> bool:
    return re.match(r"([aenv]\s+)?\d+\s", line) is not None


def _by_shape(file: TextFile) -> str | None:
    """Tell METIS and adjacency lists from an edge list, which may have a few rows of the wrong width."""
    fields = Fields(file.head()).without_comments(b"#%")
    if len(set(fields.counts[:1000])) == 1 and suffix(file.path) != ".graph" and ":" not in file.start:
        return None  # the usual case, which need not be looked at cell by cell
    rows = [row.cells for row in fields.sample(1000)]
    if not rows or not all(
        is_integer(cell.rstrip(":")) and len(cell) < 21 for row in rows for cell in row[:50]
    ):
        return None
    widths = [len(row) for row in rows]
    is_even = len(set(widths)) == 1
    if all(row[0].endswith(":") for row in rows):
        return "adjacency"
    if 2 <= widths[0] <= 4 and all(cell.isdecimal() for cell in rows[0]):
        step = 2 if widths[0] > 2 and rows[0][2].endswith("1") else 1
        adds_up = sum(widths[1:]) == 2 * step * int(rows[0][1]) and len(rows) - 1 <= int(rows[0][0])
        if suffix(file.path) == ".graph" and (adds_up or not is_even):
            return "metis"
        if adds_up and len(set(widths[1:])) > 1:
            return "metis"
    firsts = {row[0] for row in rows}
    if is_even or len(firsts) < len(rows) or max(widths) < 4:
        return None
    # With two widths, it takes more: several rows of each, and neighbours that have rows of their own.
    closed = all(cell in firsts for row in rows for cell in row)
    return "adjacency" if len(set(widths)) > 2 or (closed and min(map(widths.count, widths)) > 1) else None


def rdf_syntax(file: TextFile) -> str:
    """Return which RDF syntax a file has."""
    named = _RDF_SUFFIXES.get(suffix(file.path))
    if _XML.match(file.start):
        return "RDF/XML"
    if named and named != "RDF/XML":  # .owl and .rdf files hold any syntax
        return named
    statements = [_STATEMENT.fullmatch(line[:5000]) for line in _lines(file)]
    if 2 * sum(map(bool, statements)) > len(statements) and not any(map(_DIRECTIVE.match, _lines(file))):
        absolute = all(re.match(r"<[a-zA-Z][\w+.-]*:|_:", match[0]) for match in statements if match)
        if any(match and match[1] for match in statements):
            return "N-Quads"
        return "N-Triples" if absolute else "Turtle"
    return "JSON-LD" if re.match(r'\s*(\[\s*)?\{\s*"', file.start) else "Turtle"
