"""Where a database is, and whether it has changed. Quick to import."""

import hashlib
import os
import re
import secrets
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeGuard
from urllib.parse import quote

from ...errors import InputError

_URL = re.compile(r"(?!(?:https?|ftp|file|s3|gs|hdfs):)[a-z]\w*(\+\w+)?://", re.IGNORECASE)
_CREDENTIALS = re.compile(r"(://?[^:/@\s]*):(?!\d+/)\S*@")
_SECRET_OPTION = re.compile(r"(?i)([?&;]\w*(?:password|passwd|pwd|secret|token|odbc_connect)=)[^&\s'\"]*")
_SMALLEST_PAGE = 512
_PARTS_OF_A_MARK = 4  # Another file's has no log, and so fewer.


@dataclass(frozen=True)
class SqliteFile:
    path: Path

    def __str__(self) -> str:
        return str(self.path)

    @property
    def log(self) -> Path:
        """The write-ahead log, which holds commits that the file does not have yet."""
        return Path(f"{self.path.resolve()}-wal")

    def uri(self, options: str) -> str:
        return f"file://{quote(os.fsencode(self.path))}?{options}"

    def mark(self) -> str:
        """Return what changes with every commit."""
        # The log goes first: a checkpoint between the two looks then shows in the file.
        try:
            with open(self.log, "rb") as log:
                logged = hashlib.file_digest(log, "sha256").hexdigest()
        except FileNotFoundError:
            logged = hashlib.sha256().hexdigest()
        except OSError as error:
            raise InputError(f"{self.log}: cannot be read: {error.strerror}.") from None
        status = self.path.stat()
        return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns} {logged}"


@dataclass(frozen=True)
class Server:
    url: str = field(repr=False)

    def __str__(self) -> str:
        """Return the URL without its user, password and options."""
        scheme, _, rest = self.url.partition("://")
        place = re.split(r"\?\w+=", rest)[0]
        if "@" in rest and "@" not in place:  # What looked like an option may be the middle of a password.
            place = re.sub(r":(?!\d+/).*", "", place)
        return f"{scheme}://{place.rpartition('@')[2]}"

    def mark(self) -> str:
        """Nothing tells whether a server's rows have changed, so they always may have."""
        return secrets.token_hex(16)


Database = SqliteFile | Server


def is_url(value: Any) -> TypeGuard[str]:
    return isinstance(value, str) and _URL.match(value) is not None


def without_passwords(text: str) -> str:
    """Return a message with the password of any URL in it hidden."""
    return _SECRET_OPTION.sub(r"\1***", _CREDENTIALS.sub(r"\1:***@", text))


def url_shown(value: str) -> str:
    """Return a value that was typed, such as a path. Of a server's URL, only the place is left."""
    return str(Server(value)) if is_url(value) else value


def find_database(edges: Any) -> Database | None:
    """Return the database that `edges` names, if it names one."""
    if isinstance(edges, list | tuple) and len(edges) == 1:
        edges = edges[0]
    if not isinstance(edges, str | os.PathLike):
        return None
    name = os.fspath(edges)
    if is_url(name) and not name.startswith(("sqlite:", "sqlite+")):
        return Server(name)
    path = name.partition(":///")[2].partition("?")[0] if is_url(name) else name
    file = SqliteFile(Path(os.path.abspath(os.path.expanduser(path))))
    if _is_sqlite(file):
        return file
    if is_url(name):
        raise InputError(f"graph.edges: there is no SQLite database at {file}")
    return None


def changed_since(marks: Mapping[str, str]) -> list[str]:
    """Return the SQLite files among a store's sources that are there, but no longer as they were read."""
    files = [SqliteFile(Path(path)) for path, mark in marks.items() if len(mark.split()) == _PARTS_OF_A_MARK]
    return [str(file) for file in files if os.path.isfile(file.path) and file.mark() != marks[str(file)]]


def _is_sqlite(file: SqliteFile) -> bool:
    """Only SQLite may open the file: closing it here would drop the locks of the caller's own connections."""
    size = os.path.getsize(file.path) if os.path.isfile(file.path) else 0
    if size == 0 or size % _SMALLEST_PAGE:
        return False
    import sqlite3

    try:
        with closing(sqlite3.connect(file.uri("immutable=1"), uri=True)) as connection:
            connection.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        return error.sqlite_errorcode == sqlite3.SQLITE_CORRUPT  # Reading it will say so.
    return True
