"""The key ``serve``: where to listen."""

import ipaddress
import re
from typing import Any, NamedTuple

from ...errors import InputError

_FORM = re.compile(r"(?:\[([0-9a-f:.]+)\]:|([\w.-]+):)?([0-9]{1,5})", re.ASCII)


class Address(NamedTuple):
    host: str
    port: int

    @staticmethod
    def parse(given: Any) -> "Address":
        found = _FORM.fullmatch(str(given).lower())
        if found is None or int(found[3]) > 65535:
            raise InputError(f"serve must be a port or HOST:PORT, such as 8000, not {given!r:.80}")
        return Address(found[1] or found[2] or "127.0.0.1", int(found[3]))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def ip_of(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    """Return the address that a host spells out, or None if it is a name."""
    try:
        return ipaddress.ip_address(host.strip("[]"))
    except ValueError:
        return None
