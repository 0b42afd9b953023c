"""Each account's figures and calls, night by night."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from tests.model import collateral, exchange, inputs
from tests.model.exchange import MULTIPLIERS, parts


@dataclass
class Call:
    issued: date
    amount: Decimal
    owed: Decimal
    age: int = 1
    status: str = "open"


@dataclass
class Account:
    equity: Decimal = Decimal(0)
    held: dict = field(default_factory=dict)
    marks: dict = field(default_factory=dict)
    # For each contract that has never had a price, the quantity traded at each price.
    waiting: dict = field(default_factory=dict)
    in_doubt: bool = False
    # Whether a statement has changed its positions since its equity was last stated.
    has_unseen_trades: bool = False
    is_new: bool = True
    # An omnibus account's longs and shorts, by contract and side.
    sides: Counter = field(default_factory=Counter)
    pledges: dict = field(default_factory=dict)
    calls: list = field(default_factory=list)


@dataclass
class Day:
    """One account's inputs for one night. A statement that did not come is None."""

    date: date
    terms: dict
    trades: list
    cash: list
    positions: list | None
    equity: list | None
    pledges: list | None


@dataclass(frozen=True)
class Settings:
    # VX's multiplier.
    house: float = 1
    further: str = "any-shortfall"
    source: str = "activity"


def results(files, days, settings):
    """What `history` and `calls` should give, as tuples of their fields."""
    prices, accounts, history = inputs.Prices(files), {}, []
    moved = defaultdict(lambda: defaultdict(list))
    for kind in ("trades", "cash"):
        counting = inputs.File("", kind, inputs.entries(files, kind))
        for row in inputs.under_new_ids([*files, counting])[-1].rows:
            night = row["date"] if exchange.is_open(row["date"]) else exchange.step(row["date"], 1)
            moved[kind, night][row["account"]].append(row)
    files = inputs.under_new_ids(files)
    positions, complete = inputs.statements(files, "positions")
    equity, _ = inputs.statements(files, "equity")
    pledges, _ = inputs.statements(files, "collateral")
    for day in days:
        sources = (
            moved["trades", day],
            moved["cash", day],
            positions.get(day, {}),
            equity.get(day, {}),
            pledges.get(day, {}),
        )
        for name in sorted(set(accounts).union(*sources)):
            trades, cash, stated, *others = (each.get(name) for each in sources)
            stated = [] if stated is None and day in complete else stated
            today = Day(
                day, inputs.terms(files, name, day), trades or [], cash or [], stated, *others
            )
            account = accounts.setdefault(name, Account())
            *money, quality = night_of(account, today, prices, settings)
            history.append((str(day), name, *(f"{each + 0:.2f}" for each in money), quality))
    calls = [
        (str(call.issued), name, f"{call.amount:.2f}", f"{call.owed:.2f}", call.status, call.age)
        for name, account in accounts.items()
        for call in account.calls
    ]
    return history, sorted(calls)


def night_of(account, day, prices, settings):
    ours = Counter(account.held)
    for trade in day.trades:
        ours[trade["contract"]] += trade["quantity"]
    ours = {name: lots for name, lots in ours.items() if lots}
    held = ours
    if day.positions is not None:
        held = {row["contract"]: net(row) for row in day.positions if net(row)}
    account.sides = gross(account, day, prices) if day.terms["category"] == "omnibus" else Counter()
    account.equity += variation(account, day, prices) + sum(row["amount"] for row in day.cash)
    account.equity -= sum(trade["fee"] for trade in day.trades)
    relied_on = {*held, *ours, *account.waiting}
    account.has_unseen_trades |= any(
        ours.get(name) != held.get(name)
        for name in {*ours, *held}
        if prices.expiry(name) > day.date
    )
    paid, unexplained = sum(row["amount"] for row in day.cash if row["kind"] == "deposit"), 0
    if day.equity:
        stated = day.equity[0]
        if "deposits" in stated and not day.cash:
            paid = stated["deposits"] - stated["withdrawals"]
        elif not (day.cash or account.is_new or account.in_doubt or account.has_unseen_trades):
            unexplained = stated["equity"] - account.equity
        account.equity, account.waiting, relied_on = stated["equity"], {}, set(held)
        account.has_unseen_trades = False
    account.is_new = False
    live = {name for name in relied_on if prices.expiry(name) > day.date}
    for name in live & set(account.waiting):
        confirm(account.waiting, name, held.get(name, 0))
    account.held = {name: lots for name, lots in held.items() if name in live}
    account.marks = {name: prices.last(name, day.date)[1] for name in account.held}

    relied_on |= {name for name, _ in account.sides}
    priced_on = {prices.last(name, day.date)[0] for name in relied_on}
    if day.equity:
        account.in_doubt = bool(priced_on - {day.date})
    quality = "stale" if account.in_doubt or priced_on - {day.date} else "ok"
    quality = "incomplete" if None in priced_on else quality
    books = [{name: side * lots} for (name, side), lots in account.sides.items()] or [account.held]
    maintenance = sum(margin(book, day, prices, settings.house) for book in books)
    initial = maintenance if day.terms["class"] == "hedger" else maintenance * Decimal("1.1")
    if settings.source == "statements" and quality == "ok":
        paid += unexplained
    if day.pledges:
        stated = {row["security"]: row for row in day.pledges if row["face"]}
        paid += collateral.deposited(account.pledges, stated, day.date)
        account.pledges = stated
    pledged = (collateral.worth(row, row["face"], day.date) for row in account.pledges.values())
    figures = (account.equity + sum(pledged), initial, maintenance)
    return (
        *figures,
        work_calls(account, day.date, paid, figures, quality, settings.further),
        quality,
    )


