"""Numbers distinct strings with a hash table that fetches ahead, which Arrow's own does not."""

import numpy as np

from ...compiled.intrinsics import prefetch
from ...compiled.kernel import kernel
from . import Array
from .strings import Strings, check_count

_STRINGS_A_BLOCK = 1 << 16
_AHEAD = 12
_PADDING = 16  # Bytes after the last string, since strings are read and written eight bytes at a time.
_MIXER = 0x2545F4914F6CDD1D
_SHORT = 15  # A string of up to this many bytes lies in its slot, so finding it takes one fetch from memory.
_SLOT = 3
"""A slot's words are a head, a tail and the string's number, with its length in the upper half.

A short string's head and tail are its bytes, and a mark that keeps the tail above 0. A long one's head is its
hash, and its tail says where its bytes start, counting down from -1. An empty slot's tail is 0.
"""


class Interner:
    """Gives each new string the next number."""

    def __init__(self) -> None:
        self._count = 0
        self._slots = np.zeros(0, np.int64)
        self._offsets = np.zeros(1, np.int64)
        self._data = np.empty(_PADDING, np.uint8)

    def strings(self) -> Strings:
        """Return the distinct strings so far, by number."""
        return Strings(self._offsets[: self._count + 1], self._data[: self._offsets[self._count]])

    def number(self, strings: Strings) -> Array:
        """Return each string's number."""
        numbers = np.empty(len(strings), np.int32)
        for start in range(0, len(strings), _STRINGS_A_BLOCK):
            offsets = strings.offsets[start : start + _STRINGS_A_BLOCK + 1]
            block = Strings(offsets - offsets[0], _padded(strings.data[offsets[0] : offsets[-1]]))
            self._reserve(block)
            self._count = self._insert(block, self._count, numbers[start : start + _STRINGS_A_BLOCK])
        return numbers

    def _insert(self, strings: Strings, count: int, numbers: Array) -> int:
        words, keys = _words(strings.data), np.empty((3, len(strings)), np.int64)
        heads, tails, homes = keys
        _make_keys(strings.offsets, words, len(self._slots) // _SLOT - 1, heads, tails, homes)
        table = self._slots, self._offsets, _words(self._data)
        return _look_up(strings.offsets, words, heads, tails, homes, *table, count, numbers)

    def _reserve(self, block: Strings) -> None:
        needed = self._count + len(block)
        check_count(needed)
        self._offsets = _at_least(self._offsets, needed + 1)
        self._data = _at_least(self._data, self._offsets[self._count] + len(block.data))
        if 3 * needed > 2 * (len(self._slots) // _SLOT):
            self._slots = np.zeros(_SLOT << (3 * needed // 2).bit_length(), np.int64)
            # Each known string is new to the empty table, and is copied onto itself.
            known = Strings(self._offsets[: self._count + 1], self._data)
            self._insert(known, 0, np.empty(self._count, np.int32))


def _padded(data: Array) -> Array:
    return np.concatenate([data, np.zeros(_PADDING, np.uint8)])


def _words(data: Array) -> Array:
    """View padded bytes so that element ``i`` is the eight that start at byte ``i``."""
    return np.ndarray(len(data) - 7, "<i8", data, strides=(1,))


def _at_least(array: Array, size: int) -> Array:
    if size <= len(array):
        return array
    larger = np.empty(2 * size, array.dtype)
    larger[: len(array)] = array
    return larger


@kernel(allocates=False)
def _make_keys(offsets: Array, words: Array, mask: int, heads: Array, tails: Array, homes: Array) -> None:
    """Give each string its head, its tail if it is short, and the first slot to try."""
    for row in range(len(heads)):
        start, end = offsets[row], offsets[row + 1]
        length = end - start
        if length < 8:
            head, tail = words[start] & ((1 << 8 * length) - 1), (length + 1) << 56
        elif length <= _SHORT:
            head, tail = words[start], words[start + 8] & ((1 << 8 * (length - 8)) - 1) | (length + 1) << 56
        else:
            head, tail = words[end - 8] + length, -1
            for at in range(start, end - 8, 8):
                head *= _MIXER
                head = (head ^ head >> 32) + words[at]
        mixed = (head ^ head >> 32) * _MIXER + tail
        mixed = (mixed ^ mixed >> 32) * _MIXER
        heads[row], tails[row], homes[row] = head, tail, _SLOT * (mixed >> 31 & mask)


@kernel(allocates=False)
def _look_up(
    offsets: Array,
    words: Array,
    heads: Array,
    tails: Array,
    homes: Array,
    slots: Array,
    known_offsets: Array,
    known_words: Array,
    count: int,
    numbers: Array,
) -> int:
    for row in range(len(heads)):
        if row + 2 * _AHEAD < len(heads):
            prefetch(slots, homes[row + 2 * _AHEAD])
            prefetch(slots, homes[row + 2 * _AHEAD] + 2 * _SLOT - 1)
            if tails[row + _AHEAD] < 0:
                soon = max(~slots[homes[row + _AHEAD] + 1], 0)
                # A prefetch counts in whole elements, whatever the strides.
                prefetch(known_words, soon >> 3)
                prefetch(known_words, (soon + offsets[row + _AHEAD + 1] - offsets[row + _AHEAD]) >> 3)
        start, length = offsets[row], offsets[row + 1] - offsets[row]
        slot = homes[row]
        while slots[slot + 1] != 0:
            if slots[slot] == heads[row] and slots[slot + 2] >> 32 == length:
                if length <= _SHORT:
                    difference = slots[slot + 1] ^ tails[row]
                else:
                    known = ~slots[slot + 1]
                    difference = known_words[known + length - 8] ^ words[start + length - 8]
                    for at in range(0, length - 8, 8):
                        difference |= known_words[known + at] ^ words[start + at]
                if difference == 0:
                    break
            slot = slot + _SLOT if slot + _SLOT < len(slots) else 0
        if slots[slot + 1] == 0:
            known = known_offsets[count]
            slots[slot], slots[slot + 2] = heads[row], length << 32 | count
            slots[slot + 1] = tails[row] if length <= _SHORT else ~known
            for at in range(0, length, 8):
                known_words[known + at] = words[start + at]
            known_offsets[count + 1] = known + length
            count += 1
        numbers[row] = slots[slot + 2] & 0xFFFFFFFF
    return count
