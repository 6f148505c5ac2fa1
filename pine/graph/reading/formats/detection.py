"""Which format a file has: by what it holds where that is plain, else by its name."""

import re

from ....errors import InputError
from ..columns.values import is_integer, is_number
from ..delimited.fields import Fields
from ..paths import WORDNET_FILES, is_npz, plain_name, suffix
from ..settings import Settings
from ..text.textfile import HEAD_BYTES, TextFile
from .matrix import find_shape
from .matrix_market import BANNER

LINE_BASED = ("N-Triples", "N-Quads")
_RDF_SUFFIXES = {
    **dict.fromkeys((".nt", ".ntriples"), "N-Triples"),
    **dict.fromkeys((".nq", ".nquads"), "N-Quads"),
    **dict.fromkeys((".ttl", ".turtle", ".n3"), "Turtle"),
    **dict.fromkeys((".rdf", ".rdfs", ".owl"), "RDF/XML"),
    ".trig": "TriG",
    ".jsonld": "JSON-LD",
}
_SUFFIXES = {
    **{f".{name}": name for name in ("mtx", "dimacs", "metis", "graphml", "parquet", "sif", "gexf")},
    **{".gr": "dimacs", ".pq": "parquet", ".adj": "adjacency", ".adjlist": "adjacency"},
    **dict.fromkeys(_RDF_SUFFIXES, "rdf"),
}
_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".e", ".edges", ".edgelist", ".el")

_RESOURCE = r"(?:<[^<>\s]*>|_:\S+)"
_STATEMENT = re.compile(rf'{_RESOURCE}\s*<[^<>\s]*>\s*(?:{_RESOURCE}|".*"\S*)\s*({_RESOURCE})?\s*\.\s*(#.*)?')
_DIRECTIVE = re.compile(r"(?i)@?(prefix\s+\S*:|base)\s*<")
_XML = re.compile(
    r"\s*<(\?xml|!--|!DOCTYPE|[\w:]+\s+[\w:]+\s*=|(\w+:)?(graphml|RDF|gexf|html)[\s>])", re.IGNORECASE
)
_EXPORT = "Save the graph as GraphML, or its edges as CSV or Parquet"
_BINARY = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0|(?s:.{257}ustar)": "an archive or a workbook inside another. Unpack it",
    rb"7z\xbc\xaf|Rar!\x1a": "a 7-Zip or RAR archive, which is not read. Unpack it",
    rb"\x80[\x02-\x05]": f"a Python pickle, which is never loaded. {_EXPORT}",
    rb"\x93NUMPY": "a NumPy array. Load it in Python and pass it to pine.read_graph",
    rb"ARROW1\0": "an Arrow or Feather file. Load it in Python and pass it to pine.read_graph",
    rb"MATLAB \d\.\d MAT": f"a MATLAB file, which is not read. {_EXPORT}",
    rb"\x89HDF": f"HDF5, which is not read. {_EXPORT}",
    rb"SQLite format 3": "an SQLite database. To be read it must be whole, unpacked, and alone in `edges`",
    rb"\xe2\x9b\xbe gt": f"graph-tool's own format, which is not read. {_EXPORT}",
}
_NOT_GRAPHS = {
    r"version https://git-lfs": "a Git LFS pointer, not the data. Run `git lfs pull`",
    r"(?i)\s*<(!doctype html|html)": "a web page. Download the raw file instead",
}
# Each format that is not read: how it starts, and the suffixes that are only ever its own.
_NOT_READ = {
    "a DOT drawing": (r"(\s*(//|#).*\n)*+\s*(strict\s+)?(di)?graph\b[^\n{]*\s?\{\s", ()),
    "a JSON list": (r'\s*\[\s*(\{\s*"|\[)', ()),
    "GDF": (r"(?i)\s*nodedef>", ()),
    "TGF": (r"(\d+ [^\d\s].*\n)++#\s*\n\d+ \d+", (".tgf",)),
    "UCINET's DL": (r"(?i)\s*dl[\s,]+n[rc]?\s*=", ()),
    "NetDraw's VNA": (r"(?i)\s*\*(node|tie) data", ()),
    "LEDA": (r"(#.*\n|\s)*+LEDA\.GRAPH", ()),
    "Tulip": (r"\s*\(tlp\s", ()),
    "SteinLib's STP": (r"(?i)\s*(33D32945|SECTION\s+(Graph|Comment))\b", ()),
    "OBO": (r"format-version:", ()),
    "graph6 or sparse6": (r">>(di)?(graph|sparse)6<<", (".g6", ".s6", ".d6")),
    "NetworkX's multiline adjacency list": (r"(#.*\n)*+(.+\W\d+\r?\n)++[^\s,]+[\s,]\{('.*)?\}\r?\n", ()),
    "LGL": (r"(?!)", (".lgl",)),
}
_OPENINGS = {
    "gexf": r"(?is)\s*(<[?!].*)?<gexf",
    "pajek": r"(?i)(%.*\n|\s)*+\*(vertices|network|partition|vector|permutation|cluster|hierarchy)\s",
    "gml": r"(#.*\n|\s)*+((Creator|Version)\s.*\s+)*graph\s*\[",
    "rdf": r'(?s)\s*[\[{].*"@(context|graph|id)"\s*:',
    "json": r'(```\w*\s|//.*\n|\s)*+\{\s*"',
}


