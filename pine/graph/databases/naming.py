"""Which of a table's columns name its rows, judged by what the columns are called."""

import re
from collections.abc import Sequence

from ..words.tokens import HUMPS

_NAME = "name|nom|nombre|nome|naam|navn|namn|nazwa|名称|姓名|名前|имя|название"
_TITLE = "title|titel|titre|titulo|título|titolo|label|subject|headline|caption|bezeichnung|标题"
_PARTS_OF_A_PERSON = (
    "(first|given|fore|f)name|prenom|prénom|vorname",
    "middlename",
    "(last|family|sur|l)name|nachname|apellidos?",
)
_SECRET = re.compile(r"\b(password|passwd|pwd|passphrase|secret|token|salt|api key|private key)\b")


def words_of(identifier: str) -> list[str]:
    for hump in HUMPS:
        identifier = re.sub(hump, r"\1 \2", identifier)
    return re.findall(r"[^\W_]+", identifier.lower())


def is_secret(column: str) -> bool:
    return _SECRET.search(" ".join(words_of(column))) is not None


def is_year(column: str) -> bool:
    return "year" in words_of(column)


def name_columns(table: str, texts: Sequence[str], key: Sequence[str], columns: Sequence[str]) -> list[str]:
    """Return the columns, out of the `texts` among all the `columns`, whose values make a row's name."""

    def called(pattern: str) -> list[str]:
        return [column for column in texts if re.fullmatch(pattern, "".join(words_of(column)))][:1]

    whole = "".join(words_of(table))
    singulars = (whole, whole.removesuffix("s"), whole.removesuffix("es"), re.sub("ies$", "y", whole))
    own = "|".join(map(re.escape, singulars))
    first, middle, last = (called(f"({own})?({part})") for part in _PARTS_OF_A_PERSON)
    if first and not last:
        last = called(_NAME)
    others = [
        column
        for column in texts
        if re.fullmatch(f".+({_NAME}|{_TITLE})", "".join(words_of(column)))
        and not _is_of_something_else(column, key, columns)
    ]
    return (
        called(f"(full|display)({_NAME})")
        or (first + middle + last if first and last else [])
        or called(f"({own})?({_NAME})")
        or called(f"({own})?({_TITLE})")
        or called(own)
        or others[:1]
        or (called(f"({own})?desc(ription)?") if len(set(texts) - set(key)) == 1 else [])
        or [column for column in key if column in texts]
    )


def _is_of_something_else(column: str, key: Sequence[str], columns: Sequence[str]) -> bool:
    """An order's ShipName stands beside ShipCity, and names no order. A prefix that the key has is none."""
    sharing = [other for other in columns if words_of(other)[:1] == words_of(column)[:1]]
    return 1 < len(sharing) < len(columns) and not set(sharing) & set(key)
