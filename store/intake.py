"""Adding a file's rows to the record, and withdrawing them."""

import zlib
from datetime import date

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from monitor.columns import ints, ordered
from monitor.days import day_number
from monitor.errors import Refusal
from monitor.vocabulary import InputKind
from store import bulk
from store.batches import TABLES, stands
from store.editions import HASH_EDITION
from store.sql import AnyRow, last_id, rows, scalar, timestamp
from store.tables.inputs import Batch, Input, InputContent


def find_standing(connection: Connection, column: str, value: str | int) -> list[AnyRow]:
    """Files that have not been withdrawn, by id, name, sha256 or fingerprint."""
    sql = f"""SELECT id, name, received_at FROM input i
        WHERE {column} = :value AND withdraws_id IS NULL AND {stands("i.id")} ORDER BY id"""
    return list(rows(connection, sql, value=value, known=last_id(connection, "input")))


def add_batches(
    connection: Connection,
    input_id: int,
    kind: InputKind,
    found: pd.DataFrame,
    *,
    empty_day: date | None = None,
    complete: bool = False,
    fallback: bool = False,
) -> None:
    """Store `found` as a batch for each day. An empty one says that a day had nothing to report."""
    table = TABLES[kind]
    if "line" in found and found["line"].duplicated().any():
        # It keys the row, and sheets or one-line XML repeat their numbers.
        found = found.assign(line=np.arange(1, len(found) + 1))
    found = ordered(found, "day", *bulk.key_of(table)[1:])
    days, starts = np.unique(ints(found, "day"), return_index=True)
    spans = list(zip(days.tolist(), starts, [*starts[1:], len(found)], strict=False))
    if found.empty and empty_day:
        spans = [(day_number(empty_day), 0, 0)]
    first = last_id(connection, "batch") + 1
    # Rows go in before their batch: once it exists, the database refuses more of them.
    bulk.insert(connection, table, first + np.searchsorted(days, ints(found, "day")), found)
    for number, (day, start, end) in enumerate(spans, first):
        batch = Batch(
            id=number,
            input_id=input_id,
            kind=kind.value,
            day=day,
            complete=int(complete),
            fallback=int(fallback),
            row_count=int(end - start),
            digest=bulk.digest({table: found.iloc[start:end]}),
            hash_edition=HASH_EDITION,
        )
        bulk.add(connection, batch)


def supersede(connection: Connection, input_id: int, entries: pd.DataFrame) -> None:
    bulk.insert(connection, "supersession", entries["batch_id"], entries.assign(input_id=input_id))


def add_file(connection: Connection, record: Input, content: bytes) -> None:
    """The last step: once the input exists, the database refuses more rows for it."""
    bulk.add(connection, InputContent(input_id=record.id, zlib_bytes=zlib.compress(content, 3)))
    bulk.add(connection, record)


def content_of(connection: Connection, input_id: int) -> bytes | None:
    packed = scalar(
        connection, "SELECT zlib_bytes FROM input_content WHERE input_id = :id", id=input_id
    )
    return None if packed is None else zlib.decompress(packed)


def withdraw(connection: Connection, file: str, reason: str) -> Input:
    """Set aside the standing file with this number or name, as if it had never come."""
    is_number = file.isascii() and file.isdigit() and len(file) < 10
    found = find_standing(connection, *(("id", int(file)) if is_number else ("name", file)))
    if not found:
        raise Refusal(f"no file in force is numbered or named {file}; see `marginwatch files`")
    if len(found) > 1:
        numbers = ", ".join(str(row.id) for row in found)
        raise Refusal(f"files {numbers} are all named {file}; give the number of one")
    # The rows and expiries that it had replaced come back, and may be older than its own.
    sql = """SELECT min(day) FROM (SELECT changes_from AS day FROM input WHERE id = :id
        UNION ALL SELECT day FROM batch
        WHERE input_id = :id OR id IN (SELECT batch_id FROM supersession WHERE input_id = :id)) t"""
    record = Input(
        id=last_id(connection, "input") + 1,
        name=found[0].name,
        sha256="",
        fingerprint="",
        received_at=timestamp(),
        summary=reason,
        changes_from=scalar(connection, sql, id=found[0].id),
        withdraws_id=found[0].id,
    )
    bulk.add(connection, record)
    return record
