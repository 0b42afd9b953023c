"""Working the calls: `sheet` and `calls note`."""

from typing import Annotated

import typer

from desk.cli.app import Account, AnyAccount, Desk, KnownAt, Night, Product, Search, command
from desk.cli.queries import Issued, no_night_yet

PANEL = "Working calls"
Assignee = Annotated[
    str | None, typer.Option(metavar="NAME", help="Only the accounts assigned to this person.")
]


@command("sheet", PANEL, query=True)
def sheet(
    desk: Desk,
    account: AnyAccount = None,
    day: Night = None,
    search: Search = None,
    assignee: Assignee = None,
    product: Product = None,
    limit: Annotated[int | None, typer.Option(min=1, max=10**9, help="Only this many.")] = None,
    known_at: KnownAt = None,
) -> None:
    """The call sheet: a row for each account on call, the most to clear first."""
    from desk.queries import book
    from store.queries.sheet import SheetFilter, SheetRow

    only = SheetFilter(account, search, product, assignee)
    with desk.asking(known_at) as source:
        if not no_night_yet(desk, source, day, SheetRow._fields):
            found = book.sheet(source, only, day, limit=limit)
            desk.show(found.fields, found.rows, "account name phone to_clear open_calls age due")


@command("calls note", PANEL, records=True)
def calls_note(
    desk: Desk,
    account: Account,
    text: Annotated[str, typer.Argument(help="What was said and agreed.", show_default=False)] = "",
    promised: Annotated[
        str, typer.Option(metavar="AMOUNT", help="Money that is to come; 0 takes a promise back.")
    ] = "",
    until: Annotated[
        str, typer.Option(metavar="TIME", help="By when, in Chicago; a date means its due_time.")
    ] = "",
    assign: Annotated[
        str | None, typer.Option(metavar="NAME", help="Who follows it up; '' for nobody.")
    ] = None,
    told: Annotated[
        bool, typer.Option("--told", help="The customer has been told of the open calls.")
    ] = False,
    issued: Issued = None,
) -> None:
    """Record a conversation, a promise, who follows it up, or that the customer was told."""
    from jobs.notes import Note, add_note

    note = Note(text=text, promised=promised, until=until, assign=assign, told=told, issued=issued)
    call, remarks = add_note(desk.workspace, account, desk.author, note)
    where = f"the call issued to {account} on {call.issued}" if call else f"account {account}"
    print(f"Noted on {where}.", *remarks)
