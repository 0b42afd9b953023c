"""The options that each file was sent with, worked out for the files already stored."""

import json
import zlib
from typing import Any

import sqlalchemy as sa
from alembic import context, op

from store.migrations.guards import guard

revision = "0004"
down_revision = "0003"

OPTIONAL_TERMS = {"category": "0", "house_bp": "10000", "title": "''"}


def upgrade() -> None:
    sending = op.create_table(
        "sending",
        sa.Column("input_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("options", sa.String, nullable=False),
    )
    found = [
        {"input_id": number, "options": json.dumps(_options(number, name))}
        for number, name in _rows("SELECT id, name FROM input WHERE withdraws_id IS NULL")
    ]
    if found:
        op.bulk_insert(sending, found)
    guard("sending", "input", "input_id")


def _rows(sql: str, **values: object) -> list[Any]:
    return list(op.get_bind().execute(sa.text(sql), values))


def _options(number: int, name: str) -> dict[str, object]:
    # With no sign of `--replace`, its rows counted beside all others, as `--append` makes them.
    options: dict[str, object] = {"repeats": "append"}
    batches = _rows("SELECT id, kind FROM batch WHERE input_id = :id", id=number)
    kinds = {batch.kind for batch in batches}
    for table in (
        table for kind, table in (("trades", "trade"), ("cash", "cash")) if kind in kinds
    ):
        own = f"{table} x JOIN batch b ON b.id = x.batch_id WHERE b.input_id = :id AND x.ref <> ''"
        if _rows(f"SELECT 1 FROM {own} LIMIT 1", id=number) and not _rows(
            f"SELECT 1 FROM {own} AND x.ref NOT LIKE '%@' || b.day LIMIT 1", id=number
        ):
            options["daily_ids"] = True
        replaced = f"""SELECT 1 FROM supersession s JOIN {table} y
            ON y.batch_id = s.batch_id AND y.account_id = s.account_id AND y.line = s.line
            WHERE s.input_id = :id AND NOT EXISTS (SELECT 1 FROM {own} AND x.ref = y.ref) LIMIT 1"""
        if _rows(replaced, id=number):
            options["repeats"] = "replace"
    if "accounts" in kinds:
        stated = _stated_terms(number, name)
        options["stated"] = {batch.id: stated for batch in batches if batch.kind == "accounts"}
    return options


def _stated_terms(number: int, name: str) -> list[str]:
    """A column that was left out was filled with the values then in force. The file tells which."""
    reread = context.config.attributes.get("stated_terms")
    try:
        packed = _rows("SELECT zlib_bytes FROM input_content WHERE input_id = :id", id=number)
        headed = reread(name, zlib.decompress(packed[0][0])) if reread else None
    except (LookupError, TypeError, zlib.error):
        headed = None  # The stored copy is damaged, which `verify` will say.
    return ["account_class"] + [
        column
        for column in OPTIONAL_TERMS
        if headed is None or column in headed or _changed(number, column)
    ]


def _changed(number: int, column: str) -> bool:
    """Then it was stated, though perhaps under a heading that the settings no longer map."""
    sql = f"""SELECT 1 FROM terms x JOIN batch b ON b.id = x.batch_id
        WHERE b.input_id = :id AND x.{column} <> coalesce((
            SELECT y.{column} FROM terms y JOIN batch e ON e.id = y.batch_id
            WHERE y.account_id = x.account_id AND e.input_id < :id AND NOT EXISTS (
                SELECT 1 FROM input w WHERE w.withdraws_id = e.input_id AND w.id < :id)
            ORDER BY y.batch_id DESC LIMIT 1), {OPTIONAL_TERMS[column]}) LIMIT 1"""
    return bool(_rows(sql, id=number))
