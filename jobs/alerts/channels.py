"""Destinations as Apprise's services, and one message through one of them."""

import hashlib
import logging
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from config.secrets import expand
from config.settings import Destination, Settings
from jobs.alerts.digest import digest
from monitor.basics.errors import Refusal
from monitor.basics.vocabulary import Severity
from store.alerts import Notice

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
