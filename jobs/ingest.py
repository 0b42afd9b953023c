"""Takes files into the record, each whole or not at all."""

import hashlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import structlog
from sqlalchemy import Connection

from config.settings import FileSettings
from jobs import corrections
from jobs.corrections import Comparison, Repeats
from jobs.notes import checked_text
from jobs.reading.files import FileRefused, Reading, read_path
from jobs.reading.limits import Unreadable
from jobs.reading.section import ReadOptions, Section
from jobs.timetable import today
from jobs.workspace import Workspace
from monitor.columns import distinct, ints
from monitor.contracts import Listing
from monitor.days import day_number, day_of
from monitor.money import counted
from monitor.vocabulary import NO_CONTRACT, InputKind
from store import batches, intake, names
from store.opening import NoDatabase, open_database
from store.runs import record_at
from store.sql import last_id, timestamp
from store.tables.inputs import Input

log = structlog.get_logger()
# What no two rows of one kind may share, across the sheets of a workbook.
_KEYS = {
    InputKind.PRICES: ["day", "contract_id"],
    InputKind.ACCOUNTS: ["account_id"],
    InputKind.POSITIONS: ["day", "account_id", "contract_id"],
    InputKind.EQUITY: ["day", "account_id"],
}


@dataclass(frozen=True)
class IngestOptions:
    files: FileSettings
    day: date | None = None
    kind: InputKind | None = None
    repeats: Repeats = "refuse"
    dry_run: bool = False
    # Its prices yield to any other file's: a download must not undo the desk's correction.
    fallback: bool = False

    def is_complete(self, kind: InputKind) -> bool:
        return kind is InputKind.POSITIONS and self.files.complete_positions


@dataclass
class Receipt:
    reading: Reading
    summary: str
    # The file's number, unless nothing was stored.
    number: int | None = None
    # The first night already run that it touches.
    restates_from: date | None = None
    price_days: set[date] = field(default_factory=set)


@contextmanager
def rehearsal(workspace: Workspace) -> Iterator[Workspace]:
    """For a dry run, which must not create the database: if there is none, a scratch one."""
    with TemporaryDirectory() as folder:
        stand_in = Workspace(workspace.settings)
        try:
            stand_in.database = open_database(workspace.settings.database)
        except NoDatabase:
            stand_in.database = open_database(f"{folder}/scratch.db", create=True)
        with closing(stand_in):
            yield stand_in


def read_options(workspace: Workspace, options: IngestOptions) -> ReadOptions:
    rulebook = workspace.rulebook
    with workspace.database.read() as connection:
        given = batches.given_expiries(connection, last_id(connection, "input"))
    listing = Listing(rulebook.products, rulebook.calendar, given)
    return ReadOptions(rulebook, listing, options.files, options.day, options.kind)


def ingest_path(workspace: Workspace, path: Path, options: IngestOptions) -> Receipt:
    return store_reading(workspace, read_path(path, read_options(workspace, options)), options)


def store_reading(workspace: Workspace, reading: Reading, options: IngestOptions) -> Receipt:
    with workspace.locked_write() as connection:
        try:
            receipt = _store(connection, reading, options)
        except Unreadable as error:
            raise FileRefused(reading.name, str(error)) from None
        if options.dry_run or receipt.number is None:
            connection.rollback()
    for note in reading.notes:
        log.warning(f"{reading.name}: {note}", file=reading.name)
    log.info("file read", file=reading.name, contents=receipt.summary, stored=not options.dry_run)
    return receipt


def withdraw_file(workspace: Workspace, file: str, reason: str) -> tuple[str, date | None]:
    """The file's name, and the first night already run that it touched."""
    with workspace.locked_write() as connection:
        record = intake.withdraw(connection, file, checked_text(reason, "--reason"))
        nights = record_at(connection).nights
    since = date.max if record.changes_from is None else day_of(record.changes_from)
    return record.name, next((run.day for run in nights if run.day >= since), None)


def warn_of_jumps(workspace: Workspace, days: set[date]) -> None:
    """After all the files are in, since a month is judged beside its neighbours."""
    if days:
        with workspace.database.read() as connection:
            history = batches.price_history(connection, last_id(connection, "input"))
        for day in sorted(days):
            for jump in history.jumps(day):
                log.warning(f"suspicious price, stored and flagged: {jump}")


def _store(connection: Connection, reading: Reading, options: IngestOptions) -> Receipt:
    """A receipt with no number means that the caller must roll back."""
    known = last_id(connection, "input")
    sha256 = hashlib.sha256(reading.content).hexdigest()
    fingerprint = _fingerprint(sha256, reading.sections, options)
    earlier = intake.find_standing(connection, "fingerprint", fingerprint)
    nights = record_at(connection).nights
    last_night = nights[-1].day if nights else None
    arrival = _Arrival(connection, reading, options, known, sha256, last_night)
    if earlier:
        # Only to count what differs. It will be rolled back, so nothing need be refused.
        arrival = replace(arrival, options=replace(options, repeats="replace"))
    found = {
        kind: arrival.compare(kind) for kind in dict.fromkeys(s.kind for s in reading.sections)
    }
    differing = sum(each.corrected for each in found.values())
    # Accounts files carry no dates, so an old one sent again is how a change is undone.
    if earlier and not (differing and set(found) == {InputKind.ACCOUNTS}):
        reading.notes.clear()
        if differing:
            reading.notes.append(
                f"later files have corrected {counted(differing, 'row')} of it, and they stand; "
                "to undo a correction, `withdraw` its file"
            )
        return Receipt(reading, f"already stored as file {earlier[0].id}; nothing changed")
    for kind, comparison in found.items():
        arrival.add(kind, comparison)
    changed = [day_of(day) for each in found.values() for day in each.changed_days]
    record = Input(
        id=known + 1,
        name=reading.name,
        sha256=sha256,
        fingerprint=fingerprint,
        received_at=timestamp(),
        summary="; ".join(
            f"{kind}, {each}{_span(kind, each.rows)}" for kind, each in found.items()
        ),
        changes_from=day_number(min(changed)) if changed else None,
    )
    intake.add_file(connection, record, reading.content)
    touched = min((day for day in changed if last_night and day <= last_night), default=None)
    return Receipt(
        reading,
        record.summary,
        record.id,
        touched,
        set(changed if InputKind.PRICES in found else ()),
    )


