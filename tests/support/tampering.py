import re


def tamper(firm, statement):
    """As someone who owns the database could."""
    table = re.search(r"(?:UPDATE|FROM|INTO) (\w+)", statement)[1]
    with firm.sql() as sql:
        if "://" in firm.database:
            sql(f"ALTER TABLE {table} DISABLE TRIGGER ALL")
        else:
            for action in ("insert", "update", "delete"):
                sql(f"DROP TRIGGER IF EXISTS {table}_{action}")
        assert sql(statement).rowcount
