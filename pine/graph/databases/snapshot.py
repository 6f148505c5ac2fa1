"""One read-only transaction, in which all of a database is read."""

import os
import re
import sqlite3
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import quote, unquote

import sqlalchemy as sa

from ...errors import InputError
from .address import Database, Server, SqliteFile, without_passwords

# For a scheme that names no driver: SQLAlchemy's name for ours, and the extra that installs it.
_DRIVERS = {
    "postgres": ("postgresql+psycopg", "postgresql"),
    "postgresql": ("postgresql+psycopg", "postgresql"),
    "mysql": ("mysql+pymysql", "mysql"),
    "mariadb": ("mariadb+pymysql", "mysql"),
}
# The isolation level and the first statement that give a snapshot, and that forbid writing where they can.
_MYSQL = ("REPEATABLE READ", "START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY")
_SNAPSHOTS = {
    "sqlite": (None, "BEGIN"),
    "postgresql": ("REPEATABLE READ", "SET TRANSACTION READ ONLY"),
    "mysql": _MYSQL,
    "mariadb": _MYSQL,
    "oracle": (None, "SET TRANSACTION READ ONLY"),
    "mssql": ("SNAPSHOT", None),
}
_SECONDS_FOR_A_WRITER = 30
_CACHE_KILOBYTES = 128 << 10  # A join reads the other table's pages in any order.


@contextmanager
def snapshot(database: Database) -> Iterator[sa.Connection]:
    """Yield a connection that sees the database as it was at one moment. Its errors are `InputError`s."""
    try:
        engine = _file_engine(database) if isinstance(database, SqliteFile) else _server_engine(database)
        isolation, first_statement = _SNAPSHOTS.get(engine.dialect.name, ("SERIALIZABLE", None))
        with warnings.catch_warnings(), engine.connect() as connection:
            warnings.simplefilter("ignore", sa.exc.SAWarning)  # Of types and indexes that are not read.
            if isolation:
                connection.execution_options(isolation_level=isolation)
            if first_statement:
                connection.exec_driver_sql(first_statement)
            yield connection
    except sa.exc.SQLAlchemyError as error:
        problem = " ".join(str(getattr(error, "orig", None) or error).split())
        raise InputError(f"{database}: cannot be read: {_hiding_password(problem, database)}") from None


def _file_engine(file: SqliteFile) -> sa.Engine:
    def connect(options: str = "mode=ro") -> sqlite3.Connection:
        connection = sqlite3.connect(file.uri(options), _SECONDS_FOR_A_WRITER, isolation_level=None, uri=True)
        try:
            connection.execute("PRAGMA schema_version")
            connection.execute(f"PRAGMA cache_size = -{_CACHE_KILOBYTES}")
        except sqlite3.Error:
            connection.close()
            # SQLite can't begin a log in a read-only folder. Where there is none, the file is all there is.
            has_more = file.log.exists() or os.path.exists(f"{file.path.resolve()}-journal")
            if options != "mode=ro" or has_more or os.access(file.log.parent, os.W_OK):
                raise
            return connect("immutable=1")
        return connection

    return sa.create_engine("sqlite://", creator=lambda: connect(), poolclass=sa.NullPool)


def _server_engine(server: Server) -> sa.Engine:
    scheme, _, rest = server.url.partition("://")
    driver, extra = _DRIVERS.get(scheme.lower(), (scheme.lower(), None))
    if password := _typed_password(server):  # People rarely escape an @ in it.
        rest = rest.replace(f":{password}@", f":{quote(unquote(password), safe='')}@", 1)
    try:
        return sa.create_engine(f"{driver}://{rest}", poolclass=sa.NullPool)
    except sa.exc.NoSuchModuleError:
        problem = f"no installed driver reads {scheme}://. Begin with postgresql://, mysql:// or sqlite://"
    except ImportError as error:
        package = f"'pine-graph[{extra}]'" if extra else error.name
        problem = f"its driver is not installed. Run: pip install {package}"
    except (sa.exc.ArgumentError, ValueError, TypeError):
        problem = f"expected a URL such as {scheme}://user:password@host:port/database"
    raise InputError(f"{server}: {problem}")


def _typed_password(server: Server) -> str:
    found = re.match(r"[^:]*://[^:/]*:(.*)@", re.split(r"\?\w+=", server.url)[0])
    return found[1] if found else ""


def _hiding_password(text: str, database: Database) -> str:
    """A driver's message may quote any part of the URL."""
    if isinstance(database, Server):
        options = re.findall(r"(?i)(?:password|passwd|pwd)=([^&;]+)", database.url)
        for password in filter(None, [_typed_password(database), *options]):
            text = text.replace(password, "***").replace(unquote(password), "***")
    return without_passwords(text)
