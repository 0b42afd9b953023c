"""Sends each recipient what it has not yet had. No recipient or message holds up another."""

import random
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import structlog

from config.settings import Destination, Settings
from jobs.alerts.channels import (
    Message,
    Recipient,
    Sent,
    destinations,
    least_severity,
    recipients,
    send,
)
from jobs.alerts.digest import CallSheet
from jobs.alerts.kinds import ALERT_KINDS, RESTATEMENT, TEST
from jobs.workspace import Workspace
from monitor.basics.errors import Refusal
from monitor.basics.money import dollars
from monitor.basics.words import counted
from store.alerts import Notice, Pending, pending, record_attempt
from store.chain import recording
from store.queries.calls import open_by_age
from store.queries.paperwork import label
from store.queries.rates import schedules_used
from store.queries.sheet import sheet, sheet_totals
from store.runs.record import Record, chain_head, record_at, summary_of

log = structlog.get_logger()
# A backlog of more nights than this goes as one message.
MOST_DIGESTS = 3
# After this many failures a recipient is left until the next pass.
MOST_FAILURES = 4
MOST_SHEET_ROWS = 500


def report_path(settings: Settings, day: date) -> Path | None:
    return settings.reports / f"marginwatch-{day}.html" if settings.reports else None


def send_pending(workspace: Workspace) -> tuple[int, dict[str, str]]:
    """Messages sent, and why each failing recipient failed. The caller holds the lock."""
    with workspace.database.read() as connection:
        outboxes = [
            _Outbox(workspace, name, each, pending(connection, name, least_severity(each)))
            for name, each in destinations(workspace.settings).items()
        ]
    # One that has been failing may be slow to fail again, so it goes last.
    for outbox in sorted(outboxes, key=lambda each: any(alert.tried for alert in each.waiting)):
        if outbox.waiting:
            outbox.send()
    failures = {name: error for outbox in outboxes for name, error in outbox.failures.items()}
    for name, error in failures.items():
        log.warning(f"alerts to {name} were not delivered, and will be retried: {error}")
    return sum(outbox.sent for outbox in outboxes), failures


@dataclass
class _Outbox:
    """One destination's unsent alerts."""

    workspace: Workspace
    name: str
    destination: Destination
    waiting: list[Pending]
    sent: int = 0
    failures: dict[str, str] = field(default_factory=dict)

    def send(self) -> None:
        try:
            everyone = recipients(self.destination)
        except Refusal as error:
            self._record(self.waiting, "", str(error))
            return
        for recipient in sorted(everyone, key=self._has_failed):
            self._send_to(recipient, recipient.address if len(everyone) > 1 else "")
        reached = [a for a in self.waiting if all(a.tried.get(r.address) == "" for r in everyone)]
        self._record(reached, "", "")

    def _has_failed(self, recipient: Recipient) -> bool:
        return any(alert.tried.get(recipient.address) for alert in self.waiting)

    def _send_to(self, recipient: Recipient, key: str) -> None:
        nights = defaultdict(list)
        for alert in self.waiting:
            if alert.tried.get(recipient.address) != "":
                # What has failed before goes apart, since it may be what is refused.
                nights[alert.notice.day, key not in alert.tried].append(alert)
        groups = [nights[night] for night in sorted(nights)]
        if len(groups) > MOST_DIGESTS:
            if self._try(recipient, key, [alert for group in groups for alert in group]):
                return
            # One night's message may be what is refused. The newest goes first, and the rest in
            # another order each time, so that none waits for ever.
            groups = [groups[-1], *random.sample(groups[:-1], len(groups) - 1)]
        failures = 0
        for group in groups:
            failures += not self._try(recipient, key, group)
            if failures == MOST_FAILURES:
                return

    def _try(self, recipient: Recipient, key: str, group: list[Pending]) -> bool:
        notices = [alert.notice for alert in group]
        sent = send(recipient, night_message(self.workspace, self.destination, notices))
        self._record(group, key, sent.error)
        if not sent.error:
            self.sent += 1
            log.info("alerts sent", destination=label(self.name, key), alerts=len(group))
        return not sent.error

    def _record(self, alerts: list[Pending], key: str, error: str) -> None:
        if error:
            self.failures[label(self.name, key)] = error
        if any(alert.tried.get(key) != error for alert in alerts):
            with recording(self.workspace.database) as connection:
                record_attempt(connection, alerts, self.name, key, error)


def night_message(
    workspace: Workspace, destination: Destination, notices: Sequence[Notice]
) -> Message:
    """The alerts, with where the book stood on the last of their nights, and its report."""
    day = max(notice.day for notice in notices)
    with workspace.database.read() as connection:
        record = record_at(connection)
        heading, footing = _standing(record, day)
        calls = _call_sheet(record, day) if any(map(_bears_on_calls, notices)) else None
    nights = record.nights if destination.attach_report else []
    # A catch-up saves only its last night's report, and an alert may be of a day with no night.
    reports = (report_path(workspace.settings, run.day) for run in nights if run.day >= day)
    saved = next((path for path in reports if path and path.is_file()), None)
    last = report_path(workspace.settings, nights[-1].day) if nights else None
    return Message(notices, heading, footing, saved or last, calls)


def _bears_on_calls(notice: Notice) -> bool:
    kind = ALERT_KINDS.get(notice.kind)
    return kind is not None and (kind.is_about_calls or kind in (RESTATEMENT, TEST))


def _call_sheet(record: Record, day: date) -> CallSheet | None:
    """Read as the message goes, so that a retry carries the latest figures and notes."""
    if not (nights := record.between(None, day)):
        return None
    rows = sheet(record, nights[-1], limit=MOST_SHEET_ROWS)
    return CallSheet(nights[-1].day, sheet_totals(record, nights[-1]), rows)


def send_unrecorded(
    settings: Settings, compose: Callable[[Destination], Message], but: Collection[str] = ()
) -> dict[str, Sent]:
    """For a test, or when the database itself is down: how it went for each recipient."""
    outcomes = {}
    for name, destination in destinations(settings).items():
        try:
            everyone = recipients(destination)
        except Refusal as error:
            outcomes[name] = Sent(str(error))
            continue
        for recipient in everyone:
            if (who := label(name, recipient.address if len(everyone) > 1 else "")) not in but:
                outcomes[who] = send(recipient, compose(destination))
    return outcomes


def _standing(record: Record, day: date) -> tuple[str, str]:
    """Where the book stood, so that old calls are never out of sight, and the chain's hash."""
    connection, nights = record.connection, record.between(None, day)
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
    for schedule in schedules_used(connection, nights[-1]):
        heading += f". {schedule}"
    return f"{heading}.", f"Chain: {chain_head(record)}"
