"""Which two columns are the ends of the edges, where no setting or known name says.

The first two are usual, or the first and third around a relation. Another pair takes their place where
its ids recur and one of the usual columns is unfit to be an end. Evidence short of that is a doubt.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from ....errors import InputError
from . import headers
from .evidence import ENOUGH_ROWS, Sample

Pair = tuple[int, int]
_WIDEST = 32  # How many columns are compared with each other.
_MANY_ROWS = 20
_VARIED = 0.8  # Of the rows of an edge list, more than this share have ends that no earlier row has.


class Ends(NamedTuple):
    chosen: Pair
    rival: Pair | None = None
    """A second reading that the rows allow."""


def find_ends(sample: Sample, free: Sequence[int], may_be_triples: bool) -> Ends:
    """Choose among three or more columns."""
    is_triples = may_be_triples and _second_is_relation(sample, free)
    usual = (free[0], free[2 if is_triples else 1])
    if sample.conventional or not sample.rows or _may_be_tree(sample, free):
        return Ends(usual)
    doubt = None
    is_weighted_list = all(sample[column].is_time for column in free[3:])
    for rival, is_named in _rivals(sample, free[:_WIDEST], usual):
        unfit = [column for column in usual if column not in rival and _is_unfit(sample, column, rival)]
        if unfit and is_named:
            return Ends(rival, next((pair for pair in _twins(sample, free) if pair != rival), None))
        if unfit and not sample[rival[0]].is_numeric:
            return Ends(rival)
        if unfit:  # Integers prove little, so they only raise a doubt, unless the usual ends can't be ids.
            return Ends(rival, usual) if any(sample[c].is_data for c in unfit) else Ends(usual, rival)
        are_types = all(sample[column].is_few_beside(sample[usual[0]]) for column in rival)
        may_be_weight = sample[rival[0]].is_numeric and not is_named and is_weighted_list
        if not (doubt or are_types or may_be_weight or _recur(sample, usual)):
            doubt = rival
    if doubt and is_triples and doubt == (free[0], free[1]):
        raise _relation_unclear(sample, free)
    if doubt:
        return Ends(usual, doubt)
    if len(free) > 3 and _is_numbered_statement(sample, free):
        return Ends((free[1], free[3]))
    return Ends(usual, None if _recur(sample, usual) else _rival_by_counts(sample, free[:3], usual))


def _may_be_tree(sample: Sample, free: Sequence[int]) -> bool:
    """Return whether the rows may be child, parent and weight, which nothing tells from numbered edges."""
    child, parent, weight = (sample[column] for column in free[:3])
    are_numbers = child.integers and parent.integers and weight.is_numeric and not child.is_time
    is_told = _twins(sample, free) or headers.plain(sample.name(free[0])) in ("row", "idx")
    return bool(are_numbers) and child.is_unique and len(free) == 3 and not is_told


def _rival_by_counts(sample: Sample, columns: Sequence[int], usual: Pair) -> Pair | None:
    """Where no ids are seen to recur: an edge's ends seldom come twice together, and relations are few."""
    first, second, third = (sample[column] for column in columns)
    around, last = (columns[0], columns[2]), (columns[1], columns[2])

    def is_more_varied(pair: Pair) -> bool:
        usual_pairs, pairs = (len(set(zip(*map(sample.cells, p), strict=False))) for p in (usual, pair))
        return usual_pairs < _VARIED * len(sample.rows) < pairs

    if len(sample.rows) < _MANY_ROWS or third.is_data or third.is_time:
        return None
    is_few = usual == around and not third.is_numeric and 4 * len(third.values) < len(second.values)
    if is_few and (not second.repeats or is_more_varied((columns[0], columns[1]))):
        raise _relation_unclear(sample, columns)
    if usual != around and not (second.integers and third.integers):
        return None
    low, high = sorted(max(column.integers, default=0) for column in (second, third))
    has_relation_first = first.is_few_beside(second, third) and not first.is_grouped
    if usual == around:
        return last if has_relation_first else None
    if (has_relation_first and high <= 2 * low) or (first.is_time and not second.is_time):
        return last
    return around if second.is_few_beside(third) and is_more_varied(around) else None


