"""Tables from a database, all as they stood at one moment. No message from here holds a password."""

import contextlib
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import pandas as pd

from ..declare import Table
from ..errors import Fault, InputError
from .sheet import Entry, Sheet, from_frame

PASSWORD = "CHAINFRONT_DATABASE_PASSWORD"
# After a colon, digits and then a path with options are a port, even if an option holds an @.
IN_AUTHORITY = re.compile(r"^([\w+]+://[^:/]*):(?!\d+/[^@]*\?[^@]*=)(.*)@(?=[^@]*$)")
IN_OPTIONS = re.compile(r"(?<=[?&])password=([^&]*)&?", re.IGNORECASE)
# Options such as sslpassword, access_token or ODBC's PWD. Those that only name a file or a method are harmless.
SECRET_OPTION = re.compile(
    r"(?<![\w-])([\w-]*(?:pwd|pass|token|secret|credential|signature|(?:api|access|private|account)[_-]?key)[\w-]*"
    r"(?<!file)(?<!path)(?<!_url)(?<!_type)|key|sig)\s*=\s*(\{[^}]*\}|[^&;]*)",
    re.IGNORECASE,
)
# The isolation level at which each database reads one snapshot and blocks no writer.
ONE_MOMENT = {
    "postgresql": "REPEATABLE READ",
    "mysql": "REPEATABLE READ",
    "mariadb": "REPEATABLE READ",
    "oracle": "SERIALIZABLE",
    "cockroachdb": "SERIALIZABLE",
    "mssql": "SNAPSHOT",
}
SELECTS = re.compile(
    r"(?:\s|\(|--[^\n]*\n|/\*.*?\*/)*+(select|with|table|values)\b", re.IGNORECASE | re.DOTALL
)
ROWS_AT_ONCE = 50_000


def is_address(data: object) -> bool:
    return isinstance(data, str) and bool(re.match(r"[A-Za-z]\w+(\+\w+)?://|env:\w+$", data))


def without_password(address: str) -> tuple[str, str | None]:
    """The address as it may be stored and shown, and the password that was in it."""
    if not is_address(address):
        if re.search(r"(^|[\s;?&])(password|pwd)\s*=|://[^/]*:[^/]*@", address, re.IGNORECASE):
            raise InputError(
                "this address holds a secret, and is not a URL such as postgresql://user@host/database."
            )
        return address, None
    address, password = _split_password(address)
    if SECRET_OPTION.search(unquote(address.partition("?")[2] or address.partition(";")[2])):
        raise InputError(
            "this address holds a secret. Put all of it in a variable, and give env:NAME in its place."
        )
    return address, password


def _split_password(address: str) -> tuple[str, str | None]:
    """Take the password out before SQLAlchemy sees the URL, as it reads what follows an @ in one as the host."""
    password = None
    if address.startswith("sqlite:"):
        return address, None
    if found := IN_OPTIONS.search(address):
        address, password = IN_OPTIONS.sub("", address).rstrip("?&"), unquote(found[1])
    if found := IN_AUTHORITY.match(address):
        address, password = IN_AUTHORITY.sub(r"\1@", address), unquote(found[2])
    return address, password


