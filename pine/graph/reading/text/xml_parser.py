"""XML parsed with line numbers, and with limits on its entities."""

import re
from collections.abc import Callable
from xml.parsers import expat

from ....errors import InputError
from .nesting import MAX_DEPTH, TOO_DEEP
from .textfile import TextFile

MAX_ENTITY_CHARACTERS = 1024


class XmlParser:
    """An expat parser for one file. Set handlers on `expat`, then `run`."""

    def __init__(self, file: TextFile) -> None:
        self._file = file
        self._entities: dict[str, int] = {}
        self.expat = expat.ParserCreate("utf-8", " ")
        self.expat.buffer_text = True
        self.expat.EntityDeclHandler = self._declare

    def error(self, problem: str, line: int | None = None) -> InputError:
        return InputError(f"{self._file.path}, line {line or self.expat.CurrentLineNumber}: {problem}")

    def limit_depth(self, counts: Callable[[dict[str, str]], bool] = lambda attributes: True) -> None:
        """Refuse deep nesting of the elements for which `counts` holds, before another parser meets it."""
        depths = [0]

        def enter(tag: str, attributes: dict[str, str]) -> None:
            depths.append(depths[-1] + counts(attributes))
            if depths[-1] > MAX_DEPTH:
                raise self.error(TOO_DEEP)

        self.expat.StartElementHandler = enter
        self.expat.EndElementHandler = lambda tag: depths.pop()

    def _declare(self, name: str, is_parameter: bool, value: str | None, *_: object) -> None:
        # Ontologies shorten their namespaces with entities, so those are allowed.
        if value is None or is_parameter:
            raise self.error(f"the entity {name!r} is external or a parameter, and those are not read")
        inner = [entity for entity in re.findall(r"&([^;&#]+);", value) if entity not in ("amp", "lt", "gt")]
        size = len(value) + sum(self._entities.get(entity, MAX_ENTITY_CHARACTERS) for entity in inner)
        if size > MAX_ENTITY_CHARACTERS:
            raise self.error(
                f"the entity {name!r} expands past the limit of {MAX_ENTITY_CHARACTERS} characters"
            )
        self._entities[name] = size

    def run(self) -> None:
        start = self._file.start
        blank = start[: len(start) - len(start.lstrip())]
        try:
            for number, (piece, _) in enumerate(self._file.pieces()):
                if number == 0 and blank:  # XML allows nothing before its declaration
                    piece = without_declaration(piece)
                self.expat.Parse(piece, False)
            self.expat.Parse(b"", True)
        except expat.ExpatError as error:
            problem = f"invalid XML: {expat.ErrorString(error.code)}"
            if "invalid token" in problem:
                problem += ". If the text is not UTF-8, set `encoding`"
            raise self.error(problem, error.lineno) from None


def without_declaration(start: bytes) -> bytes:
    """Drop the XML declaration, whose encoding is untrue once the text has been turned into UTF-8."""
    return re.sub(rb"\A(\s*)<\?xml\s[^>]*\?>", rb"\1", start)
