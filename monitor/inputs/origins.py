"""Where a trade or cash row came from, for a row of a broker's own report."""

import json
from typing import NamedTuple


class Origin(NamedTuple):
    broker: str
    # Empty for ordinary fills and cash.
    topic: str
    # Each id that the report gives the row, by the name of its series, the most exact first.
    ids: dict[str, str]
    # What the row is part of, such as an order, if the day and the amount do not say.
    batch: str = ""

    @property
    def text(self) -> str:
        """As it is stored."""
        return json.dumps(self, separators=(",", ":"))
