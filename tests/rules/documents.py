"""Every printed cell of Cboe's five documents, read from the documents themselves."""

import re
from decimal import Decimal
from itertools import product as each_pair

from tests.support.firm import SHARED
from tests.support.margins import month

MONTH_NAMES = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()
VARIANCE = "twelve-month-variance"
# The front month on each document's date.
FRONT = {
    "2012-10-11": (2012, 10),
    "2014-09-30": (2014, 10),
    "2018-07-23": (2018, 8),
    "2021-07-19": (2021, 7),
}
# Two live contracts of each product that has one rate for all months, by a word in its row.
FLAT = {
    "2012-10-11": {
        "NASDAQ-100 Volatility Index¹⁶": "VN/X12 VN/Z12",
        "(RPXCP)": "RPXC/X12 RPXC/Z12",
    },
    "2014-09-30": {"(VXST)": "VSW2/V14 VSW3/V14"},
    "2018-07-23": {"Weekly Exp": "VX31/Q18 VX32/Q18", "(TYVIX)": "VXTY/Q18 VXTY/U18"},
    "2021-07-19": {
        "Weekly Exp": "VX30/N21 VX31/Q21",
        "(AMW)": "AMW30/N21 AMW31/Q21",
        "One-Month AMERIBOR": "AMB1/Q21 AMB1/U21",
        "(IBHY)": "IBHY/Q21 IBHY/U21",
        "(IBIG)": "IBIG/Q21 IBIG/U21",
        "(TYVIX)": "VXTY/Q21 VXTY/U21",
    },
}


def text(document):
    return (SHARED / "schedules" / f"{document}.txt").read_text().replace("\\$", "$")


def between(document, start, end):
    return text(document).split(start, 1)[1].split(end, 1)[0]


def amounts(cell):
    return [Decimal(n.replace(",", "")) for n in re.findall(r"\d[\d,]*(?:\.\d+)?", cell, re.ASCII)]


def row_with(document, word):
    return next(line for line in text(document).splitlines() if word in line).split("\t")


def named_months(symbol, block):
    """Each named month's contract, initial and maintenance, in the printed order."""
    for cells in (line.split("\t") for line in block.splitlines()):
        names = re.findall(rf"({'|'.join(MONTH_NAMES)})\. ?(\d{{4}})", cells[0])
        if names:
            for (name, year), *rates in zip(
                names, amounts(cells[1]), amounts(cells[2]), strict=True
            ):
                yield month(symbol, int(year), MONTH_NAMES.index(name) + 1), *rates


def spread_rows(block):
    """The month numbers on each side of each row, then its two figures."""
    for cells in (line.split("\t") for line in block.splitlines() if " vs. " in line):
        near, far = (
            amounts(side.replace(",", " "))
            for side in re.sub(r"Tier \d+", "", cells[0]).split("vs.")
        )
        for one, other in each_pair(near, far):
            if one < other:
                yield int(one), int(other), amounts(cells[1])[0], amounts(cells[2])[0]


OUTRIGHT_BLOCKS = [
    ("2012-10-11", "VT", "(VT)", "Radar"),
    ("2014-09-30", "VX", "ODOL", "CBOE NASDAQ"),
    ("2014-09-30", "VN", "(VN) ⁸", "CBOE Russell"),
    ("2014-09-30", "VU", "(VU) ⁹", "CBOE Short-Term"),
    ("2014-09-30", "VA", "Variance (VA)", "CBOE Gold"),
    ("2018-07-23", "VX", "Monthly Expirations", "Weekly"),
    ("2018-07-23", "VA", "Variance (VA)", "Cboe/CBOT"),
    ("2021-07-19", "VX", "Monthly Expirations", "Weekly"),
    ("2021-07-19", "VXM", "(VXM)", "7-Day"),
    ("2021-07-19", "VA", "Variance Futures (VA)", "Cboe/CBOT"),
]
SPREAD_BLOCKS = [
    ("2014-09-30", "VX", "(VX)\nIntra", "CBOE NASDAQ"),
    ("2014-09-30", "VN", "(VN) Intra", "CBOE Russell"),
    ("2014-09-30", "VU", "(VU)\nIntra", "S&P 500"),
    ("2018-07-23", "VX", "(VX)\nIntra", "S&P 500"),
    ("2021-07-19", "VX", "(VX)\n Intra", "S&P 500"),
]


