"""Sends what each destination has not yet had, through Apprise, and records every attempt."""

import hashlib
import logging
import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

import structlog
from sqlalchemy import Connection

from config.settings import Destination, Settings, expand
from jobs.alerts.digest import digest
from jobs.workspace import Workspace
from monitor.basics.errors import Refusal
from monitor.basics.money import dollars
from monitor.basics.vocabulary import Severity
from monitor.basics.words import counted
from store.alerts import Notice, Pending, pending, record_attempt
from store.chain import recording
from store.queries.calls import open_by_age
from store.runs.record import chain_head, record_at, summary_of

log = structlog.get_logger()
# A backlog of more nights than this goes as one message.
MOST_DIGESTS = 3
SEND_SECONDS = 60


def name_of(destination: Destination) -> str:
    """What the record calls it. The URL holds secrets, so only its scheme and a short hash show."""
    if destination.name:
        return destination.name
    url = destination.url.get_secret_value()
    scheme = re.match(r"(\w{1,20})://", url)
    return f"{scheme[1] if scheme else 'url'}-{hashlib.sha256(url.encode()).hexdigest()[:6]}"


def least_severity(destination: Destination) -> Severity:
    return Severity[destination.severity.upper()]


def destinations(settings: Settings) -> dict[str, Destination]:
    named = {name_of(destination): destination for destination in settings.alerts}
    if len(named) < len(settings.alerts):
        raise Refusal("two [[alerts]] share a name or a url; remove or rename one")
    return named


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


def send(
    destination: Destination,
    notices: Sequence[Notice],
    heading: str = "",
    footing: str = "",
    report: Path | None = None,
) -> str:
    """Why it failed, or ''. The words are ours: a service's own may quote the secret."""
    import apprise
    from apprise.conversion import convert_between

    try:
        service = service_of(destination)
    except Refusal as error:
        return str(error)
    formats = (
        service.notify_format
        if isinstance(service.notify_format, tuple)
        else [service.notify_format]
    )
    # Services with no title put it at the head of the body.
    room = service.body_maxlen - (
        0 if service.title_maxlen > 0 else min(152, service.body_maxlen // 2)
    )

    def fits(body: str) -> bool:
        if 0 < service.body_max_line_count <= body.count("\n"):
            return False
        return all(
            len(convert_between(apprise.NotifyFormat.TEXT, each, body)) <= room for each in formats
        )

    message = digest(notices, heading, footing, fits)
    kinds = apprise.NotifyType
    result = apprise.Apprise(service).notify(
        body=message.body,
        title=message.title
        if service.title_maxlen > 0
        else message.title[: service.body_maxlen // 2 - 2],
        notify_type=(kinds.INFO, kinds.WARNING, kinds.FAILURE)[message.severity],
        body_format=apprise.NotifyFormat.TEXT,
        attach=str(report) if report and report.exists() and service.attachment_support else None,
        timeout=SEND_SECONDS,
    )
    if result.status == apprise.AppriseResultStatus.SUCCESS:
        return ""
    code = re.search(r"error=(\d{3})\b", " ".join(entry.message for entry in result.logs()))
    return (
        f"the service answered {code[1]}"
        if code
        else "it could not be reached, or refused the message"
    )


def service_of(destination: Destination) -> Any:
    import apprise

    # Apprise logs URLs and responses. Keep them from reaching any handler of ours.
    library_log = logging.getLogger("apprise")
    library_log.propagate = False
    if not library_log.handlers:
        library_log.addHandler(logging.NullHandler())
    service = apprise.Apprise.instantiate(expand(destination.url.get_secret_value()))
    if service is None:
        raise Refusal("its url is not one that Apprise knows")
    return service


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
