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
from ..tables import MAX_ROWS
from .sheet import Entry, Sheet, from_frame

PASSWORD = "CHAINFRONT_DATABASE_PASSWORD"
IN_AUTHORITY = re.compile(r"^([\w+]+://[^:/]*):(.*)@(?=[^@]*$)")
IN_OPTIONS = re.compile(r"(?<=[?&])password=([^&]*)&?", re.IGNORECASE)
IN_ODBC = re.compile(r"\b(pwd|passwd|password|token|secret)=", re.IGNORECASE)
ONE_MOMENT = {"postgresql": "REPEATABLE READ", "mysql": "REPEATABLE READ", "mariadb": "REPEATABLE READ"}


def is_address(data: object) -> bool:
    return isinstance(data, str) and bool(re.match(r"[A-Za-z]\w+(\+\w+)?://|env:\w+$", data))


def without_password(address: str) -> tuple[str, str | None]:
    """The address as it may be stored and shown, and the password that was in it."""
    password = None
    if not is_address(address) or address.startswith("sqlite"):
        return address, None
    if found := IN_OPTIONS.search(address):
        address, password = IN_OPTIONS.sub("", address).rstrip("?&"), unquote(found[1])
    if found := IN_AUTHORITY.match(address):
        address, password = IN_AUTHORITY.sub(r"\1@", address), unquote(found[2])
    if IN_ODBC.search(unquote(address)):
        raise InputError(
            "this address holds a secret. Put all of it in a variable, and give env:NAME in its place."
        )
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
            whole = {
                name: sql.select(sql.text("*")).select_from(sql.table(sql.quoted_name(name, True)))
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
        with self._refusing(label):
            # The user's query goes to the driver as it is, so that its colons and percent signs stay its own.
            options = {"no_parameters": True}
            result = (
                connection.exec_driver_sql(query, execution_options=options)
                if isinstance(query, str)
                else connection.execute(query)
            )
            columns, rows = list(result.keys()), result.fetchmany(MAX_ROWS + 1)
        if len(rows) > MAX_ROWS:
            raise InputError(
                Fault(f"it has more than {MAX_ROWS:,} rows. Narrow it with read.queries.", label)
            )
        return from_frame(label, pd.DataFrame(list(map(tuple, rows)), columns=columns, dtype=object))

    def _url(self) -> str:
        if not self.address.startswith("env:"):
            return self.address
        if not (url := os.environ.get(self.address[4:])):
            raise InputError(f"the environment has no variable {self.address[4:]} with the database's URL.")
        return url

    def _engine(self) -> Any:
        import sqlalchemy as sql

        url = sql.make_url(re.sub(r"^postgres(ql)?://", "postgresql+psycopg://", self._url()))
        if url.get_backend_name() == "sqlite":
            # Read-only, or a mistyped name would make an empty database.
            if not (file := self.home / (url.database or "")).is_file():
                raise InputError(Fault("no such SQLite file.", str(file)))
            url = url.set(
                database=f"file:{quote(file.resolve().as_posix())}", query={"mode": "ro", "uri": "true"}
            )
        elif not url.password and (password := self.password or os.environ.get(PASSWORD)):
            url = url.set(password=password)
        return sql.create_engine(url, poolclass=sql.NullPool)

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
            cause = " ".join(str(getattr(error, "orig", None) or error).split())[:400]
            whole = os.environ.get(self.address[4:], "") if self.address.startswith("env:") else ""
            inner = found[2] if (found := IN_AUTHORITY.match(whole)) else None
            for secret in filter(None, (whole, inner, self.password, os.environ.get(PASSWORD))):
                cause = cause.replace(secret, "***")
            login = bool(re.search("password|authenticat|access denied|login", cause, re.IGNORECASE))
            transient = not login and bool(re.search("connect|locked|timeout", cause, re.IGNORECASE))
            advice = f" The password comes from {PASSWORD}." * login
            raise InputError(
                Fault(f"the database says: {cause.rstrip('.')}.{advice}", label, transient=transient)
            ) from None


def _begin_reading(connection: Any) -> None:
    kind = connection.dialect.name
    if kind == "sqlite":
        connection.exec_driver_sql("BEGIN")  # its driver begins a transaction only to write
    elif (level := ONE_MOMENT.get(kind, "SERIALIZABLE")) in _levels(connection):
        connection.execution_options(isolation_level=level, postgresql_readonly=True)


def _levels(connection: Any) -> list[str]:
    try:
        return list(connection.dialect.get_isolation_level_values(connection.connection.dbapi_connection))
    except NotImplementedError:
        return []
