"""The longs and shorts of an omnibus account that offset each other, which its net leaves out."""

import sqlalchemy as sa
from alembic import op

from store.migrations.guards import guard

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    offsetting = sa.Column("offsetting", sa.BigInteger, nullable=False, server_default="0")
    op.add_column("stated_position", offsetting)
    op.create_table(
        "offsetting",
        *(
            sa.Column(name, sa.Integer, primary_key=True, autoincrement=False)
            for name in ("run_id", "account_id", "contract_id")
        ),
        sa.Column("quantity", sa.BigInteger, nullable=False),
        sqlite_with_rowid=False,
    )
    guard("offsetting", "published_run", "run_id")
