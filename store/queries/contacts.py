"""Who an account is: its holder's name, phone and email, and searching by them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from sqlalchemy import Connection

from monitor.inputs.kinds import ACCOUNTS
from monitor.inputs.log import Batch
from store.inputs.log import EVERY_INPUT, read_log
from store.sql import among, numbered_texts, rows, scalar, timestamp

# No id or name is longer, and a database refuses a pattern that is very long.
_LONGEST_SEARCH = 1_001


@dataclass(frozen=True)
class Contacts:
    """SQL about the account `a`. Each detail is from the last file in force with its column.

    They decide no figure, so they wait for no night: a number corrected at 7:00 is rung at 7:01.
    """

    connection: Connection
    known_at: datetime | None = None

    @cached_property
    def _batches(self) -> list[Batch]:
        known = EVERY_INPUT
        if self.known_at:
            sql = "SELECT max(id) FROM input WHERE received_at <= :at"
            known = scalar(self.connection, sql, at=timestamp(self.known_at)) or 0
        return read_log(self.connection, known).batches_of(ACCOUNTS)

    def _latest(self, column: str) -> str:
        stating = [batch.id for batch in self._batches if column in batch.stated]
        if not stating:
            return "CAST(NULL AS text)"
        return f"""(SELECT NULLIF(t.{column}, '') FROM terms t WHERE t.account_id = a.id
            AND t.batch_id + 0 {among(stating)} ORDER BY t.batch_id DESC LIMIT 1)"""

    @property
    def name(self) -> str:
        return self._latest("title")

    @property
    def phone(self) -> str:
        return self._latest("phone")

    @property
    def email(self) -> str:
        return self._latest("email")

    def matching(self, text: str) -> tuple[str, dict[str, object]]:
        """The test that the id or the name holds `text` in any letter case, and what to bind.

        Both cases are spelt out, since SQLite, and PostgreSQL in some locales, fold only ASCII.
        """
        is_sqlite = self.connection.dialect.name == "sqlite"

        def either_case(letter: str) -> str:
            cases = {each for each in (letter, letter.lower(), letter.upper()) if len(each) == 1}
            if len(cases) > 1 or (is_sqlite and letter in "*?["):
                return f"[{''.join(sorted(cases))}]"
            return letter if is_sqlite else re.escape(letter)

        pattern = "".join(map(either_case, text.replace("\0", "")[:_LONGEST_SEARCH]))
        holds, pattern = ("GLOB", f"*{pattern}*") if is_sqlite else ("~", pattern)
        return f"(a.name {holds} :search OR {self.name} {holds} :search)", {"search": pattern}


def holder_names(contacts: Contacts, accounts: Iterable[str]) -> dict[str, str | None]:
    """By account id, for rows that were computed and not read."""
    listed, texts = numbered_texts(contacts.connection, list(accounts))
    sql = (
        f"SELECT a.name, {contacts.name} FROM {listed} CROSS JOIN account a WHERE a.name = t.value"
    )
    return {row[0]: row[1] for row in rows(contacts.connection, sql, texts=texts)}
