import random

import numpy as np
import pytest
from graph_oracle import treat_as_large

from pine.graph.arrays import csr, id_order, interning
from pine.graph.arrays.strings import Strings


def listed(rows):
    columns = [csr.sources_of(rows.offsets), *(column for column in rows[1:] if len(column))]
    return list(zip(*(column.tolist() for column in columns), strict=True))


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("seed", range(16))
def test_rows_keep_the_best_of_parallel_edges(monkeypatch, seed, large):
    if large:
        treat_as_large(monkeypatch.setattr)
    rng = np.random.default_rng(seed)
    size, count = [1, 9, 300, 400_000][seed // 4], 1500
    pool = rng.integers(0, size, 40, np.int32)
    columns = {"sources": rng.choice(pool, count), "targets": rng.choice(pool, count)}
    if seed & 1:
        columns["weights"] = rng.choice([0, 0.5, 3], count)
    if seed & 2:
        columns["relations"] = rng.integers(0, 4, count, np.int32)
    edges = sorted(zip(*(column.tolist() for column in columns.values()), strict=True))
    best = sorted({edge[:2]: edge for edge in reversed(edges)}.values())
    rows = csr.compress(csr.EdgeList(**columns), size)
    assert listed(csr.transpose(rows, size)) == sorted((v, u, *rest) for u, v, *rest in best)
    assert listed(rows) == best and len(rows.offsets) == size + 1


@pytest.mark.parametrize("bits", [22, 23, 53, 54, 62])
def test_keys_of_any_width_sort_stably(bits):
    keys = np.random.default_rng(0).choice([0, 5, 2**bits - 1, 2 ** (bits - 1)], 1000)
    ordered, order = csr._sort(keys.copy())
    assert order.tolist() == sorted(range(1000), key=keys.__getitem__)
    assert ordered.tolist() == sorted(keys)


@pytest.mark.parametrize("colliding", [False, True])
def test_the_interner_numbers_strings_as_a_dict_does(monkeypatch, colliding):
    monkeypatch.setattr(interning, "_STRINGS_A_BLOCK", 50)
    if colliding:
        make_keys = interning._make_keys

        def make_equal_hashes(offsets, words, mask, heads, tails, homes):
            make_keys(offsets, words, mask, heads, tails, homes)
            heads[tails < 0], homes[:] = -1, interning._SLOT * mask

        monkeypatch.setattr(interning, "_make_keys", make_equal_hashes)
    rng = random.Random(0)
    strings = ["".join(rng.choices("a\0é", [30, 1, 1], k=rng.randrange(27))) for _ in range(3000)]
    interner, numbers = interning.Interner(), {}
    for some in (strings[:1], [], strings[1:]):
        expected = [numbers.setdefault(string, len(numbers)) for string in some]
        assert interner.number(Strings.from_list(some)).tolist() == expected
    assert interner.strings().pick(range(len(numbers))) == list(numbers)


@pytest.mark.parametrize("start", ["", "http://x.org/é"])
def test_many_strings_sort_by_code_point(monkeypatch, start):
    monkeypatch.setattr(id_order, "_STRINGS_FOR_ARROW", 0)
    rng = random.Random(1)
    strings = list(
        {start + "".join(rng.choices("a\0éè", [9, 1, 1, 1], k=rng.randrange(14))): 0 for _ in range(900)}
    )
    order = id_order._ascending(Strings.from_list(strings).to_arrow())
    assert [strings[place] for place in order] == sorted(strings)
