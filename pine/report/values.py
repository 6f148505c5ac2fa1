"""Values as plain data, and as text that is safe to show."""

import json
import math
import re
from collections.abc import Mapping
from typing import Any

from ..api.results import VertexValues

# Control characters, line separators, overrides of the writing direction, and lone surrogates.
UNPRINTABLE = "\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069"
_UNPRINTABLE = re.compile(f"[{UNPRINTABLE}\ud800-\udfff]")
EXACT_INTEGERS = 2**53


def plain(value: Any) -> Any:
    """Return `value` as JSON's kinds: a whole float is an integer, and infinity and NaN are None."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        if not math.isfinite(value):
            return None
        return int(value) if value.is_integer() and abs(value) <= EXACT_INTEGERS else float(value)
    if isinstance(value, Mapping):
        return {_key(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | set | frozenset):
        return [plain(item) for item in value]
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    return str(value)


def plain_query(query: Mapping[str, Any]) -> dict[str, Any]:
    """Return a query as plain data that can be asked again, so an infinite argument is ``"inf"``."""
    return {name: _plain_argument(value) for name, value in query.items()}


def _plain_argument(value: Any) -> Any:
    if isinstance(value, VertexValues):  # A table would repeat it whole on every row.
        return f"a result for {counted(len(value), 'vertex', 'vertices')}"
    return str(value) if isinstance(value, float) and math.isinf(value) else plain(value)


def _key(key: Any) -> str:
    key = plain(key)
    return key if isinstance(key, str) else to_json(key)


def to_json(value: Any) -> str:
    """Return plain data as one line of JSON that no terminal acts on."""
    text = json.dumps(value, ensure_ascii=False, allow_nan=False)
    return _UNPRINTABLE.sub(lambda found: f"\\u{ord(found[0]):04x}", text)


def printable(text: str) -> str:
    """Return `text` with whatever would steer a terminal, or break the line, spelled out."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def shown(value: Any) -> str:
    """Return a value on one line, for people."""
    value = plain(value)
    if isinstance(value, list):
        return f"[{', '.join(map(shown, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{printable(key)}: {shown(item)}' for key, item in value.items())}}}"
    if isinstance(value, float):
        return f"{value:.10g}"
    return printable(value) if isinstance(value, str) else to_json(value)


def query_title(query: Mapping[str, Any]) -> str:
    return ", ".join(f"{printable(name)}: {shown(value)}" for name, value in plain_query(query).items())


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def duration(seconds: float) -> str:
    for unit, size in (("µs", 1e-6), ("ms", 1e-3)):
        if seconds < 999.5 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds:.3g} s" if seconds < 100 else f"{seconds:,.0f} s"


def byte_size(count: float) -> str:
    for unit in ("B", "kB", "MB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:,.2f} GB"


def cost(stats: Mapping[str, Any]) -> str:
    """Return a query's main statistics on one line."""
    parts = [duration(stats["seconds"]), counted(stats["supersteps"], "superstep")]
    if stats["bytes"]:
        parts += [counted(stats["messages"], "message"), byte_size(stats["bytes"])]
    return ", ".join(parts)