def net(row):
    return row["quantity"] if "quantity" in row else row["long"] - row["short"]


def gross(account, day, prices):
    """A statement gives each side. Otherwise each trade adds to its own."""
    sides, legs = Counter(), []
    if day.positions is None:
        sides += account.sides
        legs = [] if sides else list(account.held.items())
        legs += [(trade["contract"], trade["quantity"]) for trade in day.trades]
    for row in day.positions or ():
        both = [row["quantity"]] if "quantity" in row else [row["long"], -row["short"]]
        legs += [(row["contract"], lots) for lots in both]
    for name, lots in legs:
        sides[name, 1 if lots > 0 else -1] += abs(lots)
    return Counter({k: n for k, n in sides.items() if n and prices.expiry(k[0]) > day.date})


def variation(account, day, prices):
    for trade in day.trades:
        account.waiting.setdefault(trade["contract"], Counter())[trade["price"]] += trade[
            "quantity"
        ]
    gain = Decimal(0)
    for name, lots in account.held.items():
        if account.marks[name]:
            move = prices.last(name, day.date)[1] - account.marks[name]
            gain += lots * move * MULTIPLIERS[parts(name)[0]]
    for name, fills in list(account.waiting.items()):
        last = prices.last(name, day.date)[1]
        if last or not sum(fills.values()):
            points = sum(lots * ((last or 0) - price) for price, lots in fills.items())
            gain += points * MULTIPLIERS[parts(name)[0]]
            del account.waiting[name]
    return gain


def confirm(waiting, name, position):
    """Drops the lots that the position does not bear out, one at a time, the best-priced first."""
    fills = waiting[name]
    side = 1 if sum(fills.values()) > 0 else -1
    while side * sum(fills.values()) > max(side * position, 0):
        fills[min((p for p in fills if fills[p] * side > 0), key=lambda p: p * side)] -= side
    if not any(fills.values()):
        del waiting[name]


def margin(held, day, prices, house):
    """Maintenance. Every spread is formed, from the dearest months of each side."""
    own, bitcoin, sides = Decimal(day.terms["house_multiplier"]), 0, {True: [], False: []}
    for name, lots in held.items():
        product, month = parts(name)
        if product == "XBT":
            bitcoin += abs(lots) * exchange.XBT_SHARE * (prices.last(name, day.date)[1] or 0)
        else:
            nearer = (exchange.contract("VX", month - back) for back in (1, 2))
            place = sum(prices.expiry(each) > day.date for each in nearer)
            sides[lots > 0] += [exchange.VX_OUTRIGHTS[place]] * abs(lots)
    spreads = min(map(len, sides.values()))
    outrights = sum(sum(sorted(side, reverse=True)[spreads:]) for side in sides.values())
    return (outrights + spreads * exchange.VX_SPREAD) * max(own, Decimal(house)) + bitcoin * own


def work_calls(account, day, paid, figures, quality, further):
    equity, initial, maintenance = figures
    for call in [call for call in account.calls if call.status == "open"]:
        payment = min(max(paid, 0), call.owed)
        call.age, call.owed, paid = call.age + 1, call.owed - payment, paid - payment
        if not call.owed:
            call.status = "met"
        elif equity >= initial and quality == "ok":
            call.status, call.owed = "released", 0
    owed = sum(call.owed for call in account.calls)
    has = equity + (owed if further == "below-maintenance" else 0)
    if has < maintenance and (short := initial - equity - owed) > 0:
        account.calls.append(Call(day, short, short))
        return owed + short
    return owed
