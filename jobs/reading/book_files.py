"""The book: accounts, trades, cash, and statements of positions and equity."""

import numpy as np
import pandas as pd

from jobs.reading import limits, signs
from jobs.reading.limits import Unreadable, unsure_kind
from jobs.reading.section import (
    PRICE_PLACES,
    ReadOptions,
    Section,
    check_currency,
    closed_days,
    contract_reader,
    disagreeing,
    expiry_days,
    file_day,
    one_per_key,
    read_contracts,
    rescaled,
    row_days,
)
from jobs.reading.sheet import Sheet
from monitor.basics.columns import Ints, Mask
from monitor.basics.days import day_of
from monitor.basics.money import PAR_BP, TICKS_PER_POINT
from monitor.basics.vocabulary import NO_CONTRACT, AccountClass, Category, InputKind
from monitor.basics.words import some
from monitor.products.contracts import Contract

CLASSES = {
    "speculative, speculator, spec": AccountClass.SPECULATIVE,
    "heightened, heightened risk, heightened risk profile, hrp": AccountClass.HEIGHTENED,
    "standard": AccountClass.STANDARD,
    "hedger, hedge": AccountClass.HEDGER,
    "tph": AccountClass.TPH,
}
CATEGORIES = {"customer": Category.CUSTOMER, "noncustomer": Category.NONCUSTOMER}
_UNDONE = r"cancel+ed|cxl|void(ed)?|bust(ed)?|rejected|failed|pending|deleted"
# Beyond this, an expiry beside a contract belongs to another one, such as a weekly.
EXPIRY_DOUBT_DAYS = 4
QUOTED_ACCOUNT = "quote"


def read_accounts(sheet: Sheet, name: str, options: ReadOptions) -> Section:
    accounts = sheet.text("account", limits.ID_CHARACTERS, required=True)
    house_bp = sheet.scaled("house_multiplier", 4, 100, PAR_BP)
    sheet.refuse((house_bp < PAR_BP) & ~sheet.bad, "house_multiplier", "is below 1")
    rows = pd.DataFrame(
        {
            "line": sheet.lines,
            "account_id": accounts.codes,
            "account_class": sheet.words("class", CLASSES, AccountClass.SPECULATIVE),
            "category": sheet.words("category", CATEGORIES, Category.CUSTOMER),
            "house_bp": house_bp,
            "title": _texts(sheet, "name", limits.FIELD_CHARACTERS),
        }
    )
    sheet.note(sheet.columns["class"].blank, "no class, so speculative")
    rows = one_per_key(sheet, rows, ["account_id"], "account", "account")
    optional = {"category": "category", "house_multiplier": "house_bp", "name": "title"}
    unstated = [field for column, field in optional.items() if column not in sheet]
    return Section(InputKind.ACCOUNTS, rows, accounts.texts, unstated=unstated)


def read_trades(sheet: Sheet, name: str, options: ReadOptions) -> Section:
    _futures_only(sheet, "execution")
    rows, accounts = _dated_rows(sheet, name, options)
    days = rows["day"].to_numpy()
    sheet.refuse(sheet.columns["contract"].blank, "contract", "is blank")
    ids, contracts = _legs(sheet, days, options)
    ticks = sheet.scaled("price", PRICE_PLACES, limits.PRICE, rounds=True)
    sheet.refuse((ticks <= 0) & ~sheet.bad, "price", "is not above zero")
    quantity, counting = signs.quantities(sheet, gross=True), _counting(sheet)
    if sheet.matching("side", "long|short").any() and not (
        options.kind or {"id", "fee"} & set(sheet.columns) or sheet.matching("side", "b.*").any()
    ):
        raise unsure_kind("a price as trades do, but sides of Long and Short as positions do")
    _check_values(sheet, quantity, ticks, ids, contracts, options)
    rows = rows.assign(
        contract_id=ids,
        quantity=quantity * counting,
        price_ticks=rescaled(sheet, ticks, days, ids, contracts, options),
        fee_cents=signs.fees(sheet) * counting,
    )
    _check_legs(sheet, rows, accounts)
    rows = _entries(sheet, rows, options)
    return Section(InputKind.TRADES, rows, accounts, contracts, file_day(name, options))


