"""One made-up book, written as each broker would export it."""

import csv
import io
from collections import Counter
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import NamedTuple
from xml.sax.saxutils import quoteattr
from zoneinfo import ZoneInfo

ACCOUNT = "U7000001"
DAYS = [date(2021, 7, day) for day in (22, 23, 26)]
CHICAGO, NEW_YORK = ZoneInfo("America/Chicago"), ZoneInfo("America/New_York")
FEE = Decimal("2.25")


class Future(NamedTuple):
    root: str
    code: str
    expiry: date
    multiplier: int

    @property
    def name(self):
        return f"{self.root}/{self.code}21"

    @property
    def symbol(self):
        return f"{self.root}{self.code}1"


FUTURES = [
    Future("VX", "Q", date(2021, 8, 18), 1000),
    Future("VX", "U", date(2021, 9, 15), 1000),
    Future("VXM", "Q", date(2021, 8, 18), 100),
]


class Fill(NamedTuple):
    number: int
    day: date
    moment: datetime
    future: Future
    quantity: int
    price: Decimal

    @property
    def fee(self):
        return FEE * abs(self.quantity)

    def side(self, buy, sell):
        return buy if self.quantity > 0 else sell


class Wire(NamedTuple):
    number: int
    day: date
    amount: int


class Book(NamedTuple):
    fills: list
    wires: list

    @property
    def held(self):
        held = Counter()
        for fill in self.fills:
            held[fill.future] += fill.quantity
        return {future: quantity for future, quantity in held.items() if quantity}


def random_book(dice):
    fills = []
    for day in DAYS:
        for _ in range(dice.randint(1, 3)):
            # The session opens at 17:00 on the evening before its trade date.
            moment = datetime.combine(day, time(), CHICAGO) + timedelta(
                minutes=dice.randint(-420, 900)
            )
            quantity, price = dice.choice([-3, -2, -1, 1, 2]), Decimal(dice.randint(380, 440)) / 20
            fill = Fill(0, day, moment, dice.choice(FUTURES), quantity, price)
            # One order may be filled in parts that look alike.
            for _ in range(dice.choice([1, 1, 2])):
                fills.append(fill._replace(number=500 + len(fills)))
    wires = [Wire(800, DAYS[0], 40_000), Wire(801, dice.choice(DAYS), -dice.randint(1, 30) * 1000)]
    return Book(fills, wires)


def csv_text(lines):
    buffer = io.StringIO()
    csv.writer(buffer).writerows(lines)
    return buffer.getvalue()


def table(records, *prefixes):
    """A header and its rows, each after its prefix if there are any."""
    header, row = prefixes or ([], [])
    return (
        [[*header, *records[0]], *([*row, *each.values()] for each in records)] if records else []
    )


def own_trades(book):
    return [
        {
            "date": fill.day,
            "account": ACCOUNT,
            "contract": fill.future.name,
            "quantity": fill.quantity,
            "price": fill.price,
            "fee": fill.fee,
            "id": fill.number,
        }
        for fill in book.fills
    ]


def own_cash(book):
    return [{"date": each.day, "account": ACCOUNT, "amount": each.amount} for each in book.wires]


def own(book, vary):
    return [csv_text(table(own_trades(book))), csv_text(table(own_cash(book)))]


def _flex_sections(book, vary):
    style = vary.dice.choice(["%Y%m%d", "%Y-%m-%d", "%m/%d/%Y", "%d/%m/%y", "%d-%b-%y"])
    clock = vary.dice.choice([";%H%M%S", ", %H:%M:%S", " %H:%M:%S %Z"])
    common = {"ClientAccountID": ACCOUNT, "CurrencyPrimary": "USD", "FXRateToBase": 1}

    def terms(future):
        return common | {
            "AssetClass": "FUT",
            "Symbol": future.symbol,
            "Description": f"{future.root} {future.expiry:%d%b%y}".upper(),
            "UnderlyingSymbol": "VIX" if future.root == "VX" else future.root,
            "Multiplier": future.multiplier,
            "Expiry": f"{future.expiry:{style}}",
        }

    trades = [
        terms(fill.future)
        | {
            "TradeID": fill.number,
            "TransactionID": 9000 + fill.number,
            "TradeDate": f"{fill.day:{style}}",
            "DateTime": f"{fill.moment.astimezone(NEW_YORK):{style}{clock}}",
            "Quantity": fill.quantity,
            "TradePrice": fill.price,
            "IBCommission": -fill.fee,
            "Buy/Sell": fill.side("BUY", "SELL"),
            "LevelOfDetail": "EXECUTION",
        }
        for fill in book.fills
    ]
    cash = [
        common
        | {
            "ReportDate": f"{wire.day:{style}}",
            "Date/Time": f"{wire.day:{style}}",
            "Amount": wire.amount,
            "Type": "Deposits/Withdrawals",
            "TransactionID": wire.number,
        }
        for wire in book.wires
    ]
    positions = [
        terms(future) | {"ReportDate": f"{DAYS[-1]:{style}}", "Quantity": quantity}
        for future, quantity in book.held.items()
    ]
    sections = [
        ("Trades", "Trade", "TRNT", vary.fields(trades, "IBCommission")),
        ("CashTransactions", "CashTransaction", "CTRN", vary.fields(cash, "Amount")),
        ("OpenPositions", "OpenPosition", "POST", vary.fields(positions)),
    ]
    return vary.order(sections), [f"{day:{style}}" for day in (DAYS[0], DAYS[-1])]


