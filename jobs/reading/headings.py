"""Telling a file's kind, and each column's meaning, from its header."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from jobs.reading.limits import Unreadable
from monitor.basics.errors import Refusal
from monitor.basics.vocabulary import InputKind

_DATE = (
    "date, business date, trade date, as of date, as of, report date, statement date, day, "
    "trade dt, bus date"
)
_ACCOUNT = (
    "account, account id, account number, account no, account code, acct, acct id, acct no, "
    "acct number, client account id, a/c"
)
_CONTRACT = "contract, symbol, contract symbol, local symbol, ticker, instrument, futures, future"
_EXPIRY = "expiry, expiration date, expiry date, expiration, maturity, maturity date"
_SETTLE = "settle, settlement, settlement price, settle price, daily settlement price"
_NET = "position, net position, net quantity, net qty, open position, open quantity, net, pos"
_QUANTITY = "quantity, qty, lots, contracts, size"
_SIDE = "side, buy/sell, b/s, long/short, l/s, direction, action"
_FEE = (
    "fee, fees, commission, commissions, comm, ib commission, "
    "exchange fee, exchange fees, clearing fee, clearing fees"
)
_CURRENCY = "currency, ccy, curr, cur, currency code, currency primary"
_LEG = {
    "date": _DATE,
    "account": _ACCOUNT,
    "contract": f"{_CONTRACT}, product, underlying",
    "expiry": _EXPIRY,
    "month": "contract month, month, delivery month",
    "currency": _CURRENCY,
    "side": _SIDE,
    "strike": "strike, strike price",
    "put_call": "put/call, call/put, p/c, c/p, right, option type",
    "asset": "asset class, asset category, security type, sec type",
    "detail": "level of detail",
}
# For each column, the headings that mean it, the preferred one first.
SYNONYMS: dict[InputKind, dict[str, str]] = {
    InputKind.TRADES: _LEG
    | {
        "date": f"trade date, {_DATE}, date/time, timestamp",
        "quantity": f"{_QUANTITY}, filled quantity, filled qty",
        "long": "bought, buy quantity, buy qty, long",
        "short": "sold, sell quantity, sell qty, short",
        "price": "trade price, fill price, execution price, exec price, t price, price, px",
        "fee": f"total fees, total fee, {_FEE}",
        "status": "status, trade status",
        "id": "id, trade id, execution id, exec id, fill id, transaction id, trade no",
    },
    InputKind.POSITIONS: _LEG
    | {
        "date": f"position date, {_DATE}",
        "quantity": f"{_NET}, {_QUANTITY}",
        "long": "long, longs, long quantity, long qty",
        "short": "short, shorts, short quantity, short qty",
    },
    InputKind.CASH: {
        "date": f"{_DATE}, value date, posting date, date/time",
        "account": _ACCOUNT,
        "amount": "amount, cash amount, net amount, amt",
        "credit": "credit, credits, money in, paid in",
        "debit": "debit, debits, money out, paid out",
        "kind": "kind, type, transaction type, txn type",
        "side": "dr/cr, cr/dr, debit/credit, d/c, direction, in/out",
        "status": "status",
        "id": "id, transaction id, cash id",
        "currency": _CURRENCY,
    },
    InputKind.EQUITY: {
        "date": _DATE,
        "account": _ACCOUNT,
        "equity": "equity, net liq, net liquidation, net liquidation value, net liquidating value, "
        "net liq value, liq val, nlv, total equity, closing equity, account value, nav",
        "currency": _CURRENCY,
    },
    InputKind.ACCOUNTS: {
        "account": _ACCOUNT,
        "class": "class, account class, margin class, account type, type",
        "name": "name, account name, customer name, client name",
        "category": "category",
        "house_multiplier": "house multiplier, multiplier",
    },
    InputKind.PRICES: {
        "date": f"{_DATE}, settlement date, price date",
        "contract": _CONTRACT,
        "price": f"{_SETTLE}, price, px",
        "expiry": _EXPIRY,
        "currency": _CURRENCY,
    },
}
REQUIRED = {
    InputKind.TRADES: ("account", "contract", "quantity", "price"),
    InputKind.POSITIONS: ("contract", "quantity"),
    InputKind.CASH: ("account", "amount"),
    InputKind.EQUITY: ("account", "equity"),
    InputKind.ACCOUNTS: ("account", "class"),
    InputKind.PRICES: ("contract", "price"),
}
# A signed column may come as two unsigned ones.
_SPLIT = {"quantity": {"long", "short"}, "amount": {"credit", "debit"}}
_NAME_HINTS = {
    InputKind.TRADES: r"trade|fills?\b|execution",
    InputKind.POSITIONS: r"position|holding|(?<![a-z])posn?(?![a-z])",
}


def fold(heading: str) -> str:
    """Letter case, spacing, punctuation and a unit in brackets do not matter."""
    return re.sub(
        r"[\W_]+", "", re.sub(r"[(\[] ?(?:usd|us\$|\$) ?[)\]]|\busd$", "", heading.casefold())
    )


def _folded(synonyms: str) -> list[str]:
    return [fold(each) for each in synonyms.split(",")]


_FOLDED = {
    k: {name: _folded(each) for name, each in names.items()} for k, names in SYNONYMS.items()
}


@dataclass(frozen=True)
class Header:
    kind: InputKind
    headings: Sequence[str]
    # The position of each column that is read. Further fee columns are `fee 2` and so on.
    columns: dict[str, int]
    # Columns that the settings say to pass over.
    ignored: frozenset[int] = frozenset()

    def has(self, *headings: str) -> bool:
        return set(map(fold, headings)) <= set(map(fold, self.headings))

    @property
    def is_cboe_history(self) -> bool:
        return self.kind is InputKind.PRICES and self.has("Trade Date", "Futures", "Settle")

    @property
    def is_cboe_daily(self) -> bool:
        daily = self.has("Product", "Symbol", "Expiration Date", "Price")
        return self.kind is InputKind.PRICES and daily and "date" not in self.columns


class HeaderReader:
    def __init__(self, file_name: str, mapped: Mapping[str, str], kind: InputKind | None) -> None:
        known = {"ignore", *(name for names in SYNONYMS.values() for name in names)}
        if unknown := set(mapped.values()) - known:
            raise Refusal(
                f"[files.columns] maps a heading to {min(unknown)!r}, which is not a column; "
                f'write "Your Heading" = "one of {", ".join(sorted(known))}"'
            )
        self._file_name = file_name.casefold()
        self._mapped = {fold(heading): name for heading, name in mapped.items()}
        self._kind = kind
        self._nearest: tuple[int, Sequence[str], InputKind, list[str]] | None = None

    def read(self, cells: Sequence[str]) -> Header | None:
        """None if this row is not a header."""
        folded = [fold(cell) for cell in cells]
        if {"settlementmonth", "settlementyear"} <= set(folded):
            raise Unreadable(
                "it is Cboe's archive of final settlements, which has no daily prices or trade "
                "dates; use the daily or history files"
            )
        fits = {}
        for kind in [self._kind] if self._kind else SYNONYMS:
            columns = self._columns(kind, folded)
            present = set(columns) | {net for net, sides in _SPLIT.items() if sides <= set(columns)}
            missing = [name for name in REQUIRED[kind] if name not in present]
            if not missing:
                fits[kind] = columns
            elif len(columns) > 1:
                likeness = (
                    len(columns)
                    - len(missing)
                    - ("account" in SYNONYMS[kind].keys() - columns.keys())
                )
                if self._nearest is None or likeness > self._nearest[0]:
                    self._nearest = (likeness, cells, kind, missing)
        chosen = self._kind or self._choose(fits, folded)
        if chosen is None or chosen not in fits:
            return None
        for index in fits[chosen].values():
            if folded.count(folded[index]) > 1:
                raise Unreadable(f"two columns are headed {cells[index].strip()!r}; remove one")
        ignored = frozenset(
            at for at, each in enumerate(folded) if self._mapped.get(each) == "ignore"
        )
        return Header(chosen, [cell.strip() for cell in cells], fits[chosen], ignored)

    def no_header(self) -> Unreadable:
        mend = "rename a column, or map its heading under [files.columns] in the settings"
        if self._nearest is None:
            return Unreadable(
                "no header row names the columns of a prices, accounts, trades, cash, positions "
                f"or equity file; {mend}"
            )
        _, cells, kind, missing = self._nearest
        return Unreadable(
            f"its header ({', '.join(cells)[:300]}) is nearest to a {kind} file, "
            f"but has no {' or '.join(missing)} column; {mend}"
        )

    def _columns(self, kind: InputKind, folded: list[str]) -> dict[str, int]:
        columns = {}
        for name, synonyms in _FOLDED[kind].items():
            own = [heading for heading, meant in self._mapped.items() if meant == name]
            usual = [heading for heading in synonyms if heading not in self._mapped]
            found = [folded.index(each) for each in dict.fromkeys(own + usual) if each in folded]
            if found:
                columns[name] = found[0]
            if name == "fee" and found and not folded[found[0]].startswith("total"):
                columns |= {f"fee {number}": index for number, index in enumerate(found[1:], 2)}
        spare = {side for net, sides in _SPLIT.items() if net in columns for side in sides}
        return {name: at for name, at in columns.items() if name not in spare}

    def _choose(self, fits: dict[InputKind, dict[str, int]], folded: list[str]) -> InputKind | None:
        """Trades and positions look alike, and taking one for the other ruins a book."""
        as_trades = self._columns(InputKind.TRADES, folded)
        hinted = [kind for kind, hint in _NAME_HINTS.items() if re.search(hint, self._file_name)]
        sure_trades = {"fee", "id"} & set(as_trades)
        if InputKind.TRADES in fits:
            if not sure_trades and "long" in fits.get(InputKind.POSITIONS, ()):
                raise unsure_kind(
                    "Long and Short columns as positions do, and a price as trades do"
                )
            if not sure_trades and hinted == [InputKind.POSITIONS]:
                raise unsure_kind("a price column as trades do, but its name says positions")
            return InputKind.TRADES
        if InputKind.POSITIONS in fits:
            if "fee" in as_trades or (sure_trades and InputKind.POSITIONS not in hinted):
                raise unsure_kind("a fee or id column as trades do, but no price column")
            if hinted == [InputKind.TRADES]:
                raise unsure_kind("no price column, which trades need, but its name says trades")
            return InputKind.POSITIONS
        if InputKind.CASH in fits and InputKind.EQUITY in fits:
            raise unsure_kind("both an amount and an equity column")
        # Prices have no account, and a list of accounts has no dates or contracts: these are
        # files of another kind that lack a column.
        if "account" in as_trades:
            fits.pop(InputKind.PRICES, None)
        if {"date", "contract"} & set(as_trades) and "class" not in folded:
            fits.pop(InputKind.ACCOUNTS, None)
        return next(iter(fits), None)


def unsure_kind(why: str) -> Unreadable:
    return Unreadable(
        f"its kind is unclear: it has {why}. Say which with --kind, "
        "or map its headings under [files.columns]"
    )
