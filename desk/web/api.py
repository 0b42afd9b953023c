"""The queries as JSON or CSV, with the command line's field names."""

from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from types import GenericAlias
from typing import Annotated, Any, Literal, get_args, get_type_hints

from fastapi import APIRouter, Depends, Query, Request
from fastapi.responses import JSONResponse, Response, StreamingResponse
from pydantic import create_model

from desk.moments import read_moment, read_period
from desk.output import exports
from desk.output.fields import is_money, is_price, public_name
from desk.tools import explain
from desk.tools.rates import RateRow, rates_as_run, rates_in_force
from desk.tools.story import story_object
from desk.tools.whatif import Case, what_if
from desk.web.site import Site
from jobs.ahead.outlook import Outlook
from jobs.service import health
from jobs.timetable import today
from monitor.basics.errors import Refusal
from monitor.basics.vocabulary import Quality, QualityName
from monitor.margin.lines import Line
from store.queries import accounts, calls, exposure, nights, paperwork, prices, sheet
from store.queries.rates import RateChange, rate_history
from store.queries.timeline import TimelineEntry, timeline
from store.runs.record import Record


def refuse_unknown_parameters(request: Request) -> None:
    """A misspelt filter or trade would give a right-looking answer to another question."""
    described = request.app.openapi()["paths"][request.url.path]["get"]
    known = sorted(each["name"] for each in described.get("parameters", ()))
    if unknown := set(request.query_params) - set(known):
        raise Refusal(f"there is no parameter {min(unknown)!r}; use {', '.join(known) or 'none'}")


router = APIRouter(dependencies=[Depends(refuse_unknown_parameters)])
Day = Annotated[date | None, Query(alias="date", description="By default the last night run.")]
From = Annotated[date | None, Query(alias="from")]
Search = Annotated[str | None, Query(description="Part of an account's id or name.")]
Limit = Annotated[int | None, Query(ge=1, le=10**9)]
Offset = Annotated[int, Query(ge=0, le=10**9, description="Goes with limit.")]
Several = Annotated[list[str], Query(default_factory=list)]


class Answer:
    """Streams a query's rows from one snapshot of the record."""

    def __init__(self, request: Request, format: Literal["json", "csv"] = "json") -> None:
        self.site: Site = request.app.state.site
        self._name, self._format = request.url.path.rpartition("/")[2], format

    def __call__(
        self, kind: Any, query: Callable[[Record], exports.Rows], known_at: str | None = None
    ) -> Response:
        def chunks() -> Iterator[str]:
            with self.site.record(read_moment(known_at) if known_at else None) as record:
                rows = query(record)
                yield ""
                yield from (exports.csv_text if self._format == "csv" else exports.json_text)(
                    kind._fields, rows
                )

        body = chunks()
        next(body)  # A refusal must come before the status line does.
        if self._format == "json":
            return StreamingResponse(body, media_type="application/json")
        saved_as = {"Content-Disposition": f'attachment; filename="{self._name}.csv"'}
        return StreamingResponse(body, media_type="text/csv", headers=saved_as)


Answers = Annotated[Answer, Depends()]


def rows_of(kind: Any) -> Any:
    """The OpenAPI description of an array of `kind`, as it is printed."""
    fields: dict[str, Any] = {}
    for name, held in get_type_hints(kind).items():
        text = str | None if type(None) in get_args(held) else str
        printed = text if is_money(name) or is_price(name) else float if held is Decimal else held
        fields[public_name(name)] = (printed, ...)
    return GenericAlias(list, create_model(kind.__name__, **fields))


def account_filter(
    account: str | None = None,
    q: Search = None,
    product: str | None = None,
    quality: QualityName | None = None,
    on_call: bool = False,
) -> accounts.AccountFilter:
    return accounts.AccountFilter(
        account, q, product, Quality[quality.upper()] if quality else None, on_call
    )


Accounts = Annotated[accounts.AccountFilter, Depends(account_filter)]
_NIGHTS = rows_of(accounts.AccountNight)