@dataclass(frozen=True)
class _Arrival:
    """One file on its way in, after input number `known`."""

    connection: Connection
    reading: Reading
    options: IngestOptions
    known: int
    sha256: str
    last_night: date | None

    def sections(self, kind: InputKind) -> list[Section]:
        return [section for section in self.reading.sections if section.kind is kind]

    def compare(self, kind: InputKind) -> Comparison:
        connection, known, options = self.connection, self.known, self.options
        rows = _numbered(connection, self.sections(kind), known + 1)
        match kind:
            case InputKind.PRICES:
                return corrections.compare_prices(
                    connection, known, rows, self.reading.listing, fallback=options.fallback
                )
            case InputKind.ACCOUNTS:
                unstated = self.sections(kind)[0].unstated
                return corrections.compare_terms(
                    connection, known, rows, unstated, options.day, self.last_night
                )
            case InputKind.TRADES | InputKind.CASH:
                twins = [row.id for row in intake.find_standing(connection, "sha256", self.sha256)]
                return corrections.compare_entries(
                    connection, known, kind, rows, options.repeats, twins
                )
        if options.is_complete(kind) and rows.empty:
            raise Unreadable("it is empty but declared complete, which would flatten every account")
        return corrections.compare_statements(
            connection, known, kind, rows, complete=options.is_complete(kind)
        )

    def add(self, kind: InputKind, comparison: Comparison) -> None:
        intake.add_batches(
            self.connection,
            self.known + 1,
            kind,
            comparison.rows,
            empty_day=self.sections(kind)[0].empty_day,
            complete=self.options.is_complete(kind),
            fallback=self.options.fallback,
        )
        if comparison.superseded is not None:
            intake.supersede(self.connection, self.known + 1, comparison.superseded)
        self.reading.notes += comparison.notes
        # Monday's business can begin on Friday evening.
        if ahead := int((comparison.rows["day"] > day_number(today()) + 4).sum()):
            self.reading.notes.append(
                f"{counted(ahead, 'row')} dated in the future will not count until then"
            )


def _fingerprint(sha256: str, sections: list[Section], options: IngestOptions) -> str:
    """The same bytes are a new input if they now mean something else, such as another date."""
    total = hashlib.sha256(sha256.encode())
    for section in sections:
        ids = section.rows.get("contract_id")
        used = [] if ids is None else distinct(ids.to_numpy()).tolist()
        meaning = [
            str(section.kind),
            [section.contracts[each - 1].name for each in used if each],
            section.empty_day if section.rows.empty else None,
            options.is_complete(section.kind),
            options.day if section.kind is InputKind.ACCOUNTS else None,
        ]
        total.update(str(list(map(str, meaning))).encode())
        for name in sorted(section.rows.select_dtypes("integer").columns):
            total.update(section.rows[name].to_numpy("<i8").tobytes())
    return total.hexdigest()


def _numbered(connection: Connection, sections: list[Section], input_id: int) -> pd.DataFrame:
    """The rows of all `sections`, with the store's account and contract ids."""
    frames = []
    for section in sections:
        rows = section.rows.copy(deep=False)
        if "account_id" in rows:
            ids = names.number_accounts(connection, section.accounts, input_id)
            rows["account_id"] = ids[ints(rows, "account_id")]
        if "contract_id" in rows:
            used = [each for each in distinct(ints(rows, "contract_id")).tolist() if each]
            ids = np.full(len(section.contracts) + 1, NO_CONTRACT)
            wanted = [section.contracts[each - 1] for each in used]
            ids[used] = names.number_contracts(
                connection, batches.stored_contracts(connection), wanted
            )
            rows["contract_id"] = ids[ints(rows, "contract_id")]
        frames.append(rows)
    rows = pd.concat(frames, ignore_index=True)
    if len(frames) > 1:
        kind = sections[0].kind
        keyed = rows if kind in _KEYS else rows[rows["ref"] != ""]
        copies = pd.concat(each.drop(columns="line").drop_duplicates() for each in frames)
        if keyed.duplicated(_KEYS.get(kind, ["ref"])).any() or copies.duplicated().any():
            raise Unreadable(f"two of its sheets hold the same {kind} rows; remove or hide one")
    return rows


def _span(kind: InputKind, rows: pd.DataFrame) -> str:
    if kind is InputKind.ACCOUNTS or rows.empty:
        return ""
    first, last = day_of(rows["day"].min()), day_of(rows["day"].max())
    return f", {first}" if first == last else f", {first} to {last}"
