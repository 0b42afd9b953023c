"""The dashboard's pages, rendered on the server with no scripts."""

import re
from datetime import date
from typing import Annotated, get_args

from fastapi import APIRouter, Query
from fastapi.responses import HTMLResponse, RedirectResponse

from desk.pages.charts import account_chart
from desk.pages.overview import overview, tier_charts, tiers_now
from desk.tools.explain import explain
from desk.tools.outlook import Outlook
from desk.tools.story import parts
from desk.tools.whatif import remedy_text, what_if
from desk.web.api import Accounts
from desk.web.view import PAGE_ROWS, Views, address
from jobs.service.health import Check, health
from monitor.basics.errors import Refusal
from monitor.basics.words import counted
from store.queries import accounts, calls, nights, paperwork
from store.queries.timeline import timeline

router = APIRouter(include_in_schema=False, default_response_class=HTMLResponse)
NIGHTS_CHARTED = 260


@router.get("/")
def front(view: Views) -> str:
    with view.night() as (record, run):
        night = overview(record, run, 10)
    try:
        checks = health(view.site.workspace()) if run.day == view.days[-1] else []
    except Refusal as error:
        # Faulty rates stop the next night, but must not hide the last one.
        checks = [Check("setup", "failed", str(error))]
    return view.render("front.html", night=night, checks=checks)


@router.get("/accounts")
def account_list(
    view: Views, only: Accounts, sort: accounts.Sort = "excess", descending: bool = False
) -> str:
    with view.night() as (record, run):
        count = accounts.count_accounts(record.connection, run, only)
        rows = list(
            accounts.status(
                record.connection,
                run,
                only,
                sort=sort,
                descending=descending,
                limit=PAGE_ROWS + 1,
                offset=view.offset,
            )
        )
    sorting = {
        name: (
            view.again(
                sort=name, descending="true" if name == sort and not descending else None, page=None
            ),
            "" if name != sort else " ▼" if descending else " ▲",
        )
        for name in get_args(accounts.Sort)
    }
    return view.listing(
        "Accounts",
        rows,
        address("/api/status", **(view.query | {"date": run.day, "format": "csv", "page": None})),
        note=f"{counted(count, 'account')} on {run.day}",
        shown="account class equity initial maintenance excess open_calls quality",
        sorting=sorting,
        choices=view.choices(
            All={},
            On_call={"on_call": "true"},
            Stale={"quality": "stale"},
            Incomplete={"quality": "incomplete"},
        ),
    )


@router.get("/account")
def account_page(
    view: Views,
    name: Annotated[str, Query(alias="id")],
    trades: str = "",
    moves: str = "",
    deposit: str = "",
) -> str:
    with view.night() as (record, run):
        story = explain(record, name, run.day)
        past = list(accounts.history(record, accounts.AccountFilter(name), None, run.day))
        chart = account_chart(
            past[-NIGHTS_CHARTED:], list(calls.calls(record, calls.CallFilter(name), run))
        )
        events = [each for each in timeline(record, name) if (each.issued or run.day) <= run.day]
        trial, refusal = None, ""
        if trades or moves or deposit or story.figures.open_calls_cents:
            try:
                outlook = Outlook(view.site.workspace(), record, run.day)
                trial = what_if(outlook, name, _items(trades), _items(moves), deposit.strip())
            except Refusal as error:
                refusal = str(error)
    return view.render(
        "account.html",
        figures=story.figures,
        story={part.key: part for part in parts(story)},
        chart=chart,
        timeline=sorted(events, key=lambda each: each.issued or date.min, reverse=True),
        trial=trial,
        remedies=list(filter(None, map(remedy_text, trial.cases))) if trial else [],
        refusal=refusal,
        example=story.positions[0].contract if story.positions else "VX/Q21",
        download=address("/api/history", account=name, through=run.day, format="csv"),
    )


def _items(text: str) -> list[str]:
    """`A=1 B=2` or `A=1, B=2`, where a contract's name may itself hold spaces."""
    tight = re.sub(r"\s*([=@])\s*", r"\1", text)
    return [
        item.strip(" ,;") for item in re.findall(r"[^=]+=\S*|[^=]+|=", tight) if item.strip(" ,;")
    ]


@router.get("/calls")
def call_list(view: Views, status: calls.Status | None = None) -> str:
    only = calls.CallFilter(status=status)
    with view.night() as (record, run):
        rows = list(
            calls.calls(
                record,
                only,
                run,
                worst_first=True,
                newest_first=status != "open",
                limit=PAGE_ROWS + 1,
                offset=view.offset,
            )
        )
    filters = {each.title(): {"status": each} for each in get_args(calls.Status)}
    download = address("/api/calls", status=status, date=run.day, format="csv")
    return view.listing(
        "Calls", rows, download, note=f"as of {run.day}", choices=view.choices(All={}, **filters)
    )


@router.get("/tiers", response_model=None)
def tier_page(view: Views) -> str | RedirectResponse:
    with view.night() as (record, run):
        if not view.has_tiers:
            return RedirectResponse(view.link("/"))
        past = record.between(None, run.day)
        return view.listing(
            "Range tiers",
            nights.tiers(record.connection, past)[::-1][view.offset :],
            address("/api/tiers", through=run.day, format="csv"),
            "tiers.html",
            tiers=tiers_now(record, run),
            charts=tier_charts(record, past[-NIGHTS_CHARTED:]),
        )


@router.get("/runs")
def run_list(view: Views) -> str:
    with view.record() as record:
        rows = nights.runs(record)[::-1][view.offset :]
    shown = "run date status accounts new_calls open_calls stale incomplete published hash reason"
    return view.listing(
        "Runs", rows, address("/api/runs", format="csv"), shown=shown, note="newest first"
    )


@router.get("/alerts")
def alert_list(view: Views) -> str:
    with view.record() as record:
        rows = paperwork.alerts(record.connection, limit=PAGE_ROWS + 1, offset=view.offset)[::-1]
    shown = "date severity headline sent_to failing"
    return view.listing(
        "Alerts", rows, address("/api/alerts", format="csv"), shown=shown, note="newest first"
    )
