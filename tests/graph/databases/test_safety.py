"""A database is only read, at one moment, and neither its password nor an old copy of it gets out."""

import json
import re
import sqlite3
import subprocess
import sys
import traceback
from contextlib import closing
from pathlib import Path
from urllib.parse import unquote

import pytest
from graph_oracle import load_on_ranks

import pine
from pine.cli.main import main
from pine.graph.databases import reader
from pine.graph.databases.address import Server, find_database, url_shown
from pine.graph.databases.snapshot import snapshot

pytestmark = pytest.mark.filterwarnings("error::pine.PineWarning")

BANDS = """
CREATE TABLE band (id INTEGER PRIMARY KEY, name TEXT);
CREATE TABLE song (id INTEGER PRIMARY KEY, title TEXT, band INTEGER REFERENCES band);
INSERT INTO band VALUES (1, 'Can');
INSERT INTO song VALUES (1, 'Spoon', 1);
"""
ANOTHER = "INSERT INTO band VALUES (2, 'Neu'); INSERT INTO song VALUES (2, 'Hallogallo', 2);"


def names(graph):
    (whole,) = graph.fragments()
    return whole.names(range(whole.inner))


def test_the_connection_cannot_write(database):
    database.run(BANDS)
    with (
        pytest.raises(pine.InputError, match=r"read-?only"),
        snapshot(find_database(database.edges)) as connection,
    ):
        connection.exec_driver_sql("DELETE FROM song")


def test_a_commit_between_two_tables_is_not_seen(database, monkeypatch):
    database.run("PRAGMA journal_mode = WAL;" * isinstance(database.edges, Path) + BANDS)
    select_rows = reader.select_rows

    def after_a_commit(table, *more):
        if table.label == "song":
            database.run(ANOTHER)
        return select_rows(table, *more)

    with monkeypatch.context() as patch:
        patch.setattr(reader, "select_rows", after_a_commit)
        assert names(pine.read_graph(database.edges)) == ["Can", "Spoon"]
    assert names(pine.read_graph(database.edges)) == ["Can", "Neu", "Spoon", "Hallogallo"]


def test_a_store_follows_its_database(database, tmp_path):
    database.run(BANDS)
    assert names(pine.read_graph(database.edges, store=tmp_path / "s")) == ["Can", "Spoon"]
    database.run("UPDATE band SET name = 'Neu'")
    assert names(pine.read_graph(database.edges, store=tmp_path / "s")) == ["Neu", "Spoon"]


def test_a_store_follows_the_write_ahead_log_and_is_otherwise_kept(sqlite, tmp_path):
    def read():
        graph = pine.read_graph(link, store=tmp_path / "s")
        return names(graph), json.loads((tmp_path / "s/pine-store.json").read_text())["generation"]

    sqlite.run("PRAGMA journal_mode = WAL;" + BANDS)
    (link := tmp_path / "link.db").symlink_to(sqlite.edges)
    assert read() == read()
    with closing(sqlite3.connect(sqlite.edges)) as writer:
        before = sqlite.edges.stat().st_mtime_ns
        writer.executescript(ANOTHER)
        assert sqlite.edges.stat().st_mtime_ns == before
        assert read()[0] == ["Can", "Neu", "Spoon", "Hallogallo"]
        assert read() == read()


def test_a_store_alone_says_that_its_file_has_changed(sqlite, tmp_path):
    sqlite.run(BANDS)
    pine.read_graph(sqlite.edges, store=tmp_path / "s")
    assert names(pine.read_graph(tmp_path / "s")) == ["Can", "Spoon"]
    sqlite.run(ANOTHER)
    with pytest.warns(pine.PineWarning, match="db has changed since"):
        assert names(pine.read_graph(tmp_path / "s")) == ["Can", "Spoon"]


