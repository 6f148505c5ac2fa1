"""What a word is. Vertex text and keywords both go through `split_words`."""

import re
import unicodedata

# Thai, Lao, Myanmar, Khmer, kana, Bopomofo and Han, which are written without spaces between words, and
# Hangul, which joins its compounds and particles.
_UNSPACED = (
    "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3005-\u3007\u3040-\u312f\u31f0-\u31ff"
    "\u3400-\u4dbf\u4e00-\u9fff\uac00-\ud7a3\uf900-\ufaff\U00020000-\U0003ffff"
)
FIRST_UNSPACED = _UNSPACED[0]
_RUN = re.compile(f"[{_UNSPACED}]+")
_ASCII_WORD = re.compile("[a-z0-9]+")
SIGNS = "+#"
# The signs of C++, C# and A+, but not those of a+b or page#top.
_SIGNED = re.compile(r"(?<![^ +#])([^ +#]++)(?<=[a-z])(\+\+(?![+#a-z])|[+#](?![+#a-z0-9]))|[+#]")
_SIGN_FORMS = {"+": "+", "＋": "+", "#": "#", "＃": "#", "♯": "#"}
_LOWER, _UPPER = "[a-zß-öø-ÿа-я]", "[A-ZÀ-ÖØ-ÞА-Я]"
HUMPS = (f"({_LOWER})({_UPPER})", f"({_UPPER})({_UPPER}{_LOWER}{{2}})")
"""Where camel case joins two words, as in ``MarineBiologist`` and ``HTMLParser``. Arrow reads these too."""
# Marks on Latin and Greek letters (Greek capitals drop theirs), and marks on nothing. In other
# scripts a mark makes another letter.
_ACCENTS = re.compile(
    "(?<![^ +#0-9a-z\u00c0-\u02af\u0370-\u03ff])[\u0300-\u036f\u1ab0-\u1aff\u1dc0-\u1dff\u20d0-\u20ff]+"
)
# Letters that Unicode does not split into a plain letter and an accent.
_PLAIN = {
    "æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "ð": "d", "þ": "th", "ħ": "h", "ı": "i", "ŧ": "t",
}  # fmt: skip
# The soft hyphen, the joiners and variation selectors change only how a word is drawn.
_INVISIBLE = re.compile("[\u00ad\u200d\u2060\ufe00-\ufe0f\U000e0100-\U000e01ef]")


class _Folding(dict[int, str]):
    """A table for `str.translate` that fills as characters are met."""

    def __missing__(self, code: int) -> str:
        character = chr(code)
        if _INVISIBLE.match(character):
            folded = ""
        elif _in_word(character):
            parts = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", character).casefold())
            folded = "".join(_PLAIN.get(part, part) for part in parts if _in_word(part))
        else:
            folded = _SIGN_FORMS.get(character, " ")
        self[code] = folded
        return folded


_FOLDING = _Folding()


def _in_word(character: str) -> bool:
    return unicodedata.category(character)[0] in "LNM"


def split_words(text: str) -> list[str]:
    """Split text at whatever is not a letter or digit, without case or Latin accents.

    A stretch of a script that has no spaces comes back as one word. ``C++`` gives ``c`` and ``c++``, so
    that the bare word finds it, and it finds only itself.
    """
    if text.isascii() and "+" not in text and "#" not in text:
        return _ASCII_WORD.findall(text.lower())
    spaced = _RUN.sub(r" \g<0> ", folded(text))
    if "+" in spaced or "#" in spaced:
        spaced = _SIGNED.sub(lambda word: f"{word[1]} {word[0]} " if word[1] else " ", spaced)
    return spaced.split()


def folded(text: str) -> str:
    """Return text without case or Latin accents, and with spaces for punctuation."""
    return unicodedata.normalize("NFC", _ACCENTS.sub("", text.translate(_FOLDING)))


def accented_words(text: str) -> list[str]:
    """Return, in lower case, the words of a text that `split_words` takes an accent from."""
    if text.isascii():
        return []
    letters = "".join(each if _in_word(each) else " " for each in _INVISIBLE.sub("", text))
    # Python would lower the Turkish İ to two characters.
    lowered = unicodedata.normalize("NFKC", letters).replace("İ", "i").lower()
    return [word for word in _RUN.sub(" ", lowered).split() if folded(word) not in (word, "")]


def with_parts(id: str) -> str:
    """Return an id, followed by the words that its camel case joins."""
    parts = id
    for hump in HUMPS:
        parts = re.sub(hump, r"\1 \2", parts)
    return id if parts == id else f"{id}\t{parts}"


def is_unspaced(word: str) -> bool:
    """Tell whether a word is a stretch of text without spaces, any part of which can be searched for."""
    return word >= FIRST_UNSPACED and _RUN.match(word) is not None


def count_words(text: str) -> int:
    """Return a text's length in words. Where it has no spaces, each character is one."""
    return sum(len(word) if is_unspaced(word) else 1 for word in split_words(text))


def pairs(word: str) -> list[str]:
    """Return each two neighboring characters."""
    return [word[start : start + 2] for start in range(len(word) - 1)]


def index_terms(text: str) -> list[str]:
    """Return what to index a text under: its words, and the characters and pairs of unspaced ones."""
    terms = []
    for word in split_words(text):
        terms.append(word)
        if is_unspaced(word):
            terms += [*word, *pairs(word)]
    return list(dict.fromkeys(terms))
