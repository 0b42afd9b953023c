"""Interactive Brokers Flex XML, turned into grids of our own columns."""

import re
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from xml.parsers import expat

from jobs.reading import limits
from jobs.reading.dates import read_date
from jobs.reading.grid import Grid, grid_of
from jobs.reading.header import Header
from jobs.reading.kinds import KINDS
from jobs.reading.limits import Unreadable
from jobs.reading.numbers import read_number
from monitor.basics.money import money_text, to_cents
from monitor.basics.vocabulary import InputKind
from monitor.rates.rulebook import Rulebook

COLUMNS = {
    InputKind.TRADES: "date account contract expiry quantity price fee id currency",
    InputKind.POSITIONS: "date account contract expiry quantity currency",
    InputKind.CASH: "date account amount kind id currency",
    InputKind.EQUITY: "date account equity currency",
}
# The broker's names for CFE underlyings, where they are not Cboe's.
UNDERLYINGS = {"GXBT": "XBT"}
# Variation and commissions are worked out from the trades, so their cash rows would count twice.
CASH_TYPES = {
    r"realized|mark.to.market|mtm|variation": None,
    r"deposit|withdrawal": "deposit",
    r"interest|dividend|in lieu": "interest",
    r"fee|commission|tax": "rebate",  # a fee that keeps its own sign
}
Attributes = dict[str, str]


def read_flex(data: bytes, rulebook: Rulebook, notes: list[str]) -> list[Grid]:
    """`data` is UTF-8, whatever its declaration says."""
    parser = expat.ParserCreate("utf-8")
    flex = _Flex(rulebook)

    def refuse_entities(*_: object) -> None:
        raise Unreadable("it has a DOCTYPE, and XML entities are not expanded; export it again")

    parser.StartDoctypeDeclHandler = refuse_entities
    parser.StartElementHandler = lambda tag, found: flex.take(tag, found, parser.CurrentLineNumber)
    try:
        parser.Parse(data.lstrip(), True)
    except expat.ExpatError as error:
        raise Unreadable(f"it is not well-formed XML: {error}") from None
    grids = flex.grids()
    if flex.left_out:
        what = ", ".join(f"{count:,} {what}" for what, count in sorted(flex.left_out.items()))
        notes.append(f"left out: {what}")
    if not grids:
        raise Unreadable(f"it has no futures trades, positions, cash or equity; {''.join(notes)}")
    return grids


def _first(found: Attributes, *names: str) -> str:
    return next((found[name] for name in names if found.get(name)), "")


def _dollars(*amounts: str, sign: int = 1) -> str:
    """The broker carries fractions of a cent. Text that is no number is passed on to be refused."""
    try:
        total = sum((read_number(each, "point") for each in amounts), Decimal(0))
        return money_text(to_cents(sign * total))
    except ValueError:
        return " ".join(amounts)


