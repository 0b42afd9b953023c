"""What people write into the record: notes on calls, and their reasons."""

from datetime import date

from jobs.reading.limits import FIELD_CHARACTERS
from jobs.workspace import Workspace
from monitor.basics.days import day_number
from monitor.basics.errors import Refusal
from monitor.basics.words import some
from store import bulk
from store.queries.accounts import account_id
from store.queries.calls import Call, CallFilter, calls
from store.runs.record import record_at
from store.sql import timestamp
from store.tables.ledger import CallNote


def checked_text(text: str, what: str) -> str:
    """One line, as it will stand in the record for years."""
    text = " ".join(text.split())
    if not text or len(text) > FIELD_CHARACTERS or not text.isprintable():
        raise Refusal(f"{what} must be printable text of 1 to {FIELD_CHARACTERS:,} characters")
    return text


def add_note(
    workspace: Workspace, account: str, issued: date | None, author: str, text: str
) -> Call:
    """On the call of `issued`; by default on the oldest open call, or else the latest."""
    with workspace.locked_write() as connection:
        every = list(calls(record_at(connection), CallFilter(account)))
        likely = [call for call in every if call.status == "open"] or every[::-1]
        call = next((c for c in every if c.issued == issued) if issued else iter(likely), None)
        if call is None:
            others = (
                f" of {issued}; it has those of {some([str(c.issued) for c in every])}"
                if every
                else ""
            )
            raise Refusal(f"account {account!r} has no call{others}")
        note = CallNote(
            account_id=account_id(connection, account),
            issued=day_number(call.issued),
            noted_at=timestamp(),
            author=checked_text(author, "--by"),
            note=checked_text(text, "the note"),
        )
        bulk.add(connection, note)
    return call
