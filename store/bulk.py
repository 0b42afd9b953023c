"""Frames into and out of tables, with no object for each row."""

import csv
import hashlib
import json
from array import array
from collections.abc import Mapping
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import Connection, Integer, text
from sqlmodel import SQLModel

from store.errors import StoreError
from store.tables import metadata
from store.tables.editions import HASH_EDITION, hashed_columns, later_columns

# Many rows to a statement are several times faster in SQLite than one.
ROWS_A_STATEMENT = 200
ROWS_A_CHUNK = 100_000


def columns_of(table: str) -> list[str]:
    """Without the first, which names the run or batch that owns the row."""
    return [column.name for column in metadata.tables[table].columns][1:]


def key_of(table: str) -> list[str]:
    return [column.name for column in metadata.tables[table].primary_key]


def add(connection: Connection, record: SQLModel) -> int:
    """Insert one record, and return its first key."""
    table = metadata.tables[str(record.__tablename__)]
    values = {name: value for name, value in record.model_dump().items() if value is not None}
    key = connection.execute(table.insert().values(values)).inserted_primary_key
    assert key is not None
    return int(key[0])


def insert(connection: Connection, table: str, owner: Any, rows: pd.DataFrame) -> None:
    """Add `rows`, with `owner` (one value, or one a row) as their first column."""
    rows = rows[columns_of(table)]
    rows.insert(0, metadata.tables[table].columns[0].name, owner)
    target = f"{table} ({', '.join(rows.columns)})"
    cursor: Any = connection.connection.cursor()
    if not connection.in_transaction():
        connection.begin()
    write = _insert_many if connection.dialect.name == "sqlite" else _copy
    for start in range(0, len(rows), ROWS_A_CHUNK):
        write(cursor, target, rows.iloc[start : start + ROWS_A_CHUNK])


def _insert_many(cursor: Any, target: str, rows: pd.DataFrame) -> None:
    values, width = rows.to_numpy(), rows.shape[1]
    whole = len(values) - len(values) % ROWS_A_STATEMENT
    one = f"({', '.join('?' * width)})"
    for part, size in ((values[:whole], ROWS_A_STATEMENT), (values[whole:], 1)):
        if len(part):
            statement = f"INSERT INTO {target} VALUES {', '.join([one] * size)}"
            cursor.executemany(statement, part.reshape(-1, size * width).tolist())


def _copy(cursor: Any, target: str, rows: pd.DataFrame) -> None:
    with cursor.copy(f"COPY {target} FROM STDIN (FORMAT csv)") as copy:
        # Quotes keep an empty string from being read as NULL.
        copy.write(rows.to_csv(header=False, index=False, quoting=csv.QUOTE_NONNUMERIC))


def read_ints(connection: Connection, sql: str, **values: object) -> pd.DataFrame:
    """A query whose columns are all integers."""
    result = connection.execute(text(sql), values)
    names, flat = list(result.keys()), array("q")
    try:
        while some := result.cursor.fetchmany(500):
            flat.fromlist(list(chain.from_iterable(some)))
    except TypeError:
        raise StoreError("a stored figure is not a whole number: it has been altered") from None
    finally:
        result.close()
    return pd.DataFrame(np.array(flat, np.int64).reshape(-1, len(names)), columns=names)


def read_frame(connection: Connection, table: str, sql: str, **values: object) -> pd.DataFrame:
    """A query on `table`, with types that hold even when it finds nothing."""
    texts = text_columns(table)
    if not texts:
        return read_ints(connection, sql, **values)
    result = connection.execute(text(sql), values)
    found = pd.DataFrame(list(map(tuple, result)), columns=list(result.keys()))
    if found.empty:
        return found.astype({name: str if name in texts else np.int64 for name in found.columns})
    return found


def read_owned(
    connection: Connection, table: str, owner: int, accounts: tuple[int, int] | None = None
) -> pd.DataFrame:
    """A run's or a batch's rows in key order, within a range of account ids if one is given."""
    key = key_of(table)
    span = f"AND account_id BETWEEN {accounts[0]:d} AND {accounts[1]:d}" if accounts else ""
    sql = f"""SELECT {", ".join(columns_of(table))} FROM {table}
        WHERE {key[0]} = :owner {span} ORDER BY {", ".join(key)}"""
    return read_frame(connection, table, sql, owner=owner)


def digest(tables: Mapping[str, pd.DataFrame], edition: int = HASH_EDITION) -> str:
    """SHA-256 of rows in key order: the same from memory as from either database.

    A table or column that came later enters only where it holds something, which spoils an older
    hash.
    """
    total = hashlib.sha256()
    for table, rows in tables.items():
        names = hashed_columns(table, edition)[1:]
        if len(rows) or hashed_columns(table, 1):
            total.update(f"{table} {len(rows)}\n".encode())
        if not len(rows):
            continue
        later = later_columns(table, edition) if names else {}
        texts = text_columns(table)
        for name in names + [name for name, was in later.items() if (rows[name] != was).any()]:
            if name in texts or rows[name].dtype.kind != "i":
                total.update(json.dumps(rows[name].tolist(), default=repr).encode())
            else:
                total.update(rows[name].to_numpy("<i8").tobytes())
    return total.hexdigest()


def text_columns(table: str) -> set[str]:
    columns = metadata.tables[table].columns
    return {column.name for column in columns if not isinstance(column.type, Integer)}