def flex_xml(book, vary):
    names = {
        "ClientAccountID": "accountId",
        "CurrencyPrimary": "currency",
        "AssetClass": "assetCategory",
    }

    def element(tag, record):
        named = (
            (names.get(n, n[0].lower() + n[1:].replace("/", "")), v) for n, v in record.items()
        )
        return f"<{tag} {' '.join(f'{name}={quoteattr(str(value))}' for name, value in named)}/>\n"

    sections, (first, last) = _flex_sections(book, vary)
    body = "".join(
        f"<{outer}>{''.join(element(inner, each) for each in records)}</{outer}>"
        for outer, inner, _, records in sections
    )
    statement = f'<FlexStatement accountId="{ACCOUNT}" fromDate="{first}" toDate="{last}">'
    return [f"<FlexQueryResponse>{statement}{body}</FlexStatement></FlexQueryResponse>"]


def flex_csv(book, vary):
    sections, _ = _flex_sections(book, vary)
    return [csv_text(line for *_, records in sections for line in table(records))]


def flex_csv_with_records(book, vary):
    sections, period = _flex_sections(book, vary)
    lines, coded = (
        [["BOF", ACCOUNT, "nightly", 3, *period], ["BOA", ACCOUNT]],
        vary.dice.random() < 0.5,
    )
    for title, _, code, records in sections:
        prefixes = (["HEADER", code], ["DATA", code]) if coded else ()
        lines += [["BOS", code, title], *table(records, *prefixes), ["EOS", code, len(records)]]
    return [csv_text([*lines, ["EOA", ACCOUNT], ["EOF"]])]


def activity_statement(book, vary):
    future = {"Asset Category": "Futures", "Currency": "USD"}
    sections = {
        "Statement": [{"Field Name": "Period", "Field Value": "July 22, 2021 - July 26, 2021"}],
        "Account Information": [{"Field Name": "Account", "Field Value": ACCOUNT}],
        "Trades": vary.fields(
            [
                {"DataDiscriminator": "Order", **future, "Symbol": fill.future.symbol}
                | {"Date/Time": f"{fill.moment.astimezone(NEW_YORK):%Y-%m-%d, %H:%M:%S}"}
                | {"Quantity": fill.quantity, "T. Price": fill.price, "Comm/Fee": -fill.fee}
                for fill in book.fills
            ],
            "Comm/Fee",
        ),
        "Open Positions": vary.fields(
            [
                {"DataDiscriminator": "Summary", **future, "Symbol": each.symbol, "Quantity": n}
                for each, n in book.held.items()
            ]
        ),
        "Deposits & Withdrawals": vary.fields(
            [{"Currency": "USD", "Settle Date": w.day, "Amount": w.amount} for w in book.wires]
        ),
    }
    tables = [table(each, [title, "Header"], [title, "Data"]) for title, each in sections.items()]
    return [csv_text(line for each in vary.order(tables) for line in each)]


def _tradovate_cash(book, vary):
    moves = [(wire.day, wire.amount, " Fund Transaction") for wire in book.wires]
    moves += [(fill.day, -fill.fee, " Commission") for fill in book.fills]
    records, balance = [], 0
    for number, (day, delta, what) in enumerate(sorted(moves), book.wires[0].number + 100):
        balance += delta
        records.append(
            {"Account": ACCOUNT, "Transaction ID": number, "Date": day, "Delta": f"{delta:,.2f}"}
            | {"Amount": f"{balance:,.2f}", "Cash Change Type": what, "Currency": "USD"}
        )
    return csv_text(table(vary.fields(records, "Cash Change Type")))


def _tradovate_order(fill):
    return {"Account": ACCOUNT, "Order ID": 9000 + fill.number, "Contract": fill.future.symbol} | {
        "B/S": fill.side(" Buy", " Sell"),
        "Quantity": abs(fill.quantity),
        "_priceFormat": -2,
    }


def tradovate_fills(book, vary):
    records = [
        _tradovate_order(fill)
        | {"Fill ID": fill.number, "_tradeDate": fill.day, "Price": fill.price}
        | {"_contractId": 5, "_accountId": 7}
        | {"Timestamp": f"{fill.moment:%m/%d/%Y %H:%M:%S}", "commission": fill.fee}
        for fill in book.fills
    ]
    return [csv_text(table(vary.fields(records, "commission"))), _tradovate_cash(book, vary)]


def tradovate_orders(book, vary):
    records = [
        _tradovate_order(fill)
        | {"Fill Time": f"{fill.moment:%m/%d/%Y %H:%M:%S}", "Status": " Filled"}
        | {"lastCommandId": fill.number, "decimalFillAvg": fill.price}
        | {"Filled Qty": abs(fill.quantity), "Avg Fill Price": fill.price}
        for fill in book.fills
    ]
    return [csv_text(table(vary.fields(records))), _tradovate_cash(book, vary)]


