"""Tables from SQLite and from a real PostgreSQL, read directly and as a stage of a workspace."""

import contextlib
import os
import re
import shutil
import sqlite3
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path

import pytest
import sqlalchemy as sql
from office import NORTH, PLANNING, SITING, least, refusal, rows_of
from support import case, cli, free_port, shell, table

from chainfront import InputError
from chainfront.inputs.sources.database import PASSWORD, Database, without_password
from chainfront.models.location.tables import TABLES
from chainfront.studies.extracts import Extract
from chainfront.tasks.extract import extract

SECRET = "hunt3r@2/word"


def fill(connection):
    for name, text in SITING.items():
        header, *rows = rows_of(text)
        kinds = ["numeric(12, 3)" if isinstance(cell, int) else "text" for cell in rows[0]]
        connection.execute(
            f"drop table if exists {name} {'' if isinstance(connection, sqlite3.Connection) else 'cascade'}"
        )
        connection.execute(f"create table {name} ({', '.join(map('{} {}'.format, header, kinds))})")
        connection.execute(f"insert into {name} values {', '.join(map(repr, map(tuple, rows)))}")
    connection.commit()


@pytest.fixture
def sqlite():
    connection = sqlite3.connect("erp.db", isolation_level=None)
    fill(connection)
    yield connection
    connection.close()


@pytest.fixture(scope="module")
def postgres_port():
    programs = max(Path("/usr/lib/postgresql").glob("*/bin"), default=None)
    if programs is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("PostgreSQL is not installed")
    user, port = "postgres" if os.geteuid() == 0 else None, free_port()  # it will not run as root
    with tempfile.TemporaryDirectory() as home:
        if user:
            shutil.chown(home, user)
        Path(home, "secret").write_text(SECRET)

        def run(program, *arguments):
            subprocess.run(
                [programs / program, "-D", "data", *arguments],
                cwd=home,
                user=user,
                check=True,
                stdout=subprocess.DEVNULL,
            )

        run("initdb", "-U", "planner", "-A", "scram-sha-256", "--pwfile", "secret", "--no-sync", "-E", "UTF8")
        run("pg_ctl", "-w", "-l", "log", "-o", f"-p {port} -h 127.0.0.1 -k {home} -F", "start")
        yield port
        run("pg_ctl", "-m", "immediate", "stop")


@pytest.fixture
def postgres(postgres_port, monkeypatch):
    import psycopg

    monkeypatch.setenv(PASSWORD, SECRET)
    with psycopg.connect(
        host="127.0.0.1",
        port=postgres_port,
        user="planner",
        password=SECRET,
        dbname="postgres",
        autocommit=True,
    ) as connection:
        fill(connection)
        yield connection, f"postgresql://planner@127.0.0.1:{postgres_port}/postgres"


def files_with_the_secret():
    return [path for path in Path().rglob("*") if path.is_file() and b"hunt3r" in path.read_bytes()]


def test_sqlite_with_a_view_and_a_query(sqlite):
    sqlite.executescript(
        "alter table demand rename to orders; alter table modes rename to m; create view modes as select * from m"
    )
    query = "select customer, quantity from orders where customer like '%' and customer != ':x'"
    assert least("sqlite:///erp.db", read={"queries": {"demand": query}}) == (NORTH, "")
    assert least("sqlite:///erp.db", read={"tables": {"demand": "orders"}}) == (NORTH, "")


def test_reading_changes_nothing(sqlite):
    assert "no such SQLite file" in refusal(Database("sqlite:///other.db"))
    assert not Path("other.db").exists()
    assert "readonly" in refusal(
        Database("sqlite:///erp.db"), read={"queries": {"demand": "delete from demand returning *"}}
    )


def test_postgres_is_read_as_of_one_moment(postgres):
    connection, url = postgres
    assert least(url) == (NORTH, "")
    with Database(url).snapshot({}) as entries:
        read = {entry.name: entry.read for entry in entries}
        read["warehouses"](TABLES[1])
        connection.execute("delete from demand")
        assert len(read["demand"](TABLES[2]).cells) == 2
    assert "read-only" in refusal(
        Database(url), read={"queries": {"demand": "delete from outbound returning *"}}
    )


def test_a_password_reaches_no_message_or_file(postgres, monkeypatch):
    url = postgres[1]
    monkeypatch.setenv(PASSWORD, "hunt3r-wrong")
    refused = cli("check", "--model", "location", "--data", url)
    assert refused.exit_code == 2
    assert PASSWORD in refused.output
    whole = sql.make_url(url).set(password=SECRET).render_as_string(hide_password=False)
    typed = cli("run", "--model", "location", "--data", whole, "--out", "out")
    stated = cli("check", "--model", "location", "--data", url, "--set", f"data={whole}")
    assert (typed.exit_code, stated.exit_code) == (0, 2)
    assert "hunt3r" not in refused.output + typed.output + stated.output
    assert not files_with_the_secret()