def dated_cells():
    """Document, book, prices, initial and maintenance."""
    for document, symbol, start, end in OUTRIGHT_BLOCKS:
        rows = list(named_months(symbol, between(document, start, end)))
        yield from ((document, {name: -1}, {}, *rates) for name, *rates in rows)
        if symbol == "VA":
            table = re.split(
                "¹ Shading|Cboe Three Month",
                between(document, "(VA)\nIntra", "⁴ All spread" if document > "2015" else "² The"),
            )[0]
            for one, other, *rates in spread_rows(table):
                yield document, {rows[one - 1][0]: 1, rows[other - 1][0]: -1}, {}, *rates
            gap = abs(rows[1][2] - rows[2][2]) + amounts(re.search(r"adding (\S+)", table)[1])[0]
            yield (
                document,
                {rows[1][0]: 1, rows[2][0]: -1},
                {},
                int(gap * Decimal("1.1") + Decimal("0.5")),
                gap,
            )
    for document, symbol, start, end in SPREAD_BLOCKS:
        for one, other, *rates in spread_rows(between(document, start, end)):
            legs = [month(symbol, *FRONT[document], number) for number in (one, other)]
            yield document, dict(zip(legs, (1, -1), strict=True)), {}, *rates
            if document == "2021-07-19":
                minis = {
                    leg.replace("VX", "VXM"): lots for leg, lots in zip(legs, (1, -1), strict=True)
                }
                yield document, minis, {}, *(rate / 10 for rate in rates)
    for document, products in FLAT.items():
        for word, legs in products.items():
            rates, (one, other) = (
                [amounts(cell)[0] for cell in row_with(document, word)[1:]],
                legs.split(),
            )
            yield document, {one: 1}, {}, *rates[:2]
            yield document, {one: 1, other: -1}, {}, *rates[2:]


def cells_of_2012():
    document = "2012-10-11"
    for symbol in ("VX", "VM"):
        initial, maintenance, *spreads = map(amounts, row_with(document, f"({symbol})")[1:])
        yield document, {f"{symbol}/X12": 1}, {}, initial[0], maintenance[0]
        for one, other in each_pair(range(1, 10), repeat=2):
            if one < other:
                # The footnotes: the first figure within months 1 to 3 or 4 to 6, else the second.
                place = 0 if other <= 3 or 4 <= one < other <= 6 else 1
                book = {month(symbol, 2012, 10, one): 1, month(symbol, 2012, 10, other): -1}
                yield document, book, {}, spreads[0][place], spreads[1][place]
    initials, maintenances = map(amounts, row_with(document, "(VT)")[3:])
    for one, other, place in (("H13", "M13", 0), ("M13", "U13", 0), ("H13", "U13", 1)):
        yield (
            document,
            {f"VT/{one}": 1, f"VT/{other}": -1},
            {},
            initials[place],
            maintenances[place],
        )


def percentage_cells():
    for document, (near, far, top) in {
        "2012-10-11": ("X12", "Z12", "F13"),
        "2014-09-30": ("X14", "Z14", "F15"),
    }.items():
        for symbol in ("GV", "VXEM", "VXEW", "OV"):
            # GV's blank initial in 2014 is read as 20%.
            shares = [(amounts(cell) or [20])[0] for cell in row_with(document, f"({symbol})")[1:]]
            prices = {f"{symbol}/{near}": 20, f"{symbol}/{far}": 22, f"{symbol}/{top}": 30}
            yield document, {f"{symbol}/{near}": 1}, prices, shares[0] * 20, shares[1] * 20
            value = 22 if document == "2012-10-11" else 30
            yield (
                document,
                {f"{symbol}/{near}": 1, f"{symbol}/{far}": -1},
                prices,
                shares[2] * value,
                shares[3] * value,
            )
    initial, maintenance, uplift, charge = (
        amounts(cell)[0] for cell in row_with("2018-07-23", "(XBT)")[1:]
    )
    prices = {"XBT/Q18": 7000, "XBT/U18": 7100, "XBT/V18": 7300}
    yield "2018-07-23", {"XBT/Q18": 1}, prices, initial * 70, maintenance * 70
    spread = maintenance * (71 - 70) + charge * 73
    yield "2018-07-23", {"XBT/Q18": 1, "XBT/U18": -1}, prices, spread * uplift, spread


