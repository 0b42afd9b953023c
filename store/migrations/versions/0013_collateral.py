"""Securities pledged as collateral: as they were stated, and as each night valued them."""

import sqlalchemy as sa
from alembic import op

from store.migrations.guards import guard

revision = "0013"
down_revision = "0012"


def _pledges(table: str, owner: str, last: sa.Column[str] | sa.Column[int]) -> None:
    op.create_table(
        table,
        sa.Column(owner, sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("account_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("security_id", sa.BigInteger, primary_key=True),
        sa.Column("face_cents", sa.BigInteger, nullable=False),
        sa.Column("price_ticks", sa.BigInteger, nullable=False),
        sa.Column("maturity", sa.Integer, nullable=False),
        sa.Column("haircut_bp", sa.Integer, nullable=False),
        last,
        sqlite_with_rowid=False,
    )


def upgrade() -> None:
    _pledges("stated_pledge", "batch_id", sa.Column("security", sa.String, nullable=False))
    guard("stated_pledge", "batch", "batch_id")
    _pledges("pledge", "run_id", sa.Column("value_cents", sa.BigInteger, nullable=False))
    guard("pledge", "published_run", "run_id")
    for name in ("collateral_cents", "revaluation_cents"):
        column = sa.Column(name, sa.BigInteger, nullable=False, server_default="0")
        op.add_column("account_night", column)
