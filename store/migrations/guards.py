"""Triggers for a table that a later migration adds. Released migrations use it: only add to it."""

from alembic import op

REFUSAL = "marginwatch records cannot be changed or deleted"


def guard(table: str, owner: str, column: str) -> None:
    """No row may change, and none may be added or deleted once its `owner` row exists."""
    is_result = owner == "published_run"
    if op.get_bind().dialect.name == "postgresql":
        never = "UPDATE OR TRUNCATE" + ("" if is_result else " OR DELETE")
        op.execute(
            f"CREATE TRIGGER {table}_change BEFORE {never} ON {table} "
            "EXECUTE FUNCTION marginwatch_refuse()"
        )
        for action, side in [("insert", "NEW"), *([("delete", "OLD")] if is_result else [])]:
            op.execute(
                f"CREATE TRIGGER {table}_{action} AFTER {action} ON {table} "
                f"REFERENCING {side} TABLE AS touched "
                f"EXECUTE FUNCTION marginwatch_guard_{owner}_{column}()"
            )
        return
    owned = f"EXISTS (SELECT 1 FROM {owner} WHERE {column if is_result else 'id'} = {{}}.{column})"
    conditions = {
        "update": "1",
        "delete": owned.format("OLD") if is_result else "1",
        "insert": owned.format("NEW"),
    }
    for action, condition in conditions.items():
        op.execute(
            f"CREATE TRIGGER {table}_{action} BEFORE {action} ON {table} WHEN {condition} "
            f"BEGIN SELECT RAISE(ABORT, '{REFUSAL}'); END"
        )