def ameribor_cells():
    document = "2021-07-19"
    initials, maintenances = map(amounts, row_with(document, "(AMB3)")[1:3])
    for number in range(1, 9):
        place = min(number, 2) - 1
        yield (
            document,
            {month("AMB3", 2021, 6, 3 * number - 2): 1},
            {},
            initials[place],
            maintenances[place],
        )
    for one, other, *rates in spread_rows(between(document, "(AMB3)\nIntra", "¹ Shading")):
        yield (
            document,
            {month("AMB3", 2021, 6, 3 * one - 2): 1, month("AMB3", 2021, 6, 3 * other - 2): -1},
            {},
            *rates,
        )


def credit_cells():
    """From the footnotes' percentages and the outrights that the other cells prove."""
    for document, legs in {
        "2012-10-11": ["VX/X12", "VN/X12"],
        "2014-09-30": ["VX/X14", "VN/Z14", "VU/X14", "VSW2/V14"],
        "2018-07-23": ["VX/U18", "VX31/Q18"],
        "2021-07-19": ["VX/U21", "VX30/N21"],
    }.items():
        (credit,) = {
            Decimal(each) for each in re.findall(r"(\d+)% inter-commodity", text(document))
        }
        outrights = {
            next(iter(book)): rates
            for of, book, _, *rates in (*dated_cells(), *cells_of_2012())
            if of == document and len(book) == 1
        }
        for one, other in each_pair(legs, repeat=2):
            if one != other:
                both = map(sum, zip(outrights[one], outrights[other], strict=True))
                yield (
                    document,
                    {one: 1, other: -1},
                    {},
                    *(each * (100 - credit) / 100 for each in both),
                )


def variance_cells():
    """On 2018-09-24 October is month 1, so each quarterly contract ends a band of three."""
    groups = {}
    for cell in re.split(r"[\t\n]", between(VARIANCE, "**Spreads:**", "Any other")):
        for near, far in re.findall(r"-(\d\d)\] vs\. Tier \d \[mo\. ?\d\d-(\d\d)", cell):
            groups[int(near), int(far)] = int(re.match(r"Group (\d)", cell)[1])
    assert len(groups) == 10
    uplift = Decimal(re.search(r"speculative initial is (\d+)%", text(VARIANCE))[1]) / 100
    tiers = [amounts(line) for line in text(VARIANCE).splitlines() if re.match(r"\d+ to ", line)]
    assert len(tiers) == 18
    for low, high, outright, *spreads in tiers:
        for price in (max(low, Decimal("0.01")), high):
            prices = {"VA12/U19": price}
            yield "2018-09-24", {"VA12/U19": 1}, prices, outright * uplift, outright
        for (near, far), group in groups.items():
            book = {month("VA12", 2018, 10, near): 1, month("VA12", 2018, 10, far): -1}
            yield "2018-09-24", book, prices, spreads[group - 1] * uplift, spreads[group - 1]
    for first, last, share in re.findall(
        r"Months? (\d+) \S+ (\d+|settle)\t(\d+)% of table amt", text(VARIANCE)
    ):
        for counted_forwards in range(int(first), int(last.replace("settle", "12")) + 1):
            rate = tiers[0][2] * int(share) / 100
            yield (
                "2018-09-24",
                {month("VA12", 2018, 10, 13 - counted_forwards): 1},
                {"VA12/U19": 100},
                rate * uplift,
                rate,
            )


SOURCES = (
    dated_cells,
    cells_of_2012,
    percentage_cells,
    ameribor_cells,
    credit_cells,
    variance_cells,
)


def printed_cells():
    """As the rows of `printed_rates.csv`."""

    def pairs(values):
        return " ".join(f"{name}={value}" for name, value in values.items())

    return [
        [day, pairs(book), pairs(prices), *(f"{Decimal(rate):.2f}" for rate in rates)]
        for source in SOURCES
        for day, book, prices, *rates in source()
    ]


def dollar_figures(document):
    body = re.sub(r"adding \$\d+", "", text(document))
    return {amounts(each)[0] for each in re.findall(r"\$\d[\d,.]*", body)}
