"""The words of a text as they were typed, and what else a person may have meant by each."""

import re
import string
import unicodedata
from itertools import groupby
from typing import NamedTuple

import pine

_FILLERS = re.compile(
    "a|about|all|an|and|any|are|as|at|be|been|by|can|could|did|do|does|for|from|had|has|have|he|her|his|how"
    "|i|in|into|is|it|its|many|me|more|most|much|my|of|on|or|s|she|since|some|than|that|the|their|them"
    "|there|these|they|this|those|to|vs|was|were|what|when|where|which|who|whom|whose|why|with"
)
_COMMANDS = ("find", "give", "list", "show")
"""These are fillers only as the first word."""
_IRREGULAR = {"people": "person", "men": "man", "women": "woman", "children": "child"}
_PLURAL_ENDINGS = (("s", ""), ("es", ""), ("ies", "y"), ("ves", "f"), ("ves", "fe"), ("men", "man"))
_LONGEST_RESPELLED = 30
_PAUSE = re.compile('[,;\t"“”、,]')


class Word(NamedTuple):
    text: str
    plain: str
    """Without case or accents."""
    before: str
    """What stands between it and the word before."""
    is_filler: bool

    @property
    def follows_pause(self) -> bool:
        return _PAUSE.search(self.before) is not None

    def respelled(self, text: str) -> "Word":
        return Word(text, text, self.before, False)


def split_text(text: str) -> list[Word]:
    """Return the words. Chinese, Japanese and Korean give one for each character, to be joined as phrases."""
    words: list[Word] = []
    before = ""
    for kind, characters in groupby(unicodedata.normalize("NFC", text), _kind):
        run = "".join(characters)
        pieces = list(run) if kind == "wide" else re.split("(?<=[+#])(?=[^+#])", run) if kind else []
        before += "" if pieces else run
        for piece in pieces:
            if plain := " ".join(pine.Fragment.split_words(piece)):
                is_filler = bool(_FILLERS.fullmatch(plain)) or (not words and plain in _COMMANDS)
                words.append(Word(piece, plain, before, is_filler))
                before = ""
            else:
                before += piece
    return words


def _kind(character: str) -> str:
    category = unicodedata.category(character)
    if category[0] == "L" and unicodedata.east_asian_width(character) == "W":
        return "wide"
    return "word" if category[0] in "LNM" or category == "Cf" or character in "+#♯" else ""


def joined(words: list[Word]) -> str:
    return " ".join((words[0].text + "".join(word.before + word.text for word in words[1:])).split())


def other_numbers(word: str) -> list[str]:
    """Return what may be an English plural's singular, or a singular's plural."""
    if len(word) < 3 or not (word.isascii() and word.isalpha()):
        return []
    forms = [_IRREGULAR[word]] if word in _IRREGULAR else []
    forms += [word.removesuffix(many) + one for many, one in _PLURAL_ENDINGS if word.endswith(many)]
    forms += [many for many, one in _IRREGULAR.items() if one == word]
    forms += [word.removesuffix(one) + many for many, one in _PLURAL_ENDINGS if word.endswith(one)]
    return [form for form in dict.fromkeys(forms) if len(form) > 2]


def respellings(word: str) -> list[str]:
    """Return what one slip of the hand may have turned into this word, a lost space included."""
    if not 3 <= len(word) <= _LONGEST_RESPELLED or not word.isalpha():
        return []
    letters = set(string.ascii_lowercase if word.isascii() else _letters_beside(max(word))) | set(word)
    halves = [(word[:cut], word[cut:]) for cut in range(len(word) + 1)]
    spellings = {
        left + new + right[skip:] for left, right in halves for new in ("", *letters) for skip in (0, 1)
    }
    spellings |= {left + right[1::-1] + right[2:] for left, right in halves}
    spellings |= {f"{left} {right}" for left, right in halves if min(len(left), len(right)) > 2}
    return sorted(spellings - {word})


def _letters_beside(letter: str) -> list[str]:
    """Return the small letters of an alphabet, which Unicode keeps near each other."""
    near = map(chr, range(max(ord(letter) - 32, 0), ord(letter) + 33))
    return [other for other in near if other.isalpha() and not other.isupper()]
