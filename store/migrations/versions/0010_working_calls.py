"""Promises, assignees and who was told, as kinds of note; and who added each link to the chain."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    for name, held, before in (
        ("kind", sa.Integer, "0"),
        ("night", sa.Integer, "0"),
        ("open_calls_cents", sa.BigInteger, "0"),
        ("promised_cents", sa.BigInteger, "0"),
        ("until", sa.String, ""),
        ("paid_cents", sa.BigInteger, "0"),
    ):
        op.add_column("call_note", sa.Column(name, held, nullable=False, server_default=before))
    op.add_column("publication", sa.Column("author", sa.String, nullable=False, server_default=""))
