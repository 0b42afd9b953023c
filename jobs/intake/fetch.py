"""Downloads Cboe's daily settlement file."""

import time
from collections.abc import Mapping, Sequence
from datetime import date
from threading import Event

import structlog

from config.secrets import expand
from config.settings import FetchSettings, FileSettings
from jobs.intake.arrival import IngestOptions
from jobs.intake.ingest import read_options, store_reading, warn_of_jumps
from jobs.reading.files import FileRefused, Reading, read_content
from jobs.workspace import Workspace
from monitor.basics.errors import Refusal
from monitor.basics.vocabulary import InputKind
from monitor.inputs.settlements import history_of
from monitor.market.prices import Settlement, is_rerun
from monitor.products.contracts import Contract
from store.inputs.log import read_log
from store.inputs.prices import prices_on

log = structlog.get_logger()


class NotFetched(Refusal):
    """Its message never quotes the address, which may hold a key."""


def fetch_prices(workspace: Workspace, days: Sequence[date], stop: Event) -> str | None:
    """Fetch each day in order. Returns why it stopped, if it left a day with no prices."""
    settings = workspace.settings.fetch
    failing = False
    for day in days if settings.url else ():
        name = f"FuturesSettlements_{day}.csv"
        day_before = workspace.rulebook.calendar.previous(day)
        with workspace.database.read() as connection:
            inputs = read_log(connection)
            if stop.is_set() or any(file.name == name for file in inputs.standing.values()):
                continue
            prices = prices_on(connection, inputs, workspace.rulebook, (day_before, day))
        history = history_of(prices, inputs)
        # In a long catch-up from files, one failure is enough to show that the server is no help.
        if failing and history.on(day):
            continue
        options = IngestOptions(FileSettings(), day, InputKind.PRICES, fallback=True)
        try:
            content = download(settings, day, stop)
            reading = read_content(name, content, read_options(workspace, options))
            _check_is_new(reading, history.on(day_before))
        except (NotFetched, FileRefused) as error:
            cause = f"prices for {day} were not fetched: {error}"
            log.warning(cause)
            failing = True
            if not history.on(day):
                return cause
        else:
            warn_of_jumps(workspace, store_reading(workspace, reading, options).price_days)
    return None


def _check_is_new(reading: Reading, yesterday: Mapping[Contract, Settlement]) -> None:
    section = reading.sections[0]
    if section.rows.empty:
        raise NotFetched("the file holds no prices for that day")
    pairs = zip(section.rows["contract_id"], section.rows["price_ticks"], strict=True)
    if is_rerun({section.contracts[number - 1]: ticks for number, ticks in pairs}, yesterday):
        raise NotFetched("the server sent the previous day's prices again")


def download(settings: FetchSettings, day: date, stop: Event) -> bytes:
    import httpx

    assert settings.url
    try:
        url = expand(settings.url.get_secret_value()).replace("{date}", str(day))
    except Refusal as error:
        raise NotFetched(str(error)) from None
    cause = "the job was stopped"
    for attempt in range(settings.attempts):
        if stop.wait(2**attempt / 2 if attempt else 0):
            break
        # The library's time-out is for each read, which a trickle would never reach.
        deadline = time.monotonic() + settings.timeout_seconds
        try:
            with httpx.stream(
                "GET", url, timeout=settings.timeout_seconds, follow_redirects=True
            ) as response:
                if response.status_code != httpx.codes.OK:
                    cause = f"the server answered {response.status_code}"
                    continue
                content = bytearray()
                for chunk in response.iter_bytes():
                    content += chunk
                    if len(content) > settings.max_bytes:
                        raise NotFetched(f"the file is over max_bytes, {settings.max_bytes:,}")
                    if time.monotonic() > deadline:
                        raise httpx.ReadTimeout("slow")
                return bytes(content)
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            cause = f"the request failed ({type(error).__name__})"
    raise NotFetched(cause)
