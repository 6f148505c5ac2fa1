import glob
import itertools
import os
import pwd
import shutil
import socket
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path
from urllib.parse import quote

import pytest

PASSWORD = "open sesame@7/x"


class Database:
    """Something to give as `edges`, and a way to change it."""

    def __init__(self, edges, run):
        self.edges, self.run = edges, run


@pytest.fixture
def sqlite(tmp_path):
    path = tmp_path / "odd #1?.db"

    def run(script):
        with closing(sqlite3.connect(path)) as connection:
            connection.executescript(script)

    return Database(path, run)


@pytest.fixture(scope="session")
def postgresql_port():
    """Start a PostgreSQL of our own on loopback."""
    pytest.importorskip("psycopg")
    programs = sorted(glob.glob("/usr/lib/postgresql/*/bin/initdb"))
    if not programs:
        pytest.skip("PostgreSQL is absent: install Debian's postgresql")
    binaries, folder = Path(programs[-1]).parent, Path(tempfile.mkdtemp(prefix="pine-postgresql-"))
    (folder / "password").write_text(PASSWORD)
    user = {}
    if os.geteuid() == 0:  # It refuses to run as root.
        nobody = pwd.getpwnam("nobody")
        user = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        os.chown(folder, nobody.pw_uid, nobody.pw_gid)
        (folder / "password").chmod(0o644)

    def run(program, *words):
        command = [binaries / program, "-D", "data", *words]
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL, timeout=120, **user)

    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    try:
        run(
            "initdb",
            "-U",
            "reader",
            "-A",
            "md5",
            "--pwfile=password",
            "-E",
            "UTF8",
            "--no-locale",
            "--no-sync",
        )
        run("pg_ctl", "start", "-w", "-l", "log", "-o", f"-F -h 127.0.0.1 -p {port} -k ''")
        yield port
    finally:
        if (folder / "data/postmaster.pid").exists():
            run("pg_ctl", "stop", "-m", "immediate")
        shutil.rmtree(folder)


_numbers = itertools.count()


@pytest.fixture
def postgresql(postgresql_port):
    import psycopg

    server, name = (
        f"postgresql://reader:{quote(PASSWORD, safe='')}@127.0.0.1:{postgresql_port}",
        f"shop{next(_numbers)}",
    )

    def run(script, database=name):
        with psycopg.connect(f"{server}/{database}", autocommit=True) as connection:
            connection.execute(script)

    run(f"CREATE DATABASE {name}", "postgres")
    return Database(f"{server}/{name}", run)


@pytest.fixture(params=["sqlite", "postgresql"])
def database(request):
    return request.getfixturevalue(request.param)
