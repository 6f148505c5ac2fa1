"""What the names in a header mean."""

import re
from collections.abc import Mapping, Sequence
from itertools import product

_ENDS = (
    ("source", "target"),
    *(("src", target) for target in ("dst", "dest", "tgt", "trg", "target")),
    *product(("source", "origin"), ("destination", "dest")),
    *(("from", "to"), ("head", "tail"), ("subject", "object"), ("subj", "obj"), ("start", "end")),
    *(("sender", "receiver"), ("sender", "recipient"), ("parent", "child")),
)
# These could as well be the ids of a first edge, so they never show that a row is a header.
_LETTER_ENDS = (("u", "v"), ("s", "t"), ("s", "o"), ("h", "t"), ("i", "j"))
_TWIN_MARKS = {"1": "2", "a": "b", "x": "y", "left": "right", "from": "to", "source": "target"}
_FILLER = re.compile(r"^(node|vertex|entity|id)+(?=.)|(?<=.)(node|vertex|entity|id|name|index|idx)+$")
_NEO4J = re.compile(r".*:(ID|START_ID|END_ID)\s*(?:\((.*)\))?\s*(?:\{.*\})?", re.IGNORECASE)

WEIGHTS = ("weight", "weights", "edgeweight", "cost", "distance", "dist", "length", "w")
RELATIONS = (
    *("relation", "relationship", "predicate", "rel", "pred", "relationtype", "edgetype", "edgelabel"),
    *("labele", "interaction", "label", "type", "kind"),
)
# Gephi's exports are in the language of its user.
GEPHI_TYPES = ("type", "typ", "tipo", "тип", "类型")
GEPHI_WEIGHTS = ("poids", "gewicht", "peso", "вес", "权重")
DIRECTED = "directed|orientée?|gerichtet|dirigid[ao]|direcionad[ao]|ориентированн..|有向的?"
UNDIRECTED = f"(un|non[ -]|no |não[ -]|не)({DIRECTED})|[无無]向的?|mutual"
NOT_WEIGHTS = ("id", "edgeid", "key", "index", "timestamp", "date", "datetime", "year")
MOMENTS = r"(?i)time|date|year|stamp|epoch|season|since|when|created|updated|^ts?$|_(at|on|ts)$"
IDS = ("id", "nodeid", "vertexid", "entityid", "node", "vertex", "entity", "identifier", "uri", "iri", "key")
LABELS = ("label", "name", "title")
STAND_IN_LABELS = ("displayname", "fullname", "desc", "description", "code", "symbol")
TEXTS = (*LABELS, "text", "description", "keywords", "words")


def plain(name: str) -> str:
    """Return a name without its case, punctuation or Neo4j type: ``Edge Weight:float`` is ``edgeweight``."""
    return re.sub(r"[\W_]+", "", re.sub(r"(?<=.):\w+(\[\])?$", "", name).casefold())


def locate(name: str, names: Sequence[str]) -> int | None:
    """Return the column that a user names: exactly, else in any case, else without punctuation."""
    for same in (str, str.casefold, plain):
        if same(name) and same(name) in (known := list(map(same, names))):
            return known.index(same(name))
    return int(name) - 1 if name.isdecimal() and len(name) < 10 and 1 <= int(name) <= len(names) else None


def find(names: Sequence[str], wanted: Sequence[str], among: Sequence[int]) -> int | None:
    """Return the column that has the earliest of the `wanted` names."""
    known = {plain(names[column]): column for column in reversed(among)}
    return next((known[name] for name in wanted if name in known), None)


def neo4j_column(names: Sequence[str], kind: str) -> int | None:
    """Return the column marked ``:ID``, ``:START_ID`` or ``:END_ID``."""
    marks = [_NEO4J.fullmatch(name) if ":" in name else None for name in names]
    return next((column for column, mark in enumerate(marks) if mark and mark[1].upper() == kind), None)


def id_space(name: str) -> str:
    """Return the ID space of a Neo4j column, such as ``Stock`` for ``:START_ID(Stock)``."""
    mark = _NEO4J.fullmatch(name)
    return (mark[2] or "") if mark else ""


