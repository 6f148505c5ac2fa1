"""Numbers distinct strings with a hash table that fetches ahead, which Arrow's own does not."""

import numpy as np

from ..compiled.intrinsics import prefetch
from ..compiled.kernel import kernel
from .facts import check_count
from .peers import Array
from .strings import Strings

_STRINGS_A_BLOCK = 1 << 16
_AHEAD = 8
_LONG = -(2**63)  # Marks a key that is a hash. Any other key is a short string itself.


class Interner:
    """Gives each new string the next number."""

    def __init__(self) -> None:
        self._count = 0
        self._slots = np.zeros(0, np.int64)  # Pairs of a key, which is never 0, and its string's number.
        self._offsets = np.zeros(1, np.int64)
        self._data = np.empty(0, np.uint8)

    def strings(self) -> Strings:
        """Return the distinct strings so far, by number."""
        return Strings(self._offsets[: self._count + 1], self._data[: self._offsets[self._count]])

    def number(self, strings: Strings) -> Array:
        """Return each string's number."""
        numbers = np.empty(len(strings), np.int32)
        for start in range(0, len(strings), _STRINGS_A_BLOCK):
            offsets = strings.offsets[start : start + _STRINGS_A_BLOCK + 1]
            # Copied, as Arrow's memory may be read-only, which would be another type to Numba.
            block = Strings(offsets - offsets[0], strings.data[offsets[0] : offsets[-1]].copy())
            self._reserve(block)
            self._count = self._insert(block, self._count, numbers[start : start + _STRINGS_A_BLOCK])
        return numbers

    def _insert(self, strings: Strings, count: int, numbers: Array) -> int:
        keys = np.empty(len(strings), np.int64)
        _make_keys(strings.offsets, strings.data, keys)
        homes = (keys ^ keys >> 29).view(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        homes >>= np.uint64(65 - len(self._slots).bit_length())
        homes &= ~np.uint64(1)
        table = self._slots, self._offsets, self._data
        return _look_up(strings.offsets, strings.data, keys, homes.view(np.int64), *table, count, numbers)

    def _reserve(self, block: Strings) -> None:
        needed = self._count + len(block)
        check_count(needed)
        self._offsets = _at_least(self._offsets, needed + 1)
        self._data = _at_least(self._data, self._offsets[self._count] + len(block.data))
        if 3 * needed > len(self._slots):
            self._slots = np.zeros(1 << (3 * needed).bit_length(), np.int64)
            # Each known string is new to the empty table, and is copied onto itself.
            self._insert(self.strings(), 0, np.empty(self._count, np.int32))


def _at_least(array: Array, size: int) -> Array:
    if size <= len(array):
        return array
    larger = np.empty(2 * size, array.dtype)
    larger[: len(array)] = array
    return larger


@kernel(allocates=False)
def _make_keys(offsets: Array, data: Array, keys: Array) -> None:
    for row in range(len(keys)):
        key = np.int64(1)
        if offsets[row + 1] - offsets[row] < 8:
            for byte in data[offsets[row] : offsets[row + 1]]:
                key = key << 8 | np.int64(byte)
        else:
            for byte in data[offsets[row] : offsets[row + 1]]:
                key = (key ^ np.int64(byte)) * 0x100000001B3
            key |= _LONG
        keys[row] = key


@kernel(allocates=False)
def _look_up(
    offsets: Array,
    data: Array,
    keys: Array,
    homes: Array,
    slots: Array,
    known_offsets: Array,
    known_data: Array,
    count: int,
    numbers: Array,
) -> int:
    for row in range(len(keys)):
        if row + 3 * _AHEAD < len(keys):
            prefetch(slots, homes[row + 3 * _AHEAD])
            if keys[row + _AHEAD] < 0:
                prefetch(known_offsets, slots[homes[row + 2 * _AHEAD] + 1])
                soon = known_offsets[slots[homes[row + _AHEAD] + 1]]
                prefetch(known_data, soon)
                prefetch(known_data, soon + offsets[row + _AHEAD + 1] - offsets[row + _AHEAD])
        string = data[offsets[row] : offsets[row + 1]]
        slot = homes[row]
        while slots[slot] != 0:
            if slots[slot] == keys[row]:
                if keys[row] > 0:
                    break
                known = known_data[known_offsets[slots[slot + 1]] : known_offsets[slots[slot + 1] + 1]]
                difference = len(known) ^ len(string)
                for byte in range(min(len(known), len(string))):
                    difference |= known[byte] ^ string[byte]
                if difference == 0:
                    break
            slot = (slot + 2) & (len(slots) - 1)
        if slots[slot] == 0:
            slots[slot], slots[slot + 1] = keys[row], count
            for byte in range(len(string)):
                known_data[known_offsets[count] + byte] = string[byte]
            known_offsets[count + 1] = known_offsets[count] + len(string)
            count += 1
        numbers[row] = slots[slot + 1]
    return count
