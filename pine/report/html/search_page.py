"""The page of ``serve=``: a form, and below it an answer. It needs no script, so its address is its state."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple
from urllib.parse import urlencode

from ..entry import Answered
from ..outline import short_relation
from ..text import summary
from ..values import counted, duration
from .markup import Markup, tag, void
from .page import document, hints_of, result_of
from .tree_picture import Link

_MOST_SHOWN = 100


class Neighbor(NamedTuple):
    id: str
    name: str
    relation: str | None
    is_reversed: bool


class Card(NamedTuple):
    """What a click on a vertex shows."""

    id: str
    name: str
    fields: list[str]
    """The rest of its text."""
    neighbors: list[Neighbor]
    edge_count: int


class SearchPage(NamedTuple):
    title: str
    advice: str
    """On what to type."""
    is_about_words: bool
    """Whether the labels of the answers' paths are phrases of the query."""

    def empty(self, counts: str, examples: Sequence[str]) -> str:
        links = [
            tag("li", tag("a", line or "Run it", href="?" + urlencode({"q": line}))) for line in examples
        ]
        offer = [tag("h2", "Try"), tag("ul", *links, class_="examples")] if links else []
        return self._around("", tag("p", f"{counts}. {self.advice}", class_="note"), *offer)

    def failed(self, line: str, message: str, card: Markup | None = None) -> str:
        alert = tag("p", message, class_="hint failed", role="alert")
        advice = tag("p", self.advice, class_="note")
        return self._around(line, card or Markup(), alert, advice)

    def answered(self, line: str, answer: Answered, link: Link, card: Markup | None) -> str:
        content = [tag("p", summary(answer, duration(answer.stats["seconds"])), class_="note", role="status")]
        if self.is_about_words and answer._drawings:
            chips = [part for phrase in answer._drawings[0].labels for part in (" ", tag("mark", phrase))]
            content.append(tag("p", "Understood as", *chips, class_="phrases"))
        content += [*hints_of(answer), *result_of(answer, _MOST_SHOWN, link)]
        return self._around(line, card or Markup(), *content)

    def _around(self, line: str, *content: Markup) -> str:
        # Under an answer the box leaves the focus alone, or a phone's keyboard would cover that.
        focus = {} if line else {"autofocus": ""}
        box = void(
            "input", type="search", name="q", value=line, aria_label="Query", autocapitalize="off", **focus
        )
        form = tag("form", box, tag("button", "Search"), role="search", action=".")
        header = tag("header", tag("h1", tag("a", self.title, href=".")), form)
        title = f"{line} · {self.title}" if line else self.title
        return document(title, header, tag("main", *content))


def card_html(card: Card, link: Link) -> Markup:
    id = [" ", tag("small", card.id)] if card.id != card.name else []
    fields = [tag("p", field) for field in card.fields]
    return tag("aside", tag("h2", card.name, *id), *fields, *_edges(card, link), class_="card")


def _edges(card: Card, link: Link) -> Iterator[Markup]:
    items = []
    for id, name, relation, is_reversed in card.neighbors:
        edge = (
            f"← {short_relation(relation or '')} " if is_reversed else f"{short_relation(relation or '')} → "
        )
        items.append(tag("li", tag("span", edge, class_="relation"), tag("a", name, href=link(id, name))))
    if items:
        shown = f", of which {len(items)} are shown" * (len(items) < card.edge_count)
        yield tag("details", tag("summary", counted(card.edge_count, "edge") + shown), tag("ul", *items))
