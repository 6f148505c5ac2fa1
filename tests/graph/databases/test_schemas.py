"""What graph a schema gives."""

import re
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import pine
from pine.graph.databases import reader
from pine.graph.databases.naming import name_columns

pytestmark = pytest.mark.filterwarnings("error::pine.PineWarning")
EXAMPLES = Path(__file__).resolve().parents[3] / "examples/data"

SHOP = """
CREATE TABLE country (name TEXT PRIMARY KEY, code TEXT UNIQUE);
CREATE TABLE person (
    id INTEGER PRIMARY KEY, last_name TEXT, first_name TEXT, title TEXT, password_hash TEXT, photo BYTEA,
    boss INTEGER REFERENCES person, home TEXT REFERENCES country (code), height INTEGER
);
CREATE TABLE "a ""b""/50%:c" ("select" TEXT, "x.y %s" TEXT, "Name" TEXT, PRIMARY KEY ("select", "x.y %s"));
CREATE TABLE likes (
    id INTEGER PRIMARY KEY, who INTEGER REFERENCES person, a TEXT, b TEXT,
    FOREIGN KEY (a, b) REFERENCES "a ""b""/50%:c"
);
CREATE TABLE "Visit Log" (who INTEGER REFERENCES person, note TEXT, day DATE);
CREATE TABLE empty (id INTEGER PRIMARY KEY);
CREATE VIEW bosses AS SELECT id, first_name AS name FROM person WHERE boss IS NULL;
INSERT INTO country VALUES ('Peru', 'PE'), ('Côte d''Ivoire', NULL);
INSERT INTO person VALUES
    (1, 'Vega', 'Ana', 'Chief', 'hunter2', NULL, NULL, 'PE', 170),
    (2, 'Ito', NULL, NULL, NULL, NULL, 1, NULL, 181);
INSERT INTO "a ""b""/50%:c" VALUES ('x/y', 'z', 'one'), ('x', 'y/z', 'two\tlines\n');
INSERT INTO likes VALUES (1, 1, 'x/y', 'z'), (2, 2, 'x', 'y/z'), (3, 2, 'x', NULL);
INSERT INTO "Visit Log" VALUES (2, 'late', '2020-02-03'), (2, 'late', '2020-02-03');
"""
ODD = 'a "b"%2F50%:c'


def contents(edges, **keys):
    """Return each vertex's fields, and the edges with their relations."""
    graph = pine.read_graph(edges, **keys)
    texts = graph.to_pandas(vertices=True)["text"]
    fields = {id: [text.split("\t")[0], *filter(None, text.split("\t")[1:])] for id, text in texts.items()}
    rows = graph.to_pandas()
    return fields, set(zip(rows["source"], rows.get("relation", []), rows["target"], strict=True))


@pytest.mark.parametrize("batch", [1, 1000])
def test_rows_are_vertices_and_foreign_keys_are_edges(database, batch, monkeypatch):
    monkeypatch.setattr(reader, "_ROWS_A_BATCH", batch)
    database.run(SHOP)
    fields, edges = contents(database.edges)
    assert fields == {
        "country/Peru": ["Peru", "PE", "country"],
        "country/Côte d'Ivoire": ["Côte d'Ivoire", "country"],
        "person/1": ["Ana Vega", "Chief", "person"],
        "person/2": ["Ito", "person"],
        f"{ODD}/x%2Fy/z": ["one", "x/y", "z", 'a "b"/50%:c'],
        f"{ODD}/x/y%2Fz": ["two lines", "x", "y/z", 'a "b"/50%:c'],
        "Visit Log/1": ["", "late", "2020-02-03", "Visit Log/1", "Visit Log"],
        "Visit Log/2": ["", "late", "2020-02-03", "Visit Log/2", "Visit Log"],
    }
    assert edges == {
        ("person/1", "home", "country/Peru"),
        ("person/2", "boss", "person/1"),
        ("person/1", "likes", f"{ODD}/x%2Fy/z"),
        ("person/2", "likes", f"{ODD}/x/y%2Fz"),
        ("Visit Log/1", "who", "person/2"),
        ("Visit Log/2", "who", "person/2"),
    }