def read_cash(sheet: Sheet, name: str, options: ReadOptions) -> Section:
    _drop_totals(sheet, "amount")
    rows, accounts = _dated_rows(sheet, name, options)
    kinds, cents = signs.cash_movements(sheet)
    rows = rows.assign(kind=kinds, amount_cents=cents * _counting(sheet))
    rows = _entries(sheet, rows, options)
    return Section(InputKind.CASH, rows, accounts, empty_day=file_day(name, options))


def read_positions(sheet: Sheet, name: str, options: ReadOptions) -> Section:
    _futures_only(sheet, "summary")
    rows, accounts = _statement_rows(sheet, name, options)
    ids, contracts = _legs(sheet, rows["day"].to_numpy(), options)
    quantity = signs.quantities(sheet, gross=False)
    # A row with no contract and no quantity says that the account is flat.
    sheet.refuse(sheet.columns["contract"].blank & (quantity != 0), "contract", "is blank")
    rows = rows.assign(contract_id=ids, quantity=quantity)
    key = ["day", "account_id", "contract_id"]
    repeats = rows.duplicated(key).to_numpy() & ~sheet.bad
    if repeats.any():
        groups = rows.groupby(key, sort=False)
        rows = rows.assign(quantity=groups["quantity"].transform("sum"))
        if options.files.sum_positions:
            too_many = repeats & (rows["quantity"].abs().to_numpy() > limits.QUANTITY)
            sheet.refuse(too_many, "contract", f"adds up to over the limit of {limits.QUANTITY:,}")
        else:
            # Even an exact repeat is unclear: it may be a second lot.
            first = groups["line"].transform("first")
            sheet.refuse(
                repeats & (ids != NO_CONTRACT),
                "contract",
                lambda row: (
                    f"is a duplicate of line {first[row]} for this account and date; "
                    "if they are separate lots, pass --sum-positions"
                ),
            )
        rows = rows[~repeats]
    _check_legs(sheet, rows, accounts)
    return Section(InputKind.POSITIONS, rows, accounts, contracts, file_day(name, options))


def read_equity(sheet: Sheet, name: str, options: ReadOptions) -> Section:
    _drop_totals(sheet, "equity")
    rows, accounts = _statement_rows(sheet, name, options)
    rows = rows.assign(equity_cents=sheet.scaled("equity", 2, limits.AMOUNT_DOLLARS))
    rows = one_per_key(sheet, rows, ["day", "account_id"], "equity", "date and account")
    return Section(InputKind.EQUITY, rows, accounts, empty_day=file_day(name, options))


def _texts(sheet: Sheet, name: str, longest: int) -> "pd.Series[str]":
    column = sheet.text(name, longest)
    return pd.Series(np.array(column.texts, object)[column.codes], dtype=str)


def _dated_rows(sheet: Sheet, name: str, options: ReadOptions) -> tuple[pd.DataFrame, list[str]]:
    if "account" not in sheet and not options.quoting:
        raise Unreadable("it has no account column; add one, or map it under [files.columns]")
    days = row_days(sheet, name, options)
    accounts = sheet.text("account", limits.ID_CHARACTERS, required="account" in sheet)
    check_currency(sheet)
    rows = pd.DataFrame({"line": sheet.lines, "day": days, "account_id": accounts.codes})
    return rows, accounts.texts if "account" in sheet else [QUOTED_ACCOUNT]


def _statement_rows(
    sheet: Sheet, name: str, options: ReadOptions
) -> tuple[pd.DataFrame, list[str]]:
    rows, accounts = _dated_rows(sheet, name, options)
    if not options.quoting:
        closed = closed_days(rows["day"].to_numpy(), options) & ~sheet.bad
        cause = "is dated on a day when the exchange was closed; date it for its business day"
        sheet.refuse(closed, "date", cause)
    return rows, accounts


