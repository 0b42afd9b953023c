import json
import lzma
from pathlib import Path

import pytest

from store.database import Database
from tests.release import history_1_0 as history

PINNED = Path(__file__).with_name("1.0.0")


def unpacked(name):
    return lzma.decompress((PINNED / f"{name}.xz").read_bytes())


@pytest.fixture
def released(firm):
    """A firm whose database release 1.0.0 wrote, and that nothing has opened since."""
    for name, content in history.FILES.items():
        firm.write(name, content)
    firm.settings(history.DAILY_IDS)
    if "://" in firm.database:
        with Database(firm.address) as database, database.write() as connection:
            connection.begin()
            connection.connection.cursor().execute(unpacked("postgresql.sql"))
    else:
        Path(firm.address).write_bytes(unpacked("sqlite.db"))
    return firm


@pytest.fixture
def answers(firm):
    return json.loads(
        unpacked(f"{'postgresql' if '://' in firm.database else 'sqlite'}-answers.json")
    )