@router.get("/api/status", response_model=_NIGHTS)
def status(
    answer: Answers,
    only: Accounts,
    day: Day = None,
    sort: accounts.Sort = "excess",
    descending: bool = False,
    limit: Limit = None,
    offset: Offset = 0,
    known_at: str | None = None,
) -> Response:
    """The book on one night, worst first."""

    def rows(record: Record) -> exports.Rows:
        run = record.night(day)
        return accounts.status(
            record.connection,
            run,
            only,
            sort=sort,
            descending=descending,
            limit=limit,
            offset=offset,
            known_at=record.known_at,
        )

    return answer(accounts.AccountNight, rows, known_at)


@router.get("/api/history", response_model=_NIGHTS)
def history(
    answer: Answers,
    only: Accounts,
    first: From = None,
    through: date | None = None,
    known_at: str | None = None,
) -> Response:
    """A row for each account and night."""
    return answer(
        accounts.AccountNight,
        lambda record: accounts.history(record, only, first, through),
        known_at,
    )


@router.get("/api/sheet", response_model=rows_of(sheet.SheetRow))
def call_sheet(
    answer: Answers,
    day: Day = None,
    account: str | None = None,
    q: Search = None,
    product: str | None = None,
    assignee: str | None = None,
    limit: Limit = None,
    offset: Offset = 0,
    known_at: str | None = None,
) -> Response:
    """A row for each account on call, the most to clear first."""
    only = sheet.SheetFilter(account, q, product, assignee)
    return answer(
        sheet.SheetRow,
        lambda record: sheet.sheet(record, record.night(day), only, limit=limit, offset=offset),
        known_at,
    )


@router.get("/api/exposure", response_model=rows_of(exposure.Exposure))
def firm_exposure(
    answer: Answers,
    day: Day = None,
    account: str | None = None,
    q: Search = None,
    product: str | None = None,
    known_at: str | None = None,
) -> Response:
    """A row for each account that puts the firm at risk."""
    only = accounts.AccountFilter(account, q, product)
    return answer(
        exposure.Exposure,
        lambda record: exposure.exposure(record, record.night(day), only),
        known_at,
    )


@router.get("/api/exposure/totals", response_model=rows_of(exposure.ExposureTotals))
def exposure_totals(
    answer: Answers, first: From = None, through: date | None = None, known_at: str | None = None
) -> Response:
    """The firm's exposure in total, on each night."""
    return answer(
        exposure.ExposureTotals,
        lambda record: exposure.exposure_totals(record.connection, record.between(first, through)),
        known_at,
    )


@router.get("/api/calls", response_model=rows_of(calls.Call))
def margin_calls(
    answer: Answers,
    account: str | None = None,
    status: calls.Status | None = None,
    product: str | None = None,
    first: From = None,
    through: date | None = None,
    day: Day = None,
    q: Search = None,
    open_during: Annotated[str | None, Query(description="FIRST..LAST, as dates.")] = None,
    min_age: Annotated[int, Query(ge=0, le=10**6)] = 0,
    ever_overdue: bool = False,
    known_at: str | None = None,
) -> Response:
    """A row for each call, as it stood after a night."""
    period = None if open_during is None else read_period(open_during)
    only = calls.CallFilter(
        account, status, product, first, through, q, period, min_age, ever_overdue
    )
    return answer(
        calls.Call,
        lambda record: calls.calls(record, only, record.night(day) if day else None),
        known_at,
    )


@router.get("/api/timeline", response_model=rows_of(TimelineEntry))
def call_timeline(
    answer: Answers, account: str, issued: date | None = None, known_at: str | None = None
) -> Response:
    """Every event and note in the life of an account's calls."""
    return answer(TimelineEntry, lambda record: timeline(record, account, issued), known_at)


@router.get("/api/tiers", response_model=rows_of(nights.TierRow))
def tiers(
    answer: Answers,
    first: From = None,
    through: date | None = None,
    product: str | None = None,
    known_at: str | None = None,
) -> Response:
    """A row for each tiered product and night."""
    return answer(
        nights.TierRow,
        lambda record: nights.tiers(record.connection, record.between(first, through), product),
        known_at,
    )


