"""Deliveries to each of a destination's recipients."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("delivery", sa.Column("recipient", sa.String, nullable=False, server_default=""))
