"""Editions of the rules and of the hashed columns. All that is already stored is of the first."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    for table, name in (
        ("batch", "hash_edition"),
        ("publication", "hash_edition"),
        ("run", "rules_edition"),
        ("run", "hash_edition"),
    ):
        op.add_column(table, sa.Column(name, sa.Integer, nullable=False, server_default="1"))