def find_format(file: TextFile, settings: Settings) -> str:
    """Return one of the formats of `format:`, "npz", "sif", or "delimited" for an edge list or triples."""
    if file.magic.startswith(b"PAR1") and (file.binary or suffix(file.path) == ".parquet"):
        if settings.format not in ("auto", "parquet", "edgelist", "triples"):
            raise InputError(f"{file.path} is a Parquet file, but `format` is {settings.format}")
        return "parquet"
    if is_npz(file.magic):
        return "npz"
    for magic, what in _BINARY.items():
        if re.match(magic, file.magic):
            raise InputError(f"{file.path} is {what}")
    if file.binary and settings.format != "parquet" and suffix(file.path) not in _RDF_SUFFIXES:
        line = file.start.partition("\0")[0].count("\n") + 1
        problem = "there is a NUL byte, so the file is damaged, or in a binary format that is not read"
        raise InputError(f"{file.path}, line {line}: {problem}")
    if settings.format in ("edgelist", "triples"):
        return "delimited"
    if settings.format != "auto":
        return "matrix" if settings.format == "adjacency" and find_shape(file, settings) else settings.format
    if found := _by_content(file):
        return found
    if suffix(file.path) not in _RDF_SUFFIXES:
        _refuse_others(file)
    if plain_name(file.path).name in WORDNET_FILES:
        return "wordnet"
    named = _SUFFIXES.get(suffix(file.path))
    is_chosen = settings.columns.keys() - {"weight"}
    if named in (None, "adjacency") and not is_chosen and find_shape(file, settings):
        return "matrix"
    if named:
        return named
    if _XML.match(file.start):
        raise InputError(f"{file.path} is XML, but not GraphML, GEXF or RDF/XML")
    if suffix(file.path) in _TABLE_SUFFIXES or settings.delimiter or is_chosen:
        return "delimited"
    return _by_shape(file) or "delimited"


def _refuse_others(file: TextFile) -> None:
    for pattern, what in _NOT_GRAPHS.items():
        if re.match(pattern, file.start):
            raise InputError(f"{file.path} is {what}")
    for name, (pattern, suffixes) in _NOT_READ.items():
        if re.match(pattern, file.start) or suffix(file.path) in suffixes:
            raise InputError(f"{file.path} is {name}, which is not read. {_EXPORT}")


def _lines(file: TextFile) -> list[str]:
    """Return the first lines that are neither blank nor # comments."""
    lines = file.head().data[:100_000].decode(errors="replace").split("\n")
    return [line.strip() for line in lines if line.strip() and not line.lstrip().startswith("#")][:200]


def _by_content(file: TextFile) -> str | None:
    if BANNER.match(file.start):
        return "mtx"
    for format, opening in _OPENINGS.items():
        if re.match(opening, file.start) and suffix(file.path) not in _RDF_SUFFIXES:
            return format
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
    if rows and _is_metis(rows, suffix(file.path) == ".graph", len(file.head().data) <= HEAD_BYTES // 2):
        return "metis"
    if not rows or not all(
        is_integer(cell.rstrip(":")) and len(cell) < 21 for row in rows for cell in row[:50]
    ):
        return None
    widths = [len(row) for row in rows]
    is_even = len(set(widths)) == 1
    if all(row[0].endswith(":") for row in rows):
        return "adjacency"
    firsts = {row[0] for row in rows}
    if is_even or len(firsts) < len(rows) or max(widths) < 4:
        return None
    # With two widths, it takes more: several rows of each, and neighbours that have rows of their own.
    closed = all(cell in firsts for row in rows for cell in row)
    return "adjacency" if len(set(widths)) > 2 or (closed and min(map(widths.count, widths)) > 1) else None


def _is_metis(rows: list[list[str]], is_named: bool, is_whole: bool) -> bool:
    """Return whether the first row counts the vertices and the edges that the others list."""
    header, widths = rows[0], [len(row) for row in rows[1:]]
    if not 2 <= len(header) <= 4 or not all(re.fullmatch("[0-9]{1,20}", cell) for cell in header):
        return False
    step = 2 if len(header) > 2 and header[2].endswith("1") else 1
    if not all((is_number if step == 2 else is_integer)(cell) for row in rows for cell in row[:50]):
        return False
    vertices, entries = int(header[0]), 2 * step * int(header[1])
    adds_up = sum(widths) == entries and len(widths) <= vertices
    if not is_named:
        return adds_up and len(set(widths)) > 1
    # Where the first rows are all as wide as the header, that width must fit the counts.
    is_cut = not is_whole or len(rows) == 1000
    return (
        adds_up
        or set(widths) - {len(header)} != set()
        or (is_cut and len(widths) <= vertices <= entries / len(header) + 1 and _is_mutual(rows))
    )


def _is_mutual(rows: list[list[str]]) -> bool:
    """Return whether each of the first rows is listed by the neighbours that it lists."""
    listed = {(str(vertex), cell) for vertex, row in enumerate(rows[1:], 1) for cell in row}
    seen = {vertex for vertex, _ in listed}
    return all((other, vertex) in listed for vertex, other in listed if other in seen)


def rdf_syntax(file: TextFile, by_lines: bool = False) -> str:
    """Return which RDF syntax a file has. With `by_lines`, Turtle of a statement a line is N-Triples."""
    named = _RDF_SUFFIXES.get(suffix(file.path))
    named = None if by_lines and named == "Turtle" else named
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