def test_reading_leaves_the_callers_own_locks(sqlite, tmp_path):
    sqlite.run(BANDS)
    write = "import sqlite3, sys; sqlite3.connect(sys.argv[1], timeout=0).execute('BEGIN IMMEDIATE')"
    with closing(sqlite3.connect(sqlite.edges, isolation_level=None)) as own:
        own.execute("BEGIN IMMEDIATE")
        pine.read_graph(sqlite.edges, store=tmp_path / "s")
        assert (
            b"locked"
            in subprocess.run([sys.executable, "-c", write, sqlite.edges], capture_output=True).stderr
        )


def test_ranks_that_load_together_get_every_row(sqlite):
    sqlite.run(BANDS + ANOTHER)
    fragments = load_on_ranks({"edges": str(sqlite.edges)}, 3)
    assert sorted(id for each in fragments for id in each.ids(range(each.inner))) == [
        "band/1",
        "band/2",
        "song/1",
        "song/2",
    ]


def test_no_password_is_in_anything_that_a_run_writes(postgresql, tmp_path):
    postgresql.run(BANDS + ANOTHER)
    words = [
        postgresql.edges,
        "algorithm=wcc",
        "workers=2",
        "store=s",
        "output=[a.jsonl, a.html, a.trace.json]",
    ]
    done = subprocess.run(
        [sys.executable, "-m", "pine", *words], cwd=tmp_path, capture_output=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    assert len(set(json.loads((tmp_path / "a.jsonl").read_text())["result"].values())) == 2
    assert re.search(rb"PostgreSQL as of \d{4}-", done.stderr)
    written = [path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()]
    assert not any(b"sesame" in data for data in [done.stdout, done.stderr, *written])


def test_a_password_need_not_be_escaped(postgresql):
    postgresql.run(BANDS)
    assert names(pine.read_graph(unquote(postgresql.edges).replace("postgresql:", "postgres:"))) == [
        "Can",
        "Spoon",
    ]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["postgresql://reader:bad@sesame@{place}/postgres"], "password authentication failed"),
        (["postgresql://reader@{place}/postgres?password=sesame"], "password authentication failed"),
        (["postgresql://reader:sesame@127.0.0.1:port/shop"], "expected a URL such as"),
        (["postgrsql://reader:sesame@{place}/shop"], "no installed driver"),
        (["edges=[postgresql://reader:sesame@{place}/shop, b.tsv]"], "only in `edges`, and alone"),
        (["postgresql://{place}/shop", "store=postgresql://reader:sesame@{place}/shop"], "only in `edges`"),
        (["config.yaml", "postgresql://reader:a sesame@{place}/shop"], "expected key=value"),
        (["postgresql:/reader:sesame@{place}/shop"], "no such file"),
    ],
)
def test_no_password_is_in_an_error(postgresql_port, words, message, capfd):
    assert (
        main([word.format(place=f"127.0.0.1:{postgresql_port}") for word in words] + ["algorithm=wcc"]) == 2
    )
    error = capfd.readouterr().err
    assert message in error and "sesame" not in error


def test_a_missing_driver_names_its_extra(monkeypatch, postgresql_port):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    url = f"postgresql://reader:sesame@127.0.0.1:{postgresql_port}/shop"
    with pytest.raises(pine.InputError, match=re.escape("pip install 'pine-graph[postgresql]'")) as caught:
        pine.read_graph(url)
    assert "sesame" not in "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize(
    "password", ["sesame", "1/sesame", "a@sesame", "a?b=sesame", "a:sesame#", "a sesame"]
)
def test_a_url_is_shown_without_its_password(password):
    for url in (f"mysql://me:{password}@localhost/shop", f"mysql://localhost:1/shop?x=1&password={password}"):
        assert "sesame" not in f"{Server(url)} {Server(url)!r} {url_shown(url)}"


def test_a_run_on_a_file_imports_no_database_library(tmp_path):
    (tmp_path / "links.tsv").write_text("a\tb\n")
    code = "import pine, sys; pine.read_graph('links.tsv'); assert 'sqlalchemy' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True, timeout=120)
