"""What pledged securities are worth."""

from decimal import ROUND_HALF_UP, Decimal

# Under so many months, so many percent. The model's securities mature within two years.
HAIRCUTS = {3: "0", 6: "0.5", 9: "0.75", 12: "1", 24: "1.5"}


def worth(row, face, day):
    due = row["maturity"]
    if due < day:
        return Decimal(0)
    # Whole months. The model's maturities fall early in a month, so its length never matters.
    months = (due.year - day.year) * 12 + due.month - day.month - (due.day < day.day)
    haircut = row["haircut"] or next(cut for under, cut in HAIRCUTS.items() if months < under)
    value = face * row["price"] / 100 * (100 - Decimal(haircut)) / 100
    return value.quantize(Decimal("0.01"), ROUND_HALF_UP)


def deposited(before, after, day):
    """The changes of face, at the latest price."""

    def face(pledges, name):
        return pledges[name]["face"] if name in pledges else 0

    changes = (
        (row, face(after, name) - face(before, name)) for name, row in (before | after).items()
    )
    return sum(worth(row, change, day) for row, change in changes)
