"""Sends what each destination has not yet had, through Apprise, and records every attempt."""

from collections import defaultdict
from datetime import date
from pathlib import Path

import structlog
from sqlalchemy import Connection

from config.settings import Settings
from jobs.alerts.channels import destinations, least_severity, send
from jobs.workspace import Workspace
from monitor.basics.money import dollars
from monitor.basics.words import counted
from store.alerts import Notice, Pending, pending, record_attempt
from store.chain import recording
from store.queries.calls import open_by_age
from store.runs.record import chain_head, record_at, summary_of

log = structlog.get_logger()
# A backlog of more nights than this goes as one message.
MOST_DIGESTS = 3


def report_path(settings: Settings, day: date) -> Path | None:
    return settings.reports / f"marginwatch-{day}.html" if settings.reports else None


def send_pending(workspace: Workspace) -> tuple[int, dict[str, str]]:
    """Messages sent, and why each failing destination failed. The caller holds the lock."""
    sent, failures = 0, {}
    for name, destination in destinations(workspace.settings).items():
        with workspace.database.read() as connection:
            groups = _by_night(pending(connection, name, least_severity(destination)))
        for group in groups:
            day = max(each.notice.day for each in group)
            with workspace.database.read() as connection:
                heading, footing = _standing(connection, day)
            report = report_path(workspace.settings, day) if destination.attach_report else None
            error = send(destination, [each.notice for each in group], heading, footing, report)
            with recording(workspace.database) as connection:
                record_attempt(connection, (each.id for each in group), name, error)
            if error:
                failures[name] = error
                log.warning(f"alerts to {name} were not delivered, and will be retried: {error}")
                break
            sent += 1
            log.info("alerts sent", destination=name, date=str(day), alerts=len(group))
    return sent, failures


def send_unrecorded(settings: Settings, notice: Notice) -> dict[str, str]:
    """For a test, or when the database itself is down. Each destination's error, or ''."""
    return {name: send(each, [notice]) for name, each in destinations(settings).items()}


def _by_night(waiting: list[Pending]) -> list[list[Pending]]:
    nights = defaultdict(list)
    for each in waiting:
        nights[each.notice.day].append(each)
    return [waiting] if len(nights) > MOST_DIGESTS else [nights[day] for day in sorted(nights)]


def _standing(connection: Connection, day: date) -> tuple[str, str]:
    """Where the book stood, so that old calls are never out of sight, and the chain's hash."""
    record = record_at(connection)
    nights = record.between(None, day)
    if not nights:
        return "", ""
    summary = summary_of(connection, nights[-1].id)
    heading = f"Night of {nights[-1].day}: {counted(summary.open_calls, 'open call')}"
    if summary.open_calls:
        oldest = max(band.age for band in open_by_age(connection, nights[-1]))
        heading += f" for {dollars(summary.open_calls_cents)}"
        heading += f", {summary.overdue_calls:,} overdue, oldest age {oldest}"
    if doubtful := summary.stale + summary.incomplete:
        heading += f"; {counted(doubtful, 'account')} stale or incomplete"
    return f"{heading}.", f"Chain: {chain_head(record)}"
