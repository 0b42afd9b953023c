"""What the firm itself has at stake: `exposure` and `exposure totals`."""

from desk.cli.app import (
    AnyAccount,
    Desk,
    From,
    KnownAt,
    Night,
    Product,
    Search,
    Through,
    command,
    warn,
)
from desk.cli.queries import PANEL, warn_if_corrected
from monitor.basics.words import counted


@command("exposure", PANEL, query=True)
def exposure(
    desk: Desk,
    account: AnyAccount = None,
    day: Night = None,
    search: Search = None,
    product: Product = None,
    known_at: KnownAt = None,
) -> None:
    """The firm's own risk: each account's debit, undermargined amount and capital charge."""
    from store.queries.accounts import AccountFilter
    from store.queries.exposure import Exposure, exposure
    from store.runs.record import summary_of

    with desk.record(known_at) as record:
        warn_if_corrected(record)
        run = record.night(day)
        summary = summary_of(record.connection, run.id)
        if doubtful := summary.stale + summary.incomplete:
            warn([f"stale or incomplete data may hide exposure in {counted(doubtful, 'account')}"])
        found = exposure(record, run, AccountFilter(account, search, product))
        desk.say(f"Night of {run.day}\n")
        figures = "debit undermargined capital_charge"
        desk.show_named(Exposure._fields, found, f"account name {figures} quality", figures)


@command("exposure totals", PANEL, query=True)
def exposure_totals(
    desk: Desk, first: From = None, through: Through = None, known_at: KnownAt = None
) -> None:
    """The firm's own risk in total, with a row for each night."""
    from store.queries.exposure import ExposureTotals, exposure_totals

    with desk.record(known_at) as record:
        warn_if_corrected(record)
        found = exposure_totals(record.connection, record.between(first, through))
    desk.show(ExposureTotals._fields, found)
