"""The matches of frequent keywords as ready-made bitmaps, which a query copies rather than lists."""

import numpy as np

import pine

from ..labels import FAR, Array

_FREQUENT = 128
"""A word on more than one vertex in this many has a bitmap, at most four times the size of its list."""
MOST_KEPT = 256
_NO_BITMAP = np.empty(0, np.int64)


class Bitmaps:
    """An index of the inner matches, and what earlier queries were sent of the mirrors'."""

    def __init__(self, fragment: pine.Fragment) -> None:
        self._fragment, index = fragment, fragment.index("kws-bitmaps-1", _build)
        self._inner = dict(zip(index["words"].tolist(), index["bitmaps"], strict=True))
        self._fewest = int(np.diff(fragment.postings[0])[index["words"]].min(initial=FAR))
        self._with_mirrors: dict[str, Array] = {}

    def of(self, keyword: str, matches: int) -> tuple[Array, bool]:
        """Return a keyword's bitmap, which is empty if it has none, and whether it has the mirrors too."""
        if keyword in self._with_mirrors:
            return self._with_mirrors[keyword], True
        words = self._fragment.word_numbers(keyword) if matches >= self._fewest else None
        return self._inner.get(words[0], _NO_BITMAP) if words and len(words) == 1 else _NO_BITMAP, False

    def keep(self, keyword: str, all_matches: int, bitmap: Array) -> None:
        """Spare later queries the shipping of a frequent keyword. Every worker keeps the same ones."""
        if all_matches > max(self._fragment.vertex_count // _FREQUENT, 8):
            kept = self._with_mirrors.pop(keyword, None)
            self._with_mirrors[keyword] = bitmap.copy() if kept is None else kept
            if len(self._with_mirrors) > MOST_KEPT:
                del self._with_mirrors[next(iter(self._with_mirrors))]


def _build(fragment: pine.Fragment) -> dict[str, Array]:
    offsets, vertices = fragment.postings
    words = np.flatnonzero(np.diff(offsets) > max(fragment.inner // _FREQUENT, 8))
    bitmaps = np.zeros((len(words), (fragment.inner + 63) // 64), np.int64)
    for bitmap, word in zip(bitmaps, words, strict=True):
        is_match = np.zeros(64 * len(bitmap), bool)
        is_match[vertices[offsets[word] : offsets[word + 1]]] = True
        bitmap[:] = np.packbits(is_match, bitorder="little").view(np.int64)
    return {"words": words, "bitmaps": bitmaps}