def test_a_config_chooses_tables_and_columns_and_declares_keys(database):
    database.run(SHOP)
    columns = {
        "Person": {"name": "last_name", "text": ["height"], "references": {"boss": None}},
        "bosses": {"key": "id", "references": {"name": "person(first_name)", "id": "person"}},
    }
    keys = {"tables": "person, bosses", "table_columns": columns, "vertex_attributes": ["height"]}
    with pytest.raises(pine.InputError, match="country is not read"):
        contents(
            database.edges, tables=["person"], table_columns={"person": {"references": {"home": "country"}}}
        )
    assert contents(database.edges, **keys) == (
        {
            "person/1": ["Vega", "170", "person"],
            "person/2": ["Ito", "181", "person"],
            "bosses/1": ["", "bosses/1", "bosses"],
        },
        {("bosses/1", "name", "person/1"), ("bosses/1", "id", "person/1")},
    )
    heights = pine.read_graph(database.edges, **keys).to_pandas(vertices=True)["height"]
    assert heights.dropna().to_dict() == {"person/1": 170, "person/2": 181}


def test_a_schema_without_keys_is_told_how_to_declare_them(database):
    database.run(
        "CREATE TABLE artists (id INTEGER, name TEXT); CREATE TABLE album (title TEXT, artist_id TEXT);"
        "INSERT INTO artists VALUES (7, 'Nico'); INSERT INTO album VALUES ('Desertshore', '7'), ('Lost', '8')"
    )
    advice = "table_columns: {album: {references: {artist_id: artists}}}"
    with pytest.warns(pine.PineWarning, match=re.escape(advice)):
        assert pine.read_graph(database.edges).edge_count == 0
    with pytest.warns(pine.PineWarning, match=r"1 dangling reference, .*: 1 in album\.artist_id"):
        _, edges = contents(database.edges, table_columns={"album": {"references": {"artist_id": "artists"}}})
    assert edges == {("album/1", "artist_id", "artists/1")}


def test_what_only_sqlite_allows(sqlite):
    sqlite.run("""
        CREATE TABLE tag (word TEXT COLLATE NOCASE PRIMARY KEY);
        CREATE TABLE blobby (id BLOB PRIMARY KEY, name, picture BLOB) WITHOUT ROWID;
        CREATE TABLE post (
            rowid TEXT, "nothing" STRING, tag REFERENCES TAG, blobby REFERENCES blobby, lost REFERENCES gone
        );
        CREATE VIRTUAL TABLE post_search USING fts5(body);
        INSERT INTO tag VALUES ('Lisp'), (NULL), (NULL), ('7');
        INSERT INTO blobby VALUES (x'00ff', 12, x'0102'), (x'01', CAST(x'41ff' AS TEXT), NULL);
        INSERT INTO post VALUES
            ('a', 'loose', 'LISP', x'00ff', NULL), ('a', 3.5, 7, x'02', NULL),
            (x'00', NULL, 'ml', x'03', NULL);
    """)
    with pytest.warns(pine.PineWarning) as caught:
        fields, edges = contents(sqlite.edges)
    assert [re.sub(".*db: ", "", str(each.message)) for each in caught] == [
        "post.lost refers to gone, which is missing or lacks that key. It gives no edges.",
        "left out 3 dangling references, to rows that are not there: 2 in post.blobby, 1 in post.tag.",
        "some text in blobby is not valid Unicode, and shows as \ufffd.",
    ]
    assert set(fields) == {"tag/Lisp", "tag/#2", "tag/#3", "tag/7", "blobby/00ff", "blobby/01"} | {
        f"post/{row}" for row in (1, 2, 3)
    }
    assert [fields[f"post/{row}"] for row in (1, 2, 3)] == [
        ["", "a", "loose", "post/1", "post"],
        ["", "a", "post/2", "post"],
        ["", "post/3", "post"],
    ]
    assert fields["blobby/00ff"] == ["12", "blobby"]
    assert edges == {
        ("post/1", "tag", "tag/Lisp"),
        ("post/2", "tag", "tag/7"),
        ("post/1", "blobby", "blobby/00ff"),
    }


def test_what_only_postgresql_has(postgresql):
    one = "00000000-0000-0000-0000-000000000001"
    postgresql.run(f"""
        CREATE SCHEMA sales;
        CREATE TYPE mood AS ENUM ('glad');
        CREATE TABLE client (
            id UUID PRIMARY KEY, name CHAR(9), mood mood, tags TEXT[], since DATE, at POINT, pic BYTEA
        );
        CREATE TABLE sales.bill (id INT PRIMARY KEY, client UUID REFERENCES client, more JSON)
            PARTITION BY RANGE (id);
        CREATE TABLE sales.early PARTITION OF sales.bill FOR VALUES FROM (0) TO (10);
        CREATE TABLE note (bill INT REFERENCES sales.bill, more JSON);
        CREATE TABLE private (id INT PRIMARY KEY);
        INSERT INTO client VALUES ('{one}', 'Ada', 'glad', '{{red,tall}}', 'infinity', '(1,2)', 'xy');
        INSERT INTO sales.bill VALUES (1, '{one}', '{{"paid": "cash"}}');
        INSERT INTO note VALUES (1, '[]');
        CREATE USER guest PASSWORD 'guest';
        GRANT USAGE ON SCHEMA sales TO guest;
        GRANT SELECT ON client, sales.bill, note TO guest;
    """)
    with pytest.warns(pine.PineWarning, match="may not read some tables, which are left out: private"):
        fields, edges = contents(re.sub("//.*@", "//guest:guest@", postgresql.edges))
    assert fields == {
        f"client/{one}": ["Ada", "glad", "{red,tall}", "infinity", "client"],
        "sales.bill/1": ["", '{"paid": "cash"}', "sales.bill/1", "bill"],
        "note/1": ["", "[]", "note/1", "note"],
    }
    assert edges == {("sales.bill/1", "client", f"client/{one}"), ("note/1", "bill", "sales.bill/1")}


