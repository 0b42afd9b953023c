"""Days, contracts and a small schedule. It is dated after every built-in one."""

from datetime import date, timedelta
from decimal import Decimal

from holidays import financial_holidays

HOLIDAYS = set(financial_holidays("NYSE", years=range(2022, 2035))) - {date(2025, 1, 9)}
MULTIPLIERS = {"VX": 1000, "XBT": 1}
# Maintenance by month number, and for any spread. Initial is 110%.
VX_OUTRIGHTS, VX_SPREAD = (9000, 7000, 5000), 2000
SCHEDULE = """name = "Model"
effective = 2022-01-03
initial_column = "speculative"
[rates.VX]
spread = { rule = "flat", initial = 2200, maintenance = 2000 }
[rates.VX.outright]
rule = "month-number"
rows = [
  { month = 1, initial = 9900, maintenance = 9000 },
  { month = 2, initial = 7700, maintenance = 7000 },
  { month = "3+", initial = 5500, maintenance = 5000 },
]
[rates.XBT]
outright = { rule = "percent", initial_percent = 44, maintenance_percent = 40 }
"""
XBT_SHARE = Decimal("0.4")
CODES = "FGHJKMNQUVXZ"


def is_open(day):
    return day.weekday() < 5 and day not in HOLIDAYS


def step(day, by):
    """The next business day, or with -1 the one before."""
    day += timedelta(by)
    return day if is_open(day) else step(day, by)


def business_days(first, count):
    days = [step(first - timedelta(1), 1)]
    while len(days) < count:
        days.append(step(days[-1], 1))
    return days


def contract(product, month):
    """Months are counted from January of the year 0."""
    return f"{product}/{CODES[month % 12]}{month // 12 % 100:02d}"


def parts(name):
    product, code = name.split("/")
    return product, (2000 + int(code[1:])) * 12 + CODES.index(code[0])


def third_friday(month):
    days = (date(month // 12, month % 12 + 1, number) for number in range(15, 22))
    return next(day for day in days if day.weekday() == 4)


def expiry_by_rule(name):
    product, month = parts(name)
    if product == "XBT":
        return step(step(third_friday(month), -1), -1)
    friday = third_friday(month + 1)
    wednesday = friday - timedelta(30)
    return wednesday if is_open(wednesday) and is_open(friday) else step(wednesday, -1)
