"""Finds the phrases that a text holds. Every worker takes the same steps, on what all of them have found."""

from collections.abc import Generator, Iterable
from typing import Any, TypeVar

import numpy as np

import pine

from .lookup import Fit, Lookup
from .words import joined, other_numbers, respellings, split_text

T = TypeVar("T")
Steps = Generator[Any, Any, T]

_MOST_WORDS = 64
_PRICE_OF_SKIPPING = 6
"""For a word such as "the". Two of them cost more than a whole name, so that The Who is found."""


class Reader:
    """Reads one text, and keeps `hints` that say where it did not take a word as typed."""

    def __init__(self, text: str, lookup: Lookup) -> None:
        self._lookup, self._words = lookup, split_text(text)
        self.hints: list[str] = []
        if not self._words:
            raise pine.InputError(f"text must have a word to search for, not {text!r:.80}")
        if len(self._words) > _MOST_WORDS:
            self._words = self._words[:_MOST_WORDS]
            self.hints.append(f"only the first {_MOST_WORDS} words are searched for.")

    def phrases(self) -> Steps[list[str]]:
        """Return the distinct phrases, each of which matches some vertex."""
        fits = yield from self._fits()
        if unknown := [at for at in range(len(self._words)) if fits[at, at + 1] == Fit.NONE]:
            yield from self._mend(unknown)
            fits = yield from self._fits()
        runs = self._cut(fits, skips_fillers=True) or self._cut(fits, skips_fillers=False)
        used = {at for start, end in runs for at in range(start, end)}
        if skipped := [
            word.text for at, word in enumerate(self._words) if at not in used and word.plain != "s"
        ]:
            self.hints.append(f"left out {listed(skipped)}, as too common to search for.")
        yield from self._choose_numbers([run for run in runs if fits[run] != Fit.NAME])
        phrases: dict[tuple[str, ...], str] = {}
        for start, end in runs:
            phrase = joined(self._words[start:end])
            phrases.setdefault(tuple(pine.Fragment.split_words(phrase)), phrase)
        return list(phrases.values())

    def _fits(self) -> Steps[Any]:
        """Return, by its start and end, how well each run of words fits the best field of the graph."""
        count = len(self._words)
        fits = np.full((count, count + 1), Fit.NONE, np.int64)
        for start in range(count):
            for end in range(start + 1, count + 1):
                fits[start, end] = self._lookup.fit(joined(self._words[start:end]))
                if fits[start, end] == Fit.NONE:
                    break
        return (yield pine.reduce(fits, "min"))

    def _mend(self, unknown: list[int]) -> Steps[None]:
        """Replace each word that matches nothing by the likeliest that does, or else leave it out."""
        words = self._words
        guesses = [
            (at, guess, is_number)
            for at in unknown
            if not words[at].is_filler
            for is_number, some in ((True, other_numbers), (False, respellings))
            for guess in some(words[at].plain)
        ]
        evidence = np.array([self._evidence(at, guess) for at, guess, _ in guesses], np.int64)
        evidence = yield pine.reduce(evidence.reshape(-1, 2), "sum")
        best: dict[int, tuple[bool, bool, int, str]] = {}
        for (at, guess, is_number), (beside, weight) in zip(guesses, evidence.tolist(), strict=True):
            # Any short word is one slip from another, so that takes more to bear it out.
            if weight and (is_number or beside or len(guess) > 4 or len(words) == 1):
                merit = (is_number, beside > 0, weight, guess)
                best[at] = max(best.get(at, merit), merit)
        for at, (*_, guess) in best.items():
            self._replace(at, guess)
        if lost := [at for at in unknown if at not in best and not words[at].is_filler]:
            self._words = [word for at, word in enumerate(words) if at not in lost]
            outcome = f", so {'it is' if len(lost) == 1 else 'they are'} left out" * bool(self._words)
            self.hints.append(f"nothing matches {listed(words[at].text for at in lost)}{outcome}.")

    def _evidence(self, at: int, guess: str) -> tuple[int, int]:
        """Return how many names have a guess beside a neighbour of the word, and the guess's weight."""
        if not self._lookup.occurs(guess):
            return 0, 0
        pairs = [f"{word.text} {guess}" for word in self._words[:at][-1:] if not word.is_filler]
        pairs += [f"{guess} {word.text}" for word in self._words[at + 1 : at + 2] if not word.is_filler]
        found = map(self._lookup.fields, pairs)
        return sum(int((each.is_name & (each.between == 0)).sum()) for each in found), self._lookup.weight(
            guess
        )

    def _cut(self, fits: Any, skips_fillers: bool) -> list[tuple[int, int]]:
        """Return the runs of least total price that cover the words."""
        best: list[tuple[int, list[tuple[int, int]]]] = [(0, [])]
        for end, word in enumerate(self._words, 1):
            choices = [
                (best[start][0] + int(fits[start, end]), [*best[start][1], (start, end)])
                for start in range(end)
                if self._is_phrase(start, end, fits[start, end], skips_fillers)
            ]
            if word.is_filler and not any(runs[-1][0] == end - 1 for _, runs in choices):
                choices.append((best[-1][0] + _PRICE_OF_SKIPPING, best[-1][1]))
            # Of equal cuts, that whose first phrases are the longest.
            best.append(min(reversed(choices), key=lambda choice: choice[0]))
        return best[-1][1]

    def _is_phrase(self, start: int, end: int, fit: int, skips_fillers: bool) -> bool:
        run = self._words[start:end]
        if fit >= Fit.APART_IN_VALUE:
            return False
        if len(run) == 1:
            return not (skips_fillers and run[0].is_filler) or self._is_meant(start, fit)
        is_ragged = skips_fillers and (run[0].is_filler or run[-1].is_filler)
        return fit <= Fit.VALUE or not (is_ragged or any(word.follows_pause for word in run[1:]))

    def _is_meant(self, at: int, fit: int) -> bool:
        """Tell whether a filler stands for a thing, as It does for a film and IN for a state."""
        text, after = self._words[at].text, self._words[at + 1 : at + 2]
        if fit == Fit.VALUE:
            return text.isupper() and at > 0
        leads_nowhere = not after or after[0].follows_pause or len(self._words) == 2
        return fit == Fit.NAME and (leads_nowhere or not text.islower())

    def _choose_numbers(self, runs: list[tuple[int, int]]) -> Steps[None]:
        """Take a phrase in the singular or the plural where that, as a whole field, speaks of more."""
        lookup, words = self._lookup, self._words
        forms = [
            (
                end - 1,
                form,
                joined(words[start:end]),
                joined([*words[start : end - 1], words[end - 1].respelled(form)]),
            )
            for start, end in runs
            for form in other_numbers(words[end - 1].plain)
        ]
        if not forms:
            return
        gains = [lookup.weight(other, only_whole=True) - lookup.weight(typed) for *_, typed, other in forms]
        gains = yield pine.reduce(np.array(gains, np.int64), "sum")
        ranked = sorted(zip(gains.tolist(), forms, strict=True))
        for at, form in sorted({at: form for gain, (at, form, *_) in ranked if gain > 0}.items()):
            self._replace(at, form)

    def _replace(self, at: int, text: str) -> None:
        self.hints.append(f"read {self._words[at].text!r} as {text!r}.")
        self._words[at] = self._words[at].respelled(text)


def listed(words: Iterable[str]) -> str:
    *others, last = map(repr, dict.fromkeys(words))
    return f"{', '.join(others)} and {last}" if others else last