def _recur(sample: Sample, pair: Pair) -> bool:
    source, target = (sample[end] for end in pair)
    if source.integers and target.integers and len(sample.rows) >= ENOUGH_ROWS:
        return source.kinship(target) > 0
    return source.shared(target) > 0


def _twins(sample: Sample, free: Sequence[int]) -> list[Pair]:
    pairs = headers.twins(sample.names or [])
    return [pair for pair in pairs if set(pair) <= set(free) and not sample[pair[0]].is_data]


def _second_is_relation(sample: Sample, columns: Sequence[int]) -> bool:
    """Return whether the second column is text between two ids, rather than an id before a weight."""
    first, second, third = (sample[column] for column in columns[:3])
    if not third.cells or second.is_numeric or third.is_data:
        return bool(third.cells) and not (second.is_numeric or third.is_numeric) and _is_verb(sample, columns)
    if not third.is_numeric:
        return not (third.numbers and first.shared(second) and not first.shared(third))
    if not first.shared(second) and first.shared(third) and third.numbers < 1:
        return True  # many tails are years or the like, but some are heads
    return bool(first.integers and third.integers and not second.numbers)


def _is_verb(sample: Sample, columns: Sequence[int]) -> bool:
    """Return whether text before a date is a relation, as in ``ada born 1815-12-10``."""
    first, second = sample[columns[0]], sample[columns[1]]
    return not first.kinship(second) and (second.repeats or len(sample.rows) < ENOUGH_ROWS)


def _rivals(sample: Sample, free: Sequence[int], usual: Pair) -> list[tuple[Pair, bool]]:
    """Return the pairs that look more like ends than the usual one, best first, and if their names say so."""

    def kinship(pair: Pair) -> float:
        return sample[pair[0]].kinship(sample[pair[1]])

    named = _twins(sample, free)
    if usual in named:
        return []
    bar = 2 * kinship(usual) if kinship(usual) >= 1 or not sample[usual[0]].is_numeric else 0
    alike = [pair for pair in combinations(free, 2) if pair != usual and kinship(pair) > bar]
    alike.sort(key=kinship, reverse=True)
    return [(pair, pair in named) for pair in named + alike]


def _is_unfit(sample: Sample, column: int, ends: Pair) -> bool:
    """Return whether a column looks like something said of the edges between `ends`."""
    contents, (source, target) = sample[column], (sample[end] for end in ends)
    is_apart = not contents.shared(source) and not contents.shared(target)
    if headers.describes_edge(sample.name(column)) or contents.is_data or (contents.is_time and is_apart):
        return True
    is_enough = len(sample.rows) >= ENOUGH_ROWS
    if source.is_numeric:
        if contents.counts_rows:
            return is_enough and not source.is_unique and column < ends[1]
        if not contents.is_numeric and contents.is_unique and column < ends[1]:
            return is_enough and not source.is_unique
        if column < ends[0] and contents.is_grouped:
            return False
        return is_enough and len(contents.values) > 1 and contents.is_few_beside(source, target)
    if not is_apart:
        return is_enough and contents.is_few_beside(source, target)
    if contents.is_numeric and contents.counts_rows:
        return True
    has_own_scheme = source.scheme == target.scheme != "" and contents.scheme != source.scheme
    if has_own_scheme and (source.shared(target) or column < ends[0]):
        return True
    is_key = column < ends[0] and contents.is_unique and source.shared(target) > 1
    return is_enough and (is_key or contents.is_few_beside(source, target))


def _is_numbered_statement(sample: Sample, free: Sequence[int]) -> bool:
    """Return whether each row is an id of its own, and then a head, a relation and a tail."""
    key, head, relation, tail = (sample[column] for column in free[:4])
    is_key = key.is_unique and (key.counts_rows or key.scheme not in ("", head.scheme, tail.scheme))
    are_text = not (head.is_numeric or relation.is_numeric or tail.is_numeric)
    return is_key and are_text and len(relation.values) < max(len(head.values), len(tail.values))


def _relation_unclear(sample: Sample, free: Sequence[int]) -> InputError:
    row = ", ".join(f"{sample[column].cells[0]!r:.40}" for column in free[:3])
    problem = f"the rows, such as {row}, may have their relation second or third"
    mend = "`format: triples` for head, relation, tail, or `format: edgelist` for source, target, relation"
    return InputError(f"{sample.where}: {problem}. Set {mend}")
