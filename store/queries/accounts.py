"""Account-nights: the book on one night, and histories over many."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

from sqlalchemy import Connection

from monitor.basics.errors import Refusal
from monitor.basics.vocabulary import AccountClass, Quality
from store.runs.record import Record, RunRef, rows_of
from store.sql import among, bytewise, scalar, streamed

EXCESS = "x.equity_cents - x.maintenance_cents"
SORTS = {
    "account": "a.name",
    "equity": "x.equity_cents",
    "initial": "x.initial_cents",
    "maintenance": "x.maintenance_cents",
    "excess": EXCESS,
    "open_calls": "x.open_calls_cents",
    "quality": "x.quality",
    "cover": "CAST(x.equity_cents AS float) / NULLIF(x.maintenance_cents, 0)",
}
_QUALITIES, _CLASSES = [str(each) for each in Quality], [str(each) for each in AccountClass]
_SELECT = f"""SELECT x.run_id, a.name, x.equity_cents, x.initial_cents, x.maintenance_cents,
    {EXCESS}, x.open_calls_cents, x.quality, x.exchange_initial_cents,
    x.exchange_maintenance_cents, x.account_class"""
_FROM = "FROM account_night x JOIN account a ON a.id = x.account_id"


class AccountNight(NamedTuple):
    date: date
    account: str
    equity_cents: int
    initial_cents: int
    maintenance_cents: int
    excess_cents: int
    open_calls_cents: int
    quality: str
    exchange_initial_cents: int
    exchange_maintenance_cents: int
    withdrawable_cents: int
    account_class: str


@dataclass(frozen=True)
class AccountFilter:
    account: str | None = None
    # Part of an account's id, in any letter case.
    search: str | None = None
    product: str | None = None
    quality: Quality | None = None
    on_call: bool = False
    # Holds margined positions and is not on call.
    at_risk: bool = False

    def where(self, connection: Connection) -> tuple[str, dict[str, object]]:
        tests, values = ["1 = 1"], {}
        if self.account is not None:
            tests.append(f"x.account_id = {account_id(connection, self.account):d}")
        if self.search:
            tests.append("lower(a.name) LIKE lower(:search) ESCAPE '!'")
            plain = "".join(f"!{c}" if c in "!%_" else c for c in self.search if c != "\0")
            values["search"] = f"%{plain}%"
        if self.product:
            tests.append(holds_product(connection, self.product, "h.run_id = x.run_id"))
        if self.quality is not None:
            tests.append(f"x.quality = {int(self.quality)}")
        if self.on_call:
            tests.append("x.open_calls_cents > 0")
        if self.at_risk:
            tests.append("x.open_calls_cents = 0 AND x.maintenance_cents > 0")
        return " AND ".join(tests), dict(values)


class UnknownName(Refusal):
    pass


def account_id(connection: Connection, name: str) -> int:
    sql = "SELECT id FROM account WHERE name = :name"
    found = None if "\0" in name else scalar(connection, sql, name=name)
    if found is None:
        raise UnknownName(f"there is no account {name!r}; ids are matched exactly, see `status`")
    return int(found)


def holds_product(connection: Connection, product: str, night: str) -> str:
    """SQL: account `x.account_id` held the product, among the holdings `h` that pass `night`."""
    sql = "SELECT id FROM contract WHERE product = :product"
    ids = [row.id for row in streamed(connection, sql, product=product.upper().replace("\0", ""))]
    if not ids:
        raise UnknownName(f"no contract of the product {product!r} is on record; see `prices`")
    return f"""EXISTS (SELECT 1 FROM holding h WHERE {night}
        AND h.account_id = x.account_id AND h.contract_id + 0 {among(ids)})"""


def _row(day: date, row: Sequence[Any]) -> AccountNight:
    _, name, equity, initial, maintenance, excess, calls, quality, ex_initial, ex_maint, kind = row
    return AccountNight(
        day,
        name,
        equity,
        initial,
        maintenance,
        excess,
        calls,
        _QUALITIES[quality],
        ex_initial,
        ex_maint,
        # On doubtful data nothing is known to be free.
        0 if quality else max(0, equity - initial),
        _CLASSES[kind],
    )


def history(
    record: Record, only: AccountFilter, first: date | None = None, last: date | None = None
) -> Iterator[AccountNight]:
    """By night, then account. The whole book is read a night at a time, to keep sorts small."""
    connection, nights = record.connection, record.between(first, last)
    where, values = only.where(connection)
    days = {layer: run.day for run in nights for layer in run.layers}

    def read(runs: list[RunRef]) -> Iterator[AccountNight]:
        order = bytewise(connection, "a.name")
        sql = f"{_SELECT} {_FROM} WHERE {rows_of(runs)} AND {where} ORDER BY {order}"
        return (_row(days[row[0]], row) for row in streamed(connection, sql, **values))

    if only.account is not None:
        return iter(sorted(read(nights)))
    return (row for run in nights for row in read([run]))


def status(
    connection: Connection,
    run: RunRef,
    only: AccountFilter,
    *,
    sort: str = "excess",
    descending: bool = False,
    limit: int | None = None,
    offset: int = 0,
) -> Iterator[AccountNight]:
    where, values = only.where(connection)
    name = bytewise(connection, "a.name")
    order = (
        f"{name if sort == 'account' else SORTS[sort]} {'DESC' if descending else ''} NULLS LAST"
    )
    page = "" if limit is None else f"LIMIT {limit:d} OFFSET {offset:d}"
    sql = f"{_SELECT} {_FROM} WHERE {rows_of([run])} AND {where} ORDER BY {order}, {name} {page}"
    return (_row(run.day, row) for row in streamed(connection, sql, **values))


def count_accounts(connection: Connection, run: RunRef, only: AccountFilter) -> int:
    where, values = only.where(connection)
    sql = f"SELECT count(*) {_FROM} WHERE {rows_of([run])} AND {where}"
    return int(scalar(connection, sql, **values))


def has_house_figures(connection: Connection, run: RunRef) -> bool:
    sql = f"""SELECT 1 FROM account_night x
        WHERE {rows_of([run])} AND maintenance_cents <> exchange_maintenance_cents LIMIT 1"""
    return bool(scalar(connection, sql))
