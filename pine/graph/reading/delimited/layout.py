"""All that must be known of delimited files before any share of their rows is read."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

from ....errors import InputError
from ..attributes.choosing import Kept, choose
from ..columns import headers
from ..columns.choosing import CHOOSE, edge_roles, vertex_roles
from ..columns.conversion import Conversion, declared_direction
from ..columns.evidence import Sample
from ..columns.mixed_rows import has_literals, literal_rows, rows_without_ends
from ..columns.roles import EdgeRoles
from ..columns.suspect_ids import doubt_ends, doubt_ids, warn
from ..columns.values import WITHOUT_WEIGHTS, decimal_mark, is_number
from ..paths import companion, suffix
from ..settings import DELIMITER_NAMES, Settings, Wanted
from ..text.textfile import TextFile
from .dialect import Dialect, find_dialect

_NOT_EDGES = {
    *("node", "nodes", "vertex", "vertices", "entity", "entities", "names", "mapping", "content"),
    *("feat", "features", "label", "labels", "attributes", "num", "target", "notes"),
}


@dataclass
class Layout:
    file: TextFile
    dialect: Dialect
    conversion: Conversion
    description: list[str]

    def first_edge(self) -> str:
        roles = self.conversion.roles
        return roles.first_remark(self.dialect.sample) if isinstance(roles, EdgeRoles) else ""


def find_layouts(
    edges: list[TextFile], vertices: list[TextFile], settings: Settings, gathered: bool
) -> list[Layout]:
    """Return the layouts of the edge files, then of the vertex files.

    Among several edge files, one with the header of a vertex file is taken for that, so that one glob
    can name a whole Gephi or Neo4j export.
    """
    strays = [file for file in edges if len(edges) > 1 and _holds_vertices(file, settings, len(edges))]
    if gathered:
        edges = _without_other_sheets([file for file in edges if file not in strays], settings)
        _refuse_other_tables(edges, settings)
    layouts: list[Layout] = []
    for file in edges:
        if file not in strays:
            layouts += _edge_layout(file, settings, layouts[-1] if layouts else None, len(edges))
    if gathered:
        _doubt_unlike(layouts)
    delimiter = layouts[0].dialect.delimiter if layouts else "\t"
    previous = None
    for file in strays + vertices:
        dialect = find_dialect(file, settings, True, delimiter, len(strays + vertices))
        previous = _inherit_header(dialect, previous)
        if dialect.sample.width:
            roles = vertex_roles(dialect.sample, settings.vertex_columns)
            doubt_ids(dialect.sample, [roles.id])
            header = "a header" if dialect.sample.names else "no header"
            kept = _attributes(settings.vertex_attributes, [roles.id], dialect, settings, file)
            conversion = Conversion(roles, attributes=kept)
            layouts.append(Layout(file, dialect, conversion, [f"vertices with {header}"]))
    _separate_id_spaces(layouts)
    return layouts


def _holds_vertices(file: TextFile, settings: Settings, files: int) -> bool:
    if settings.columns.keys() & {"source", "target"} or not re.search("(?i)id", file.start):
        return False
    names = find_dialect(file, replace(settings, vertex_header=True), True, files=files).sample.names
    return headers.is_vertex_header(names or [])


def _names_edges(file: TextFile, settings: Settings) -> bool:
    return headers.edge_ends(find_dialect(file, settings, False).sample.names or []) is not None


def _without_other_sheets(files: list[TextFile], settings: Settings) -> list[TextFile]:
    """Leave out a workbook's notes and sums, where other sheets have the header of edges."""
    sheets = [file for file in files if re.fullmatch(r"\.(xls.?|ods)", suffix(file.path.parent))]
    others = [sheet for sheet in sheets if not _names_edges(sheet, settings)]
    if len(others) == len(sheets):
        return files
    for sheet in others:
        warn(f"{sheet.path} has no header of edges, and was left out. To choose sheets, list them as `edges`")
    return [file for file in files if file not in others]


