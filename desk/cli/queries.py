"""Questions about the record: `status`, `history`, `calls`, `tiers`, `prices`, `explain`."""

import json
from datetime import date
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from desk.cli.app import (
    Account,
    AnyAccount,
    Desk,
    From,
    KnownAt,
    Night,
    Product,
    Search,
    Through,
    command,
    day_option,
    usage,
    warn,
)
from desk.moments import read_period
from monitor.basics.vocabulary import Quality, QualityName

if TYPE_CHECKING:
    from store.queries.accounts import AccountFilter
    from store.queries.calls import CallFilter
    from store.runs.record import Record

PANEL = "Queries"
FIGURES = "equity initial maintenance excess open_calls"
OfQuality = Annotated[QualityName | None, typer.Option(help="Only this quality.")]
Issued = Annotated[date | None, day_option("--issued", "The night on which the call was issued.")]


def _filter(
    account: str | None, search: str | None, product: str | None, quality: str | None, on_call: bool
) -> "AccountFilter":
    from store.queries.accounts import AccountFilter

    return AccountFilter(
        account, search, product, Quality[quality.upper()] if quality else None, on_call
    )


def warn_if_corrected(record: "Record") -> None:
    from store.runs.record import unreviewed_inputs

    if not record.known_at and unreviewed_inputs(record):
        warn(["corrections have come in since these figures were run; `run` will restate them"])


def show_status(
    desk: Desk, record: "Record", day: date | None, only: "AccountFilter", limit: int | None
) -> None:
    from store.queries import accounts

    run = record.night(day)
    house = desk.format == "table" and accounts.has_house_figures(record.connection, run)
    figures = FIGURES + (" exchange_initial exchange_maintenance" if house else "")
    found = accounts.status(record.connection, run, only, limit=limit, known_at=record.known_at)
    desk.show_named(
        accounts.AccountNight._fields,
        found,
        f"account name {figures} quality",
        "" if limit else figures,
    )


@command("status", PANEL, query=True)
def status(
    desk: Desk,
    day: Night = None,
    search: Search = None,
    product: Product = None,
    quality: OfQuality = None,
    on_call: Annotated[
        bool, typer.Option("--on-call", help="Only accounts with open calls.")
    ] = False,
    limit: Annotated[int | None, typer.Option(min=1, max=10**9, help="Only this many.")] = None,
    known_at: KnownAt = None,
) -> None:
    """The book on one night, worst first."""
    from store.queries.accounts import AccountNight

    with desk.record(known_at) as record:
        warn_if_corrected(record)
        if not record.nights and day is None:
            warn(["no night has been run yet"])
            desk.show(AccountNight._fields, [])
            return
        desk.say(f"Night of {record.night(day).day}\n")
        show_status(desk, record, day, _filter(None, search, product, quality, on_call), limit)


@command("history", PANEL, query=True)
def history(
    desk: Desk,
    account: AnyAccount = None,
    first: From = None,
    through: Through = None,
    search: Search = None,
    product: Product = None,
    quality: OfQuality = None,
    known_at: KnownAt = None,
) -> None:
    """A row for each account and night."""
    from store.queries import accounts

    with desk.record(known_at) as record:
        warn_if_corrected(record)
        found = accounts.history(
            record, _filter(account, search, product, quality, False), first, through
        )
        desk.show_named(
            accounts.AccountNight._fields, found, f"date account name {FIGURES} quality"
        )


def show_calls(desk: Desk, record: "Record", only: "CallFilter", day: date | None = None) -> None:
    from store.queries import calls

    night = record.night(day) if day else None
    found = calls.calls(record, only, night, worst_first=desk.format == "table")
    shown = "account name issued amount outstanding status closed age overdue overdue_since"
    desk.show_named(calls.Call._fields, found, shown, "amount outstanding")