def ninjatrader(book, vary):
    records = [
        {"Instrument": f"{fill.future.root} {fill.future.expiry:%m-%y}", "Account": ACCOUNT}
        | {"Action": fill.side("Buy", "Sell"), "Quantity": abs(fill.quantity), "Price": fill.price}
        | {"Time": f"{fill.moment:%m/%d/%Y %I:%M:%S %p}", "ID": fill.number, "E/X": "Entry"}
        | {"Commission": f"${fill.fee}", "Connection": "Demo"}
        for fill in book.fills
    ]
    return [csv_text(table(vary.fields(records, "Commission"))), csv_text(table(own_cash(book)))]


def rithmic(book, vary):
    records = [
        {"Account": ACCOUNT, "Status": "Filled", "Buy/Sell": fill.side("B", "S")}
        | {"Qty To Fill": abs(fill.quantity), "Qty Filled": abs(fill.quantity)}
        | {"Symbol": fill.future.symbol, "Avg Fill Price": fill.price, "Order Number": fill.number}
        | {"Update Time (EDT)": f"{fill.moment.astimezone(NEW_YORK):%Y-%m-%d %H:%M:%S}"}
        | {"Commission Fill Rate": FEE}
        for fill in book.fills
    ]
    completed = table(vary.fields(records, "Commission Fill Rate"))
    sections = vary.order([[["Working Orders"], completed[0]], [["Completed Orders"], *completed]])
    return [csv_text(line for each in sections for line in each), csv_text(table(own_cash(book)))]


def thinkorswim(book, vary):
    futures = [
        {"Trade Date": f"{fill.day:%m/%d/%y}", "Exec Date": f"{fill.moment:%m/%d/%y}"}
        | {"Exec Time": f"{fill.moment:%H:%M:%S}", "Type": "TRD", "Ref #": f'="{fill.number}"'}
        | {
            "Description": f"{fill.side('BOT', 'SOLD')} {fill.quantity:+} "
            f"/{fill.future.name.replace('/', '')}:XCBF @{fill.price}"
        }
        | {"Misc Fees": "--", "Commissions & Fees": -fill.fee, "Amount": "--"}
        for fill in book.fills
    ]
    cash = [
        {"DATE": f"{wire.day:%m/%d/%y}", "TIME": "09:00:00", "TYPE": "EFN", "REF #": wire.number}
        | {"DESCRIPTION": "ELECTRONIC FUNDING", "Misc Fees": "", "AMOUNT": f"{wire.amount:,.2f}"}
        for wire in book.wires
    ]
    sections = [
        [["Futures Statements"], *table(vary.fields(futures, "Commissions & Fees")), []],
        [["Cash Balance"], *table(vary.fields(cash)), []],
    ]
    title = [f"Account Statement for {ACCOUNT} (margin) since 7/22/21 through 7/26/21"]
    return [csv_text([title, *(line for each in vary.order(sections) for line in each)])]


def tastytrade(book, vary):
    def record(moment, kind, sub_type, description, **more):
        named = {"Date": f"{moment:%Y-%m-%dT%H:%M:%S%z}", "Type": kind, "Sub Type": sub_type}
        blank = dict.fromkeys(["Symbol", "Instrument Type", "Quantity", "Average Price"], "")
        return named | blank | {"Description": description, "Value": 0, "Commissions": "--"} | more

    records = [
        record(
            fill.moment.astimezone(ZoneInfo("Asia/Tokyo")),
            "Trade",
            fill.side("Buy", "Sell"),
            f"{fill.side('Bought', 'Sold')} {abs(fill.quantity)} "
            f"/{fill.future.symbol} @ {fill.price}",
            **{"Symbol": f"/{fill.future.symbol}", "Instrument Type": "Future"},
            Quantity=abs(fill.quantity),
            Commissions=-fill.fee,
        )
        for fill in book.fills
    ]
    for wire in book.wires:
        moment = datetime.combine(wire.day, time(16), CHICAGO)
        records.append(record(moment, "Money Movement", "Transfer", "Wire", Value=wire.amount))
    return [csv_text(table(vary.fields(vary.order(records), "Commissions")))]


EXPORTERS = [
    flex_xml,
    flex_csv,
    flex_csv_with_records,
    activity_statement,
    tradovate_fills,
    tradovate_orders,
    ninjatrader,
    rithmic,
    thinkorswim,
    tastytrade,
]


class Variation:
    """Drops each field with the chance `dropping`, and puts the sections in any order."""

    def __init__(self, dice, dropping=0.0):
        self.dice, self.dropping, self.dropped = dice, dropping, set()

    def fields(self, records, *kept):
        """Some are `kept`: a file with no fees is a book with none, and nothing can tell."""
        names = [name for each in records[:1] for name in each if name not in kept]
        dropped = {name for name in names if self.dice.random() < self.dropping}
        self.dropped |= dropped
        return [{n: value for n, value in each.items() if n not in dropped} for each in records]

    def order(self, sections):
        return self.dice.sample(sections, len(sections))
