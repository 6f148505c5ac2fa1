"""Keeps other sites' pages, which the user's own browser runs, away from the server."""

import socket
from collections.abc import Mapping

from ..config.address import ip_of

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'unsafe-inline'; img-src data:; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Hosts:
    """What the server may be called. A site can point a name of its own here, but no address.

    The port is not compared, since a tunnel or a container changes it.
    """

    def __init__(self, given: str, bound: list[str]) -> None:
        self._addresses = set(filter(None, map(ip_of, [*bound, "127.0.0.1", "::1"])))
        self._is_everywhere = any(address.is_unspecified for address in self._addresses)
        self._names = {given, "localhost"}
        if not all(address.is_loopback for address in self._addresses):
            self._names |= {(name := socket.gethostname().lower()), f"{name}.local"}

    def __contains__(self, host: str) -> bool:
        if address := ip_of(host):
            return self._is_everywhere or address in self._addresses
        return host.lower().removesuffix(".") in self._names


def is_from_another_site(headers: Mapping[str, str]) -> bool:
    """Tell whether a browser sent this for another site's page, other than by following a link."""
    if "Origin" in headers:
        return headers["Origin"].partition("://")[2] != headers.get("Host")
    is_foreign = headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
    return is_foreign and headers.get("Sec-Fetch-Dest") != "document"