@router.get("/api/prices", response_model=rows_of(prices.PriceRow))
def settlements(
    answer: Answers, first: From = None, through: date | None = None, product: str | None = None
) -> Response:
    """Stored settlements."""
    rulebook = answer.site.workspace().rulebook
    return answer(
        prices.PriceRow,
        lambda record: prices.prices(record.connection, rulebook, first, through, product),
    )


@router.get("/api/breaks", response_model=rows_of(nights.Break))
def breaks(
    answer: Answers,
    first: From = None,
    through: date | None = None,
    q: Search = None,
    known_at: str | None = None,
) -> Response:
    """Where a statement differed from our own figure."""
    return answer(
        nights.Break,
        lambda record: nights.breaks(
            record.connection, record.between(first, through), search=q, known_at=record.known_at
        ),
        known_at,
    )


@router.get("/api/explain", response_model=rows_of(Line))
def lines(answer: Answers, account: str, day: Day = None, known_at: str | None = None) -> Response:
    """The lines behind one requirement."""
    return answer(Line, lambda record: explain.explain_lines(record, account, day), known_at)


@router.get("/api/story")
def story(
    request: Request, account: str, day: Day = None, known_at: str | None = None
) -> list[dict[str, Any]]:
    """The whole story of one account-night, as `explain --story` gives it."""
    with request.app.state.site.record(read_moment(known_at) if known_at else None) as record:
        return [story_object(explain.explain(record, account, day))]


@router.get("/api/whatif", response_model=rows_of(Case))
def whatif(
    answer: Answers, account: str, trade: Several, move: Several, deposit: str = "", day: Day = None
) -> Response:
    """An account's next night, with trades, price moves or a deposit."""
    workspace = answer.site.workspace()
    return answer(
        Case,
        lambda record: (
            what_if(Outlook(workspace, record, day), account, trade, move, deposit).cases
        ),
    )


@router.get("/api/rates", response_model=rows_of(RateRow))
def rates(
    answer: Answers,
    day: Annotated[date | None, Query(alias="date")] = None,
    product: str | None = None,
    as_run: bool = False,
    known_at: str | None = None,
) -> Response:
    """The rates in force on a date, by default today, or those that a night used."""
    if as_run or known_at:
        return answer(RateRow, lambda record: rates_as_run(record, day, product), known_at)
    rulebook = answer.site.workspace().rulebook
    return answer(RateRow, lambda _: rates_in_force(rulebook, day or today(), product))


@router.get("/api/rates/history", response_model=rows_of(RateChange))
def rates_history(
    answer: Answers,
    first: From = None,
    through: date | None = None,
    product: str | None = None,
    known_at: str | None = None,
) -> Response:
    """Each change in the rates, multipliers and settings that nights ran on."""
    return answer(
        RateChange, lambda record: rate_history(record, first, through, product), known_at
    )


@router.get("/api/runs", response_model=rows_of(nights.RunRow))
def runs(answer: Answers, first: From = None, through: date | None = None) -> Response:
    """Every published run."""
    return answer(nights.RunRow, lambda record: nights.runs(record, first, through))


@router.get("/api/alerts", response_model=rows_of(paperwork.AlertRow))
def alerts(answer: Answers, first: From = None, through: date | None = None) -> Response:
    """Alerts, and where each was sent."""
    return answer(
        paperwork.AlertRow, lambda record: paperwork.alerts(record.connection, first, through)
    )


@router.head("/health", include_in_schema=False)
@router.get("/health", response_model=rows_of(health.Check))
def health_checks(request: Request) -> Response:
    """200, or 503 when a night is overdue, alerts are stuck or the database cannot be read."""
    try:
        checks = health.health(request.app.state.site.workspace())
    except Refusal as error:
        checks = [health.Check("setup", "failed", str(error))]
    return JSONResponse(
        [check._asdict() for check in checks], 200 if health.is_healthy(checks) else 503
    )
