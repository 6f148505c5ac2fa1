"""The stretch of a vertex's text that shows why it matches a keyword."""

import re

from .rules import Term, WordRules
from .tokens import is_unspaced, with_parts

_LENGTH = 60
_LEAD = 20  # The most characters shown before the first matching word.


def excerpt(name: str, text: str, keyword: str, rules: WordRules) -> str:
    """Return the stretch of `text` with most of the keyword's words that `name` lacks, if it lacks any."""

    def found(wanted: set[Term], piece: str) -> set[Term]:
        return _found(wanted, piece, rules)

    wanted = set(rules.terms(keyword))
    wanted -= found(wanted, with_parts(name))
    best, most = "", 0
    for field in text.split("\t") if wanted else ():
        if len(found(wanted, field)) <= most:
            continue
        spans = _pieces(field)
        for place, (start, end) in enumerate(spans):
            if found(wanted, field[start:end]):
                stretch = _around(field, spans, place)
                if (count := len(found(wanted, stretch))) > most:
                    best, most = stretch, count
                if most == len(wanted):
                    return best
    return best


def _found(wanted: set[Term], text: str, rules: WordRules) -> set[Term]:
    stems = [stem for term in rules.terms(text) for stem in term]
    return {
        term
        for term in wanted
        if any(stem in stems for stem in term) or (is_unspaced(term[0]) and term[0] in " ".join(stems))
    }


def _pieces(field: str) -> list[tuple[int, int]]:
    """Cut at spaces. Where those are far apart cut at punctuation, and failing that into overlaps."""
    spans = []
    for run in re.finditer(r"\S+", field):
        parts = [run] if len(run[0]) <= _LENGTH else re.compile(r"[^\W_]+[+#]*").finditer(field, *run.span())
        for part in parts:
            start, end = part.span()
            if end - start > _LENGTH and not part[0].isascii():
                spans += [(at, min(at + _LENGTH - _LEAD, end)) for at in range(start, end, _LEAD // 2)]
            else:
                spans.append((start, end))
    return spans


def _around(field: str, spans: list[tuple[int, int]], place: int) -> str:
    if len(field) <= _LENGTH:
        return " ".join(field.split())
    start, end = spans[place]
    near = spans[max(place - _LENGTH, 0) : place + _LENGTH]
    lead = max(min(_LEAD, _LENGTH - (end - start)), _LENGTH - (len(field) - start), 0)
    first = min(low for low, _ in near if low >= start - lead)
    last = max([end, *(high for _, high in near if high <= first + _LENGTH)])
    return "…" * (first > spans[0][0]) + " ".join(field[first:last].split()) + "…" * (last < spans[-1][1])
