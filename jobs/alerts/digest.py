"""Many alerts as one message, worst first, cut to fit its channel."""

import re
from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import NamedTuple

from jobs.alerts.kinds import ALERT_KINDS
from monitor.basics.vocabulary import Severity
from monitor.basics.words import counted
from store.alerts import Notice

_REST = "See `marginwatch calls --open` and `marginwatch alerts` for all of it."
_MORE = re.compile(r"and ([\d,]+) more")


class Digest(NamedTuple):
    title: str
    body: str
    severity: Severity


def digest(
    notices: Sequence[Notice], heading: str, footing: str, fits: Callable[[str], bool]
) -> Digest:
    """Every headline comes before any detail is added, unless even they are too many."""
    on_calls = {kind.name for kind in ALERT_KINDS.values() if kind.is_about_calls}
    notices = sorted(
        notices, key=lambda n: (-n.severity, n.kind not in on_calls, -n.day.toordinal())
    )
    first, last = min(n.day for n in notices), max(n.day for n in notices)
    span = str(last) if first == last else f"{first} to {last}"

    def body(alerts: int, details: int) -> str:
        lines = [heading] if heading else []
        for notice in notices[:alerts]:
            when = "" if first == last else f" {notice.day}"
            lines += ["", f"{str(notice.severity).upper()}{when}: {notice.headline}"]
            lines += [f"  {line}" for line in _first_lines(notice.details, details)]
        cut = alerts < len(notices) or any(len(n.details) > details for n in notices)
        ending = (
            [f"And {counted(len(notices) - alerts, 'more alert')}."]
            if alerts < len(notices)
            else []
        )
        ending += [_REST] if cut else [footing] if footing else []
        return _inert("\n".join(lines + ([""] if ending else []) + ending).strip())

    def most(limit: int, text: Callable[[int], str]) -> int:
        return bisect_left(range(limit + 1), True, key=lambda count: not fits(text(count))) - 1

    details = most(max(len(n.details) for n in notices), lambda count: body(len(notices), count))
    if details >= 1 or (details == 0 and not any(n.details for n in notices)):
        text = body(len(notices), details)
    else:
        # Too many to list: the worst few, each with the accounts at its head.
        details = 3 if fits(body(1, 3)) else 0
        text = body(max(1, most(len(notices), lambda count: body(count, details))), details)
    if not fits(text):
        text = _inert(notices[0].headline)
        text = text[: max(1, most(len(text), lambda count: text[:count]))]
    worst = notices[0]
    # Not every service escapes titles, and a headline can hold a file's or an account's name.
    title = re.sub(r"[][<>&*_`~|\\]", "", f"marginwatch {span}: {worst.headline}")
    return Digest(_inert(title)[:150], text, worst.severity)


def _first_lines(details: Sequence[str], count: int) -> list[str]:
    if len(details) <= count:
        return list(details)
    beyond = _MORE.fullmatch(details[-1])
    rest = len(details) - count + (int(beyond[1].replace(",", "")) - 1 if beyond else 0)
    return [*details[:count], f"and {rest:,} more"]


def _inert(text: str) -> str:
    """Apprise escapes markup for each service, but not a mention of a whole channel."""
    return re.sub(r"@(?=everyone|here|channel|all\b|[!&]?\d{15})", "@\u200b", text)
