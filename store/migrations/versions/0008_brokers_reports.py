"""Trades priced from the settlement, and the ids that a broker's report gives each entry."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.add_column(
        "trade", sa.Column("at_settlement", sa.Integer, nullable=False, server_default="0")
    )
    for table in ("trade", "cash"):
        op.add_column(table, sa.Column("origin", sa.String, nullable=False, server_default=""))
