"""An account's owner, as a number made from the name."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    for table in ("terms", "account_night"):
        op.add_column(
            table, sa.Column("owner_id", sa.BigInteger, nullable=False, server_default="0")
        )
    owned = sa.text("owner_id <> 0")
    op.create_index(
        "ix_account_night_owner",
        "account_night",
        ["run_id", "owner_id"],
        sqlite_where=owned,
        postgresql_where=owned,
    )
