"""Numbers distinct strings with a hash table that fetches ahead, which Arrow's own does not."""

import numpy as np

from ...compiled.intrinsics import prefetch
from ...compiled.kernel import kernel
from . import Array
from .strings import Strings, check_count

_STRINGS_A_BLOCK = 1 << 16
_AHEAD = 8
_PADDING = 16  # Bytes after the last string, since strings are read and written eight bytes at a time.
_MIXER = 0x2545F4914F6CDD1D
_LONG = -(2**63)  # Marks a key that is a hash. Any other key is a short string itself.


class Interner:
    """Gives each new string the next number."""

    def __init__(self) -> None:
        self._count = 0
        self._slots = np.zeros(0, np.int64)  # Pairs of a key, which is never 0, and its string's number.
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
        keys, words = np.empty(len(strings), np.int64), _words(strings.data)
        _make_keys(strings.offsets, words, keys)
        homes = (keys ^ keys >> 29).view(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        homes >>= np.uint64(65 - len(self._slots).bit_length())
        homes &= ~np.uint64(1)
        table = self._slots, self._offsets, _words(self._data)
        return _look_up(strings.offsets, words, keys, homes.view(np.int64), *table, count, numbers)

    def _reserve(self, block: Strings) -> None:
        needed = self._count + len(block)
        check_count(needed)
        self._offsets = _at_least(self._offsets, needed + 1)
        self._data = _at_least(self._data, self._offsets[self._count] + len(block.data))
        if 3 * needed > len(self._slots):
            self._slots = np.zeros(1 << (3 * needed).bit_length(), np.int64)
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
def _make_keys(offsets: Array, words: Array, keys: Array) -> None:
    for row in range(len(keys)):
        start, end = offsets[row], offsets[row + 1]
        if end - start < 8:
            past_end = 1 << 8 * (end - start)
            keys[row] = words[start] & (past_end - 1) | past_end
        else:
            key = words[end - 8] + (end - start)
            for at in range(start, end - 8, 8):
                key *= _MIXER
                key = (key ^ key >> 32) + words[at]
            keys[row] = key * _MIXER | _LONG


@kernel(allocates=False)
def _look_up(
    offsets: Array,
    words: Array,
    keys: Array,
    homes: Array,
    slots: Array,
    known_offsets: Array,
    known_words: Array,
    count: int,
    numbers: Array,
) -> int:
    for row in range(len(keys)):
        if row + 3 * _AHEAD < len(keys):
            prefetch(slots, homes[row + 3 * _AHEAD])
            if keys[row + _AHEAD] < 0:
                prefetch(known_offsets, slots[homes[row + 2 * _AHEAD] + 1])
                # A prefetch counts in whole elements, whatever the strides.
                soon = known_offsets[slots[homes[row + _AHEAD] + 1]]
                prefetch(known_words, soon >> 3)
                prefetch(known_words, (soon + offsets[row + _AHEAD + 1] - offsets[row + _AHEAD]) >> 3)
        start, length = offsets[row], offsets[row + 1] - offsets[row]
        slot = homes[row]
        while slots[slot] != 0:
            if slots[slot] == keys[row]:
                if keys[row] > 0:
                    break
                known = known_offsets[slots[slot + 1]]
                if known_offsets[slots[slot + 1] + 1] - known == length:
                    difference = known_words[known + length - 8] ^ words[start + length - 8]
                    for at in range(0, length - 8, 8):
                        difference |= known_words[known + at] ^ words[start + at]
                    if difference == 0:
                        break
            slot = (slot + 2) & (len(slots) - 1)
        if slots[slot] == 0:
            slots[slot], slots[slot + 1] = keys[row], count
            for at in range(0, length, 8):
                known_words[known_offsets[count] + at] = words[start + at]
            known_offsets[count + 1] = known_offsets[count] + length
            count += 1
        numbers[row] = slots[slot + 1]
    return count