def _refuse_other_tables(files: list[TextFile], settings: Settings) -> None:
    """Stop where a folder holds, beside its edges, tables that are named as something else."""
    words = {file: set(re.findall("[a-z]+", file.path.name.lower())) for file in files}
    common = set.intersection(*words.values()) if files else set()
    others = [file for file in files if (words[file] - common) & _NOT_EDGES]
    others = [file for file in others if not _names_edges(file, settings)]
    likely = [file for file in files if file not in others]
    likely.sort(key=lambda file: not any(word.startswith(("edge", "link", "train")) for word in words[file]))
    if others and likely:
        raise InputError(
            f"{others[0].path} does not look like edges, but lies among them. If {likely[0].path} has the "
            "edges, name it as `edges`. Files that are listed one by one are all read"
        )


def _doubt_unlike(layouts: list[Layout]) -> None:
    """Warn where a folder's tables differ, and no header says that each holds edges."""
    for first, other in pairwise(layout.dialect.sample for layout in layouts):
        are_named = all(headers.edge_ends(each.names or []) for each in (first, other))
        if (first.width, first.names) != (other.width, other.names) and not are_named:
            problem = f"{other.where} has other columns than {first.where}, but both were read as edges"
            return warn(f"{problem}. Name the files that you mean, in a list, as `edges`")


def _inherit_header(dialect: Dialect, previous: Dialect | None) -> Dialect:
    """Give a file without a header that of the file before it: a split file, or a Neo4j header file."""
    sample = dialect.sample
    if previous and not sample.names and previous.sample.width == sample.width:
        sample.names = previous.sample.names
    return dialect


def _edge_layout(file: TextFile, settings: Settings, previous: Layout | None, files: int) -> list[Layout]:
    dialect = find_dialect(file, settings, False, files=files)
    sample = _inherit_header(dialect, previous.dialect if previous else None).sample
    if not sample.width:
        return []
    if sample.width == 1:
        problem = f"{(sample.names or sample.rows[0])[0]!r:.60} is one field, but an edge needs two"
        start = 0 if sample.names else dialect.start
        raise file.head().error(start, f"{problem}. Set `delimiter` or `format`")
    _refuse_vertex_file(sample, settings)
    is_konect = any(re.match(r"%\s*(sym|bip|asym)\b", comment) for comment in dialect.comments[:1])
    sample.conventional = is_konect or suffix(file.path) == ".e"
    roles = edge_roles(sample, settings)
    declared = _declared_in_comments(dialect.comments, file)
    declared = declared_direction(sample, roles) if declared is None else declared
    conversion = Conversion(roles, settings.direction(declared), settings.directed is not None)
    if not dialect.attributes:
        ends = [roles.source, roles.target]
        conversion.attributes = _attributes(settings.edge_attributes, ends, dialect, settings, file)
    if roles.weight is not None:
        conversion.decimal = settings.decimal or _find_decimal(sample, roles.weight, dialect, file)
        if not sample.names and not settings.columns:
            conversion.advice = f"For head, relation, tail, set `format: triples`. {WITHOUT_WEIGHTS}"
    name = DELIMITER_NAMES.get(dialect.delimiter, repr(dialect.delimiter))
    description = [roles.kind(), f"{name}-separated", _header_remark(sample)]
    if dialect.title_lines:
        description.append("title skipped")
    if conversion.decimal == ",":
        description.append("decimal comma")
    if dialect.comments and re.match(r"%\s*bip\b", dialect.comments[0]):
        conversion.prefixes = {roles.source: "left:", roles.target: "right:"}
        description.append("bipartite with ids left:N and right:N")
    if has_literals(sample):
        conversion.vertex_rows = literal_rows(roles, settings.vertex_attributes)
    else:
        conversion.vertex_rows = rows_without_ends(sample, roles, settings)
    if conversion.vertex_rows:
        return [Layout(file, dialect, conversion, [*description, "with rows that describe vertices"])]
    doubt_ends(sample, roles.source, roles.target, "target" in settings.columns)
    return [Layout(file, dialect, conversion, description + roles.remarks(sample))]