def edge_ends(names: Sequence[str], letters: bool = False) -> tuple[int, int] | None:
    """Return the source and target columns, if the names tell them."""
    start, end = neo4j_column(names, "START_ID"), neo4j_column(names, "END_ID")
    if start is not None and end is not None:
        return start, end
    if "_start" in names and "_end" in names:
        return names.index("_start"), names.index("_end")
    exact = [plain(name) for name in names]
    stems = [_FILLER.sub("", name) for name in exact]
    for known in (exact, stems):
        for source, target in _ENDS + (_LETTER_ENDS if letters else ()):
            if source in known and target in known:
                return known.index(source), known.index(target)
    for source, target in _ENDS:  # from_station and to_station
        for column, name in enumerate(exact):
            if re.match(rf"(?i:{source})[_ .A-Z]", names[column]) and target + name[len(source) :] in exact:
                return column, exact.index(target + name[len(source) :])
    return None


def numbered_ends(names: Sequence[str]) -> tuple[int, int, str] | None:
    """Return two columns named like ``node1`` and ``node2``, or ``gene_a`` and ``gene_b``, and their stem."""
    lower = [name.casefold() for name in names]
    for column, name in enumerate(lower):
        if mark := re.fullmatch(r"([^\W\d]+[ .]?)(1|(?<=[_ .])a)([_ ]?id)?", name):
            twin = mark[1] + {"1": "2", "a": "b"}[mark[2]] + (mark[3] or "")
            if twin in lower:
                return column, lower.index(twin), mark[1]
    return None


def twins(names: Sequence[str]) -> list[tuple[int, int]]:
    """Return the pairs of columns whose names differ in one mark, as ``x_id`` and ``y_id`` do."""
    words = [tuple(re.findall(r"[^\W\d_]+|\d+", name.casefold())) for name in names[:512]]
    places = {name: column for column, name in reversed(list(enumerate(words)))}
    return [
        (column, places[twin])
        for column, name in enumerate(words)
        for at, mark in enumerate(name)
        if mark in _TWIN_MARKS and len(name) > 1
        if (twin := (*name[:at], _TWIN_MARKS[mark], *name[at + 1 :])) in places
    ]


def describes_edge(name: str) -> bool:
    return plain(name) in (*RELATIONS, *WEIGHTS, "timestamp", "date") or "relation" in plain(name)


def is_edge_type(name: str) -> bool:
    """Return whether this is what a graph database calls an edge's relation."""
    return name in ("_type", "~label") or name.upper().endswith(":TYPE")


def has_properties(names: Sequence[str]) -> bool:
    """Return whether this is a Neo4j header, whose other columns are properties in no order."""
    return neo4j_column(names, "START_ID") is not None or "_start" in names


def is_index(name: str) -> bool:
    """Return whether this is what pandas or R call the row numbers that they export."""
    return re.fullmatch(r"|Unnamed: \d+|__index_level_\d+__", name) is not None


def is_class(name: str) -> bool:
    """Return whether this is what a graph database calls a vertex's label, which is its type."""
    return name in ("~label", "_labels", "labelV") or name.upper().endswith(":LABEL")


def is_id_name(name: str) -> bool:
    return plain(name) in IDS or re.fullmatch(r"(?i:[^\W\d]+[_ ]id)|[a-z]+(Id|ID)", name) is not None


def is_vertex_header(names: Sequence[str]) -> bool:
    """Return whether the names surely head a vertex file, and not an edge list."""
    if edge_ends(names) or ((numbered := numbered_ends(names)) and plain(numbered[2]) in IDS):
        return False
    known = set(map(plain, names))
    return neo4j_column(names, "ID") is not None or bool(known & set(IDS) and known & set(TEXTS))


def edge_attributes(names: Sequence[str], chosen: Mapping[str, object]) -> tuple[str, str]:
    """Return which of an edge's attributes are its weight and its relation, or "" for none."""

    def pick(role: str, wanted: Sequence[str]) -> str:
        if role in chosen:
            return str(chosen[role] or "")
        place = find(names, wanted, range(len(names)))
        return "" if place is None else names[place]

    return pick("weight", WEIGHTS[:1]), pick("relation", RELATIONS)
