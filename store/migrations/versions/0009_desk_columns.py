"""Whom to ring, an account's closing, a statement's own cash, and what a night notes of each."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"

NUMBERS = (
    ("terms", "closed", sa.Integer),
    ("stated_equity", "gives_cash", sa.Integer),
    ("stated_equity", "transfers_cents", sa.BigInteger),
    ("account_night", "adjustments_cents", sa.BigInteger),
    ("account_night", "flags", sa.Integer),
)


def upgrade() -> None:
    for name in ("phone", "email"):
        op.add_column("terms", sa.Column(name, sa.String, nullable=False, server_default=""))
    for table, name, kind in NUMBERS:
        op.add_column(table, sa.Column(name, kind, nullable=False, server_default="0"))