def _attributes(
    wanted: Wanted, ids: list[int], dialect: Dialect, settings: Settings, file: TextFile
) -> list[Kept]:
    sample = dialect.sample

    def decimal(column: int) -> str:
        if settings.decimal or sample[column].numbers < 1 or sample[column].is_time:
            return settings.decimal or ""
        mark = _find_decimal(sample, column, dialect, file, "value")
        # Without a comma, 10.0.0.100 is an address and not a number in groups.
        return "" if mark == "," and not any("," in cell for cell in sample.cells(column)) else mark or ""

    return [Kept(name, at, decimal(at)) for name, at, _ in choose(wanted, sample.attribute_names(), ids)]


def _header_remark(sample: Sample) -> str:
    """Show a header whose names we don't know, in case it was meant as an edge."""
    if not sample.names:
        return "no header"
    return "header" if headers.edge_ends(sample.names) else f"header {' '.join(sample.names)[:40]!r}"


def _refuse_vertex_file(sample: Sample, settings: Settings) -> None:
    names = sample.names
    if names and headers.is_vertex_header(names) and not settings.columns and settings.format == "auto":
        raise InputError(
            f"{sample.where}: the header {', '.join(names)[:80]!r} is that of a vertex file. "
            f"Give it as `vertices`, or choose its source and target with {CHOOSE}"
        )


def _declared_in_comments(comments: list[str], file: TextFile) -> bool | None:
    """Return the direction that SNAP or KONECT comments, or Graphalytics properties, declare."""
    for comment in comments:
        if kind := re.match(r"#\s*(un)?directed\b(?! edge)|%\s*(sym|bip|asym)\b", comment, re.IGNORECASE):
            return not kind[1] and kind[2] in (None, "asym")
    if suffix(file.path) == ".e" and (properties := companion(file.stored, ".properties")):
        stated = re.search(rb"(?im)^[^#\n]*?\.directed\s*=\s*(true|false)", TextFile(properties).head().data)
        return stated[1].lower() == b"true" if stated else None
    return None


def _find_decimal(
    sample: Sample, column: int, dialect: Dialect, file: TextFile, role: str = "weight"
) -> str | None:
    """Return the decimal mark that a column's first numbers show."""
    marked = [cell for cell in sample.cells(column) if is_number(cell) and re.search("[.,]", cell)]
    if mark := decimal_mark(marked):
        return mark
    semicolons = dialect.delimiter == ";"
    if semicolons and marked and all("," in cell for cell in marked):
        return ","
    if semicolons and marked:
        head = file.head()
        problem = f"the {role} {marked[0]!r} may have a decimal point or a thousands mark"
        position = head.data.find(marked[0].encode(), dialect.start)
        raise head.error(position, f"{problem}. Set `decimal: point` or `decimal: comma`")
    return ".," if semicolons else None


def _separate_id_spaces(layouts: list[Layout]) -> None:
    """Where Neo4j files use several ID spaces, put each id's space before it."""
    spaces = [
        {column: headers.id_space(layout.dialect.sample.name(column)) for column in _id_columns(layout)}
        for layout in layouts
    ]
    if len({space for named in spaces for space in named.values()} - {""}) < 2:
        return
    for layout, named in zip(layouts, spaces, strict=True):
        prefixes = {column: f"{space}:" for column, space in named.items() if space}
        layout.conversion = replace(layout.conversion, prefixes=prefixes)
        if isinstance(layout.conversion.roles, EdgeRoles):
            layout.description.append("ids as Space:id")


def _id_columns(layout: Layout) -> list[int]:
    roles = layout.conversion.roles
    return [roles.source, roles.target] if isinstance(roles, EdgeRoles) else [roles.id]
