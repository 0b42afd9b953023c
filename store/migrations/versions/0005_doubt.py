"""The night from which an account's equity is in doubt, which each night hands to the next."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    column = sa.Column("doubt_since", sa.Integer, nullable=False, server_default="0")
    op.add_column("account_night", column)
