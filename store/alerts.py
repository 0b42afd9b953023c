"""The outbox: alerts, and every attempt to deliver them."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

from sqlalchemy import Connection

from monitor.basics.days import day_number, day_of
from monitor.basics.vocabulary import Severity
from store import bulk
from store.sql import among, rows, scalar, timestamp
from store.tables.ledger import Alert, Delivery


class Notice(NamedTuple):
    day: date
    kind: str
    severity: Severity
    headline: str
    # Worst first.
    details: Sequence[str] = ()
    # Names a standing condition, which is news only once.
    topic: str | None = None


class Pending(NamedTuple):
    id: int
    created_at: str
    notice: Notice


def raise_alerts(connection: Connection, notices: Iterable[Notice]) -> None:
    for day, kind, severity, headline, details, topic in notices:
        if not (topic and scalar(connection, "SELECT id FROM alert WHERE topic = :t", t=topic)):
            alert = Alert(
                day=day_number(day),
                created_at=timestamp(),
                kind=kind,
                severity=int(severity),
                # A refusal can quote a file's bytes, and PostgreSQL cannot hold a NUL.
                headline=headline.replace("\0", ""),
                details="\n".join(details).replace("\0", ""),
                topic=topic,
            )
            bulk.add(connection, alert)


def pending(connection: Connection, destination: str, least: Severity) -> list[Pending]:
    sql = """SELECT * FROM alert a WHERE severity >= :least AND NOT EXISTS (
        SELECT 1 FROM delivery d WHERE d.alert_id = a.id AND destination = :name AND error = '')
        ORDER BY id"""
    return [
        Pending(
            row.id,
            row.created_at,
            Notice(
                day_of(row.day),
                row.kind,
                Severity(row.severity),
                row.headline,
                row.details.splitlines(),
            ),
        )
        for row in rows(connection, sql, least=int(least), name=destination)
    ]


def record_attempt(
    connection: Connection, ids: Iterable[int], destination: str, error: str
) -> None:
    now = timestamp()
    for each in ids:
        bulk.add(
            connection,
            Delivery(alert_id=each, destination=destination, attempted_at=now, error=error),
        )


def has_failed(connection: Connection, ids: Iterable[int], destination: str) -> bool:
    sql = f"SELECT count(*) FROM delivery WHERE alert_id {among(ids)} AND destination = :name"
    return bool(scalar(connection, f"{sql} AND error <> ''", name=destination))