@pytest.mark.slow
def test_a_workspace_stores_the_tables_and_reruns_only_when_they_change(postgres):
    connection, url = postgres
    Path("params.yaml").write_text(
        f"extract:\n  erp: {{model: location, data: '{url}'}}\n"
        "studies:\n  sites: {model: location, data: data/extracted/erp, objectives: [cost]}\n"
    )
    record, summary = Path("data/results/sites/run.json"), Path("data/results/sites/summary.json")
    shell("chainfront", "init", ".")
    shell("chainfront", "repro")
    shell("git", "add", "dvc.lock")
    shell("git", "commit", "-m", "First")
    first = record.read_text()

    connection.execute(
        "update demand set quantity = quantity where customer = 'Ash'"
    )  # the row moves to the end
    assert "Running DVC" not in shell("chainfront", "repro")
    shell("dvc", "repro")
    assert record.read_text() == first

    connection.execute("update demand set quantity = 10 where customer = 'Ash'")
    shell("chainfront", "repro")
    assert f'"cost": {150 + 10 * 4 + 20}.0' in summary.read_text()

    shell("git", "checkout", "dvc.lock")
    shell("dvc", "checkout", "--force")
    shell("chainfront", "run", "sites")
    assert f'"cost": {NORTH}.0' in summary.read_text()
    assert not files_with_the_secret()


def test_postgres_gives_foreign_tables_and_one_error_for_one_bad_query(postgres):
    connection, url = postgres
    connection.execute(
        "create extension if not exists file_fdw; create server if not exists files foreign data wrapper file_fdw;"
        "create foreign table coordinates (site text, x int, y int) server files options (program 'echo Ash,3,4', format 'csv')"
    )
    try:
        assert case(Database(url)).instance["coordinates"][["x", "y"]].to_numpy().tolist() == [[3, 4]]
    finally:
        connection.execute("drop foreign table coordinates")
    said = refusal(Database(url), read={"queries": {"warehouses": "select nothing from nowhere;"}})
    assert said.count("the database says") == 1
    assert "nowhere" in said


def test_postgres_stops_at_the_row_limit_before_the_result_ends(postgres):
    # Row 200,000 divides by zero, so a reader that fetched everything first would report that instead.
    query = "-- all of it\nselect 1 / (200000 - generate_series(1, 300000)) as quantity"
    with (
        Database(postgres[1]).snapshot({"demand": query}) as entries,
        pytest.raises(InputError, match="more than 10 rows"),
    ):
        entries[0].read(replace(TABLES[2], max_rows=10))


def test_a_password_with_an_at_sign_works_from_a_variable_and_is_never_shown(postgres, monkeypatch):
    monkeypatch.delenv(PASSWORD)
    monkeypatch.setenv("ERP", postgres[1].replace("planner@", f"planner:{SECRET}@"))
    assert least("env:ERP")[0] == NORTH
    monkeypatch.setenv("ERP", postgres[1].replace("planner@", "planner:hunt3r@other-half@"))
    assert not re.search("hunt3r|other-half", refusal(Database("env:ERP")))


@pytest.mark.parametrize(
    "address",
    [
        "postgresql://me@db/erp?sslpassword=hunt3r",
        "databricks://db/erp?catalog=a&access_token=hunt3r",
        "trino://me@db/erp?apiKey=hunt3r",
        "mssql+pyodbc:///?odbc_connect=UID%3Dme%3BPWD%3Dhunt3r",
        "snowflake://me@db/erp?private_key_file_pwd=hunt3r",
        "jdbc:postgresql://me:hunt3r@db/erp",
        "host=db user=me password=hunt3r",
    ],
)
def test_other_secrets_are_refused_unseen(address):
    with pytest.raises(InputError, match="holds a secret") as error:
        without_password(address)
    assert "hunt3r" not in str(error.value)


def test_harmless_options_stay():
    address = "postgresql://db:5432/erp?user=me@firm&passfile=/a&sslkey=/b&sslmode=require"
    assert without_password(address) == (address, None)


def test_extract_keeps_a_year_from_july_to_june():
    months = ["Jul", "Aug", "Sep", "Oct", "Nov", "Dec", "Jan", "Feb", "Mar", "Apr", "May", "Jun"]
    demand = ";".join(
        ["customer,period,quantity,shortage_mean", *(f"Ash,{m},{n},50" for n, m in enumerate(months, 1))]
    )
    with contextlib.closing(sqlite3.connect("erp.db")) as connection:
        for name, text in (PLANNING | {"demand": demand}).items():
            table(text).to_sql(name, connection, index=False)
    extract(Extract(model="planning", data="sqlite:///erp.db"), Path(), Path("stored"))
    assert case(Path("stored"), "planning").instance["demand"]["quantity"].tolist() == list(range(1, 13))