def _entries(sheet: Sheet, rows: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
    """Trades or cash, each id once. Rows with no id all count, even when alike."""
    closed = closed_days(rows["day"].to_numpy(), options) & ~sheet.bad
    sheet.note(closed, "dated on a closed day, so counted on the next business day")
    rows = rows.assign(ref=_texts(sheet, "id", limits.ID_CHARACTERS))
    has_id = rows["ref"] != ""
    key = ["day", "ref"] if options.files.daily_ids else ["ref"]
    return pd.concat([rows[~has_id], one_per_key(sheet, rows[has_id], key, "id", "id")])


def _legs(sheet: Sheet, days: Ints, options: ReadOptions) -> tuple[Ints, list[Contract]]:
    given = sheet.days("expiry", 0)
    ids, contracts = read_contracts(sheet, days, contract_reader(sheet, options))
    expiries = expiry_days(ids, contracts, options)
    sheet.refuse(
        days > expiries,
        "contract",
        lambda row: (
            f"expired on {day_of(expiries[row])}, before {day_of(days[row])}; "
            "if that is wrong, first send prices with an expiry column"
        ),
    )
    sheet.refuse(
        disagreeing(given, ids, contracts, options, EXPIRY_DOUBT_DAYS),
        "expiry",
        lambda row: f"is not the expiry of {contracts[ids[row] - 1]}, {day_of(expiries[row])}",
    )
    unrated = sorted({c.product for c in contracts if not options.rulebook.has_rates(c.product)})
    if unrated:
        sheet.notes.append(f"no rates for {some(unrated)}: accounts that hold it are incomplete")
    return ids, contracts


def _futures_only(sheet: Sheet, level: str) -> None:
    """A broker's export also holds other assets, and the same rows again at other levels."""
    other_asset = sheet.matching("asset", r"(?!futures?$|fut$).+")
    sheet.note(other_asset, "not a future, so left out")
    other_level = sheet.matching("detail", rf"(?!{level}$).+")
    sheet.note(other_level, f"not at the {level} level of detail, so left out")
    if other_level.any() and other_level.all():
        raise Unreadable(f"it has no rows at the {level} level of detail; export those")
    sheet.keep(~other_asset & ~other_level)
    for name, blank in (("strike", r"[-0.,]*"), ("put_call", r"-?|n/?a|f")):
        if name in sheet:
            sheet.refuse(
                ~sheet.matching(name, blank), name, "marks an option; only futures are read"
            )


def _counting(sheet: Sheet) -> Mask:
    """Cancelled and pending rows are kept at zero, so that their ids undo what was sent before."""
    undone = sheet.matching("status", _UNDONE)
    sheet.note(undone, "cancelled, rejected or pending, so it counts as nothing")
    return ~undone


def _drop_totals(sheet: Sheet, name: str) -> None:
    """A dated row for "Total" that is the sum of the rest. Any other may be a real account."""
    named = sheet.matching("account", r"(grand )?totals?:?")
    if name in sheet and named.any() and not named.all():
        figures = sheet.figures(sheet.columns[name])
        if figures[named].sum() == figures[~named].sum():
            sheet.note(named, "left out as a total")
            sheet.keep(~named)


def _check_values(
    sheet: Sheet,
    quantity: Ints,
    ticks: Ints,
    ids: Ints,
    contracts: list[Contract],
    options: ReadOptions,
) -> None:
    """One absurd trade would otherwise overflow, and stop the night for every account."""
    products = (options.rulebook.products.get(contract.product) for contract in contracts)
    multipliers = np.array([0, *(float(each.multiplier) if each else 1 for each in products)])
    too_large = (
        np.abs(quantity) * (ticks / TICKS_PER_POINT) * multipliers[ids] > limits.AMOUNT_DOLLARS
    )
    sheet.refuse(
        too_large, "price", f"makes the trade worth over the limit of ${limits.AMOUNT_DOLLARS:,}"
    )


def _check_legs(sheet: Sheet, rows: pd.DataFrame, accounts: list[str]) -> None:
    if rows["contract_id"].nunique() > limits.LEGS:
        legs = rows.groupby(["day", "account_id"])["contract_id"].transform("nunique")
        if legs.max() > limits.LEGS:
            raise Unreadable(
                f"account {accounts[rows['account_id'].iloc[legs.argmax()]]} "
                f"has {legs.max():,} legs, over the limit of {limits.LEGS} in one account"
            )