@pytest.mark.parametrize(
    ("table", "columns", "name"),
    [
        ("Album", "Id Title", "Title"),
        ("staff", "id title surname given_name", "given_name surname"),
        ("Categories", "Id Description CategoryName", "CategoryName"),
        ("Customers", "Id CompanyName ContactName ContactTitle", "CompanyName"),
        ("Orders", "Id ShipName ShipCity", ""),
        ("nation", "n_key n_name n_comment", "n_name"),
        ("city", "city_id district city", "city"),
        ("Regions", "Id RegionDescription", "RegionDescription"),
        ("comment", "id body", ""),
    ],
)
def test_the_columns_that_name_a_row(table, columns, name):
    key, *texts = columns.split()
    assert name_columns(table, texts, [key], [key, *texts]) == name.split()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"tables": ["persn"]}, "graph.tables: unknown table 'persn'. Did you mean 'person'?"),
        ({"tables": []}, "graph.tables is empty"),
        ({"tables": {"person": {}}}, "graph.tables must be a name or a list of names"),
        ({"table_columns": ["person"]}, "graph.table_columns must be a mapping"),
        ({"table_columns": {"person": {"keys": "id"}}}, "table_columns.person: unknown key 'keys'"),
        ({"table_columns": {"person": {"text": "titel"}}}, "person.text: unknown column 'titel'"),
        ({"table_columns": {"person": {"key": "boss"}}}, "boss is no key, since a row has none"),
        ({"table_columns": {"Visit Log": {"key": "note"}}}, "note is no key, since several rows have late"),
        ({"table_columns": {"person": {"references": {"id": "Visit Log"}}}}, "as in Visit Log(COLUMN)"),
        ({"delimiter": ","}, "`delimiter` does not apply to a database"),
    ],
)
def test_a_wrong_key_is_named(sqlite, keys, message):
    sqlite.run(SHOP)
    with pytest.raises(pine.InputError, match=re.escape(message)):
        pine.read_graph(sqlite.edges, **keys)


def test_tables_are_only_for_databases():
    with pytest.raises(pine.InputError, match="`tables` does not apply"):
        pine.read_graph([("a", "b")], tables=["a"])


@pytest.mark.parametrize("size", [0, 700, 4096, 8192])
def test_a_file_that_was_cut_short_is_refused(sqlite, size):
    sqlite.run(SHOP)
    sqlite.edges.write_bytes(sqlite.edges.read_bytes()[:size])
    with pytest.raises(pine.InputError, match=re.escape(sqlite.edges.name)):
        pine.read_graph(sqlite.edges)


def test_the_example_is_what_its_sql_makes(sqlite):
    sqlite.run((EXAMPLES / "books.sql").read_text(encoding="utf-8"))
    assert contents(f"sqlite:///{EXAMPLES / 'books.sqlite'}") == contents(sqlite.edges)


@pytest.mark.parametrize(
    ("name", "links"), [("chinook", ["PlaylistTrack"]), ("northwind", ["EmployeeTerritories"])]
)
def test_real_databases_have_every_row_and_reference(shared, name, links):
    path = shared / f"data/databases/{name}.sqlite"
    rows = references = 0
    with closing(sqlite3.connect(f"file:{path}?immutable=1", uri=True)) as connection:
        tables = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%'"
        for (table,) in connection.execute(tables).fetchall():
            keys = [key[3] for key in connection.execute(f"PRAGMA foreign_key_list([{table}])")]
            counted = ", ".join(f"count({column})" for column in ["*", *keys])
            count, *filled = connection.execute(f"SELECT {counted} FROM [{table}]").fetchone()
            rows += 0 if table in links else count
            references += count if table in links else sum(filled)
    graph = pine.read_graph(path)
    assert (graph.vertex_count, graph.edge_count) == (rows, references)
