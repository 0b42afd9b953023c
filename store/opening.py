"""The way into a database: found or created, and brought to the current schema."""

from collections.abc import Callable

from store.database import Database
from store.errors import StoreError

# The newest migration. Naming it here spares every query the import of Alembic.
SCHEMA = "0007"
# From an accounts file's name and bytes, the terms that it has columns for, if it can be read.
# Release 1.0.0 did not record that, so the upgrade asks.
StatedTerms = Callable[[str, bytes], set[str] | None]


class NoDatabase(StoreError):
    """Only commands that write create one: a mistyped path must not read as an empty book."""


def open_database(
    address: str, *, create: bool = False, stated_terms: StatedTerms | None = None
) -> Database:
    database = Database(address)
    if database.path and create and not database.path.parent.is_dir():
        raise StoreError(f"the folder of the database {database.label} does not exist")
    missing = database.path is not None and not database.path.exists()
    revision = None if missing else database.revision()
    if revision is None and not create:
        raise NoDatabase(
            f"there is no marginwatch database at {database.label}; "
            "check --database, or create one with `marginwatch ingest`"
        )
    if revision != SCHEMA:
        from store.migrate import upgrade

        upgrade(database, stated_terms=stated_terms)
    return database