@dataclass
class _Flex:
    rulebook: Rulebook
    rows: dict[InputKind, list[tuple[int, list[str]]]] = field(
        default_factory=lambda: defaultdict(list)
    )
    left_out: Counter[str] = field(default_factory=Counter)
    statement: Attributes = field(default_factory=dict)
    # Statements with a positions section, each with its line: an empty section means flat.
    stated: dict[tuple[str, str], int] = field(default_factory=dict)
    lots: list[tuple[int, list[str]]] = field(default_factory=list)
    base_currency: dict[str, str] = field(default_factory=dict)

    def take(self, tag: str, found: Attributes, line: int) -> None:
        account = found.get("accountId") or self.statement.get("accountId", "")
        # The broker keeps a second segment of one account under its id and an F.
        if account == f"{self.statement.get('accountId')}F":
            account = account[:-1]
        at_par = re.fullmatch(r"(1(\.0*)?)?", found.get("fxRateToBase", ""))
        if found.get("currency") == "USD" and not at_par:
            self.base_currency.setdefault(account, "the account's base currency")
        match tag:
            case "FlexStatement":
                self.statement = found
            case "AccountInformation" if found.get("currency"):
                self.base_currency[account] = found["currency"]
            case "OpenPositions":
                self.stated[self._day(self.statement.get("toDate", "")), account] = line
            case "Trade" | "TradeConfirm" | "OpenPosition" if found.get("assetCategory") != "FUT":
                what = "positions" if tag == "OpenPosition" else "trades"
                self.left_out[f"{found.get('assetCategory') or 'unclassified'} {what}"] += 1
            case "Trade" | "TradeConfirm":
                self._trade(found, account, line)
            case "OpenPosition":
                self._position(found, account, line)
            case "CashTransaction":
                self._cash(found, account, line)
            case "EquitySummaryByReportDateInBase":
                self._equity(found, account, line)
            case _ if found and tag not in ("FlexQueryResponse", "FlexStatements"):
                self.left_out[tag] += 1

    def grids(self) -> list[Grid]:
        positions = self.rows[InputKind.POSITIONS]
        summed = {tuple(row[:4]) for _, row in positions}
        if any(tuple(row[:4]) not in summed for _, row in self.lots):
            raise Unreadable("its positions are given by lot only; add Summary to the Flex query")
        named = {(row[0], row[1]) for _, row in positions}
        positions += [
            (at, [*key, "", "", "0"]) for key, at in self.stated.items() if key not in named
        ]
        for _, row in self.rows[InputKind.EQUITY]:
            row[-1] = row[-1] or self.base_currency.get(row[1], "")
        grids = []
        for kind, rows in self.rows.items():
            limits.check(len(rows), limits.ROWS, "rows")
            names = COLUMNS[kind].split()
            if rows:
                header = Header(
                    kind, KINDS[kind].fields, names, {name: at for at, name in enumerate(names)}
                )
                grids.append(grid_of(header, rows, str(kind)))
                grids[-1].us_conventions = True
        return grids

    def _day(self, text: str) -> str:
        try:
            return read_date(text).isoformat()
        except ValueError:
            return text

    def _contract(self, found: Attributes, line: int) -> tuple[str, str]:
        """The underlying and the expiry. The multiplier tells a mini from its parent."""
        symbol, expiry = found.get("underlyingSymbol", ""), found.get("expiry", "")
        if not (symbol and expiry):
            return found.get("symbol", ""), expiry
        symbol = UNDERLYINGS.get(symbol, symbol)
        name, stated = self.rulebook.aliases.get(symbol, symbol), found.get("multiplier", "")
        if name not in self.rulebook.products or not re.fullmatch(r"\d+(\.\d+)?", stated):
            return symbol, expiry
        minis = [
            mini
            for schedule in self.rulebook.schedules
            for mini, rates in schedule.rates.items()
            if rates.fraction and rates.fraction.of == name
        ]
        for candidate in (name, *minis):
            if self.rulebook.products[candidate].multiplier == Decimal(stated):
                return candidate, expiry
        raise Unreadable(
            f"line {line}: {symbol} has the multiplier {stated}, but the catalogue says "
            f"{self.rulebook.products[name].multiplier}; correct [products.{name}] or [symbols]"
        )

    def _trade(self, found: Attributes, account: str, line: int) -> None:
        if found.get("levelOfDetail", "EXECUTION").upper() not in ("EXECUTION", ""):
            self.left_out["summaries of trades"] += 1
            return
        charges = (_first(found, "ibCommission", "commission") or "0", found.get("taxes") or "0")
        currencies = (
            found.get("currency", ""),
            _first(found, "ibCommissionCurrency", "commissionCurrency"),
        )
        ref = _first(found, "transactionID", "tradeID", "ibExecID")
        row = [
            _first(found, "tradeDate", "reportDate", "date", "dateTime"),
            account,
            *self._contract(found, line),
            found.get("quantity", ""),
            _first(found, "tradePrice", "price"),
            _dollars(*charges, sign=-1),
            ref and f"IB-{ref}",
            next((each for each in currencies if each not in ("", "USD")), "USD"),
        ]
        self.rows[InputKind.TRADES].append((line, row))

    def _position(self, found: Attributes, account: str, line: int) -> None:
        day = self._day(found.get("reportDate") or self.statement.get("toDate", ""))
        row = [
            day,
            account,
            *self._contract(found, line),
            found.get("position", ""),
            found.get("currency", ""),
        ]
        is_lot = found.get("levelOfDetail", "").upper() == "LOT"
        (self.lots if is_lot else self.rows[InputKind.POSITIONS]).append((line, row))

    def _cash(self, found: Attributes, account: str, line: int) -> None:
        written = found.get("type", "")
        kinds = (kind for words, kind in CASH_TYPES.items() if re.search(words, written.lower()))
        kind = next(kinds, written or "(no type)")
        if kind is None or found.get("levelOfDetail", "").upper() == "SUMMARY":
            self.left_out[f"{written if kind is None else 'summary'} cash rows"] += 1
            return
        ref = found.get("transactionID", "")
        day = _first(found, "reportDate", "dateTime", "settleDate")
        row = [
            day,
            account,
            _dollars(found.get("amount", "")),
            kind,
            ref and f"IB-{ref}",
            found.get("currency", ""),
        ]
        self.rows[InputKind.CASH].append((line, row))

    def _equity(self, found: Attributes, account: str, line: int) -> None:
        day = found.get("reportDate", "")
        with suppress(ValueError):  # A bad date is refused with its line, like any other.
            if not self.rulebook.calendar.is_business_day(read_date(day)):
                self.left_out["equity figures for closed days"] += 1
                return
        row = [day, account, _dollars(found.get("total", "")), found.get("currency", "")]
        self.rows[InputKind.EQUITY].append((line, row))