@dataclass(frozen=True)
class Database:
    address: str
    """A SQLAlchemy URL with no password, or `env:NAME` for one that is kept in the environment."""
    home: Path = Path()
    """Where a relative SQLite path starts."""
    password: str | None = field(default=None, repr=False)

    def __str__(self) -> str:
        return self.address

    @contextlib.contextmanager
    def snapshot(self, queries: Mapping[str, str]) -> Iterator[list[Entry]]:
        """Its tables and views, and the queries' results, to be read in one transaction."""
        import sqlalchemy as sql

        with contextlib.ExitStack() as held:
            with self._refusing(str(self)):
                engine = self._engine()
                held.callback(engine.dispose)
                connection = held.enter_context(engine.connect())
                _begin_reading(connection)
                catalogue = sql.inspect(connection)
                names = [*catalogue.get_table_names(), *catalogue.get_view_names()]
                with contextlib.suppress(NotImplementedError):
                    names += catalogue.get_materialized_view_names()
                names += getattr(catalogue, "get_foreign_table_names", list)()
            # Oracle reports its upper-case names in lower case, so quoting one would name another table.
            quoted = not connection.dialect.requires_name_normalize
            whole = {
                name: sql.select(sql.text("*")).select_from(
                    sql.table(sql.quoted_name(name, True) if quoted else name)
                )
                for name in names
            }
            found = [(name, f"{self}, query {name}", query) for name, query in queries.items()]
            found += [
                (name, f"{self}, table {name}", query) for name, query in whole.items() if name not in queries
            ]
            yield [
                Entry(
                    name,
                    label,
                    partial(self._read, connection, label, query),
                    maybe_not_input=name not in queries,
                )
                for name, label, query in found
            ]

    def _read(self, connection: Any, label: str, query: Any, table: Table) -> Sheet:
        # In PostgreSQL a failed query spoils the transaction for the other tables, unless it ran after a savepoint.
        isolated = (
            connection.begin_nested if connection.dialect.name == "postgresql" else contextlib.nullcontext
        )
        with self._refusing(label), isolated(), contextlib.closing(_execute(connection, query)) as result:
            columns, chunks, count = list(result.keys()), [], 0
            while rows := result.fetchmany(ROWS_AT_ONCE):
                if (count := count + len(rows)) > table.max_rows:
                    message = f"it has more than {table.max_rows:,} rows. Narrow it with read.queries."
                    raise InputError(Fault(message, label))
                chunks.append(pd.DataFrame(list(map(tuple, rows)), columns=columns, dtype=object))
        frame = (
            pd.concat(chunks, ignore_index=True) if chunks else pd.DataFrame(columns=columns, dtype=object)
        )
        return from_frame(label, frame)

    def _url(self) -> str:
        if not self.address.startswith("env:"):
            return self.address
        if not (url := os.environ.get(self.address[4:])):
            raise InputError(f"the environment has no variable {self.address[4:]} with the database's URL.")
        return url

    def _engine(self) -> Any:
        import sqlalchemy as sql

        address, stated = _split_password(self._url())
        url = sql.make_url(re.sub(r"^postgres(ql)?://", "postgresql+psycopg://", address))
        if url.get_backend_name() == "sqlite":
            # Read-only, or a mistyped name would make an empty database.
            if not (file := self.home / (url.database or "")).is_file():
                raise InputError(Fault("no such SQLite file.", str(file)))
            url = url.set(
                database=f"file:{quote(file.resolve().as_posix())}", query={"mode": "ro", "uri": "true"}
            )
        elif password := stated or self.password or os.environ.get(PASSWORD):
            url = url.set(password=password)
        return sql.create_engine(url, poolclass=sql.NullPool)

    def _secrets(self) -> list[str]:
        """All that a message must not show, longest first."""
        whole = os.environ.get(self.address[4:], "") if self.address.startswith("env:") else ""
        options = [found[2] for text in (whole, unquote(whole)) for found in SECRET_OPTION.finditer(text)]
        secrets = (whole, _split_password(whole)[1], *options, self.password, os.environ.get(PASSWORD))
        return sorted(filter(None, secrets), key=len, reverse=True)

    @contextlib.contextmanager
    def _refusing(self, label: str) -> Iterator[None]:
        from sqlalchemy import exc

        try:
            yield
        except ImportError as error:
            advice = "the extra `postgres`" if error.name == "psycopg" else "it"
            raise InputError(
                Fault(f"the driver {error.name} is not installed. Install {advice}.", label)
            ) from None
        except (exc.SQLAlchemyError, ValueError) as error:
            cause = str(getattr(error, "orig", None) or error)
            for secret in self._secrets():
                cause = cause.replace(secret, "***")
            cause = " ".join(cause.split())[:400]
            login = bool(re.search("password|authenticat|access denied|login", cause, re.IGNORECASE))
            transient = not login and bool(re.search("connect|locked|timeout", cause, re.IGNORECASE))
            advice = f" The password comes from {PASSWORD}." * login
            raise InputError(
                Fault(f"the database says: {cause.rstrip('.')}.{advice}", label, transient=transient)
            ) from None


def _execute(connection: Any, query: Any) -> Any:
    """Run a query so that its rows come as they are fetched, and too large a result never fills the memory."""
    if not isinstance(query, str):
        return connection.execute(query, execution_options={"stream_results": True})
    # The user's query goes to the driver as it is, so that its colons and percent signs stay its own.
    options = {"no_parameters": True, "stream_results": bool(SELECTS.match(query))}
    return connection.exec_driver_sql(query, execution_options=options)


def _begin_reading(connection: Any) -> None:
    kind = connection.dialect.name
    if kind == "sqlite":
        connection.exec_driver_sql("BEGIN")  # its driver begins a transaction only to write
    elif ONE_MOMENT.get(kind) in _levels(connection) and (kind != "mssql" or _allows_snapshots(connection)):
        connection.execution_options(isolation_level=ONE_MOMENT[kind], postgresql_readonly=True)


def _allows_snapshots(connection: Any) -> bool:
    """SQL Server reads from a snapshot only where its administrator has allowed that."""
    query = "select snapshot_isolation_state from sys.databases where name = db_name()"
    with connection.begin():
        return connection.exec_driver_sql(query).scalar() == 1


def _levels(connection: Any) -> list[str]:
    try:
        return list(connection.dialect.get_isolation_level_values(connection.connection.dbapi_connection))
    except NotImplementedError:
        return []