@command("calls", PANEL, query=True)
def calls(
    desk: Desk,
    account: AnyAccount = None,
    only_open: Annotated[bool, typer.Option("--open", help="Only open calls.")] = False,
    status: Annotated[
        Literal["open", "met", "released", "voided"] | None, typer.Option(help="Only this status.")
    ] = None,
    first: From = None,
    through: Through = None,
    day: Annotated[date | None, day_option("--date", "As they stood after this night.")] = None,
    open_during: Annotated[
        str | None,
        typer.Option(metavar="DATE..DATE", help="Only calls open on some night of this period."),
    ] = None,
    min_age: Annotated[
        int, typer.Option(min=0, max=10**6, help="Only calls that reached this age.")
    ] = 0,
    ever_overdue: Annotated[
        bool, typer.Option("--ever-overdue", help="Only calls that fell overdue, closed or not.")
    ] = False,
    search: Search = None,
    product: Product = None,
    known_at: KnownAt = None,
) -> None:
    """A row for each margin call, by date of issue. See also `sheet` and `calls timeline`."""
    from store.queries.calls import CallFilter

    if only_open and status not in (None, "open"):
        raise typer.BadParameter(f"--open and --status {status} contradict each other")
    period = None if open_during is None else usage(read_period)(open_during)
    status = "open" if only_open else status
    only = CallFilter(
        account, status, product, first, through, search, period, min_age, ever_overdue
    )
    with desk.record(known_at) as record:
        warn_if_corrected(record)
        show_calls(desk, record, only, day)


@command("calls timeline", PANEL, query=True)
def calls_timeline(
    desk: Desk, account: Account, issued: Issued = None, known_at: KnownAt = None
) -> None:
    """Every event and note in the life of an account's calls."""
    from store.queries.timeline import TimelineEntry, timeline

    with desk.record(known_at) as record:
        found = timeline(record, account, issued)
    desk.show(TimelineEntry._fields, found, "issued date event current recorded by detail")


@command("tiers", PANEL, query=True)
def tiers(
    desk: Desk,
    first: From = None,
    through: Through = None,
    product: Product = None,
    known_at: KnownAt = None,
) -> None:
    """A row for each tiered product and night."""
    from store.queries import nights

    with desk.record(known_at) as record:
        found = nights.tiers(record.connection, record.between(first, through), product)
    desk.show(nights.TierRow._fields, found)


@command("prices", PANEL, query=True)
def prices(
    desk: Desk, first: From = None, through: Through = None, product: Product = None
) -> None:
    """Stored settlements, with suspicious ones flagged."""
    from store.queries import prices

    with desk.record() as record:
        found = prices.prices(record.connection, desk.workspace.rulebook, first, through, product)
        desk.show(prices.PriceRow._fields, found)


@command("breaks", PANEL, query=True)
def breaks(
    desk: Desk,
    account: AnyAccount = None,
    first: From = None,
    through: Through = None,
    search: Search = None,
    known_at: KnownAt = None,
) -> None:
    """Where a statement differed from our own positions or equity."""
    from store.queries import accounts, nights

    with desk.record(known_at) as record:
        number = None if account is None else accounts.account_id(record.connection, account)
        period = record.between(first, through)
        found = nights.breaks(record.connection, period, number, search=search, known_at=known_at)
        desk.show_named(nights.Break._fields, found, "date account name item ours stated")


@command("explain", PANEL, query=True)
def explain(
    desk: Desk,
    account: Account,
    day: Night = None,
    whole: Annotated[
        bool,
        typer.Option("--story", help="With --format json: the whole story, not only the lines."),
    ] = False,
    known_at: KnownAt = None,
) -> None:
    """The lines behind one requirement, and the whole story of the account's night."""
    from desk.tools import explain, story
    from monitor.margin.lines import Line

    if whole and desk.format not in ("json", "table"):
        raise typer.BadParameter("--story goes with --format json")
    with desk.record(known_at) as record:
        if desk.format == "table":
            desk.write(story.story_text(explain.explain(record, account, day)))
        elif whole:
            desk.write(
                [
                    json.dumps(
                        [story.story_object(explain.explain(record, account, day))], indent=2
                    ),
                    "\n",
                ]
            )
        else:
            desk.show(Line._fields, explain.explain_lines(record, account, day))
