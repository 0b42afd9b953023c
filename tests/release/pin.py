"""Pins a release: its databases, their answers, and its public surface.

Run it once for a release, from a checkout of that release with this folder copied in:

    MARGINWATCH_TEST_POSTGRES=URL python -m tests.release.pin

First write its history, which should fill every table, and add that to `RELEASES`.
What this writes is never made again: it stands for what users have on their disks.
"""

import io
import json
import lzma
import re
import shlex
import subprocess
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from benchmarks.postgres import scratch_schema
from tests.release.releases import RELEASES
from tests.release.surface import surface
from tests.support.dashboard import PASSWORD
from tests.support.firm import POSTGRES, Firm
from tests.support.servers import mail_server, web_server

VIEWS = "v_runs v_history v_positions v_lines v_tiers v_calls v_call_events".split()


def view_rows(firm, view, columns="*"):
    with firm.sql() as sql:
        found = sql(f"SELECT {columns} FROM {view}")
        return [list(found.keys()), *sorted([str(cell) for cell in row] for row in found)]


def header(firm, query):
    return firm(*query.split(), "--format", "csv", status=None).out.splitlines()[0].split(",")


def live_through(firm, history):
    """Takes the steps, and returns every answer by its command line."""
    for name, content in history.FILES.items():
        firm.write(name, content)
    queries = list(history.NOW)
    with web_server() as web, mail_server() as mail:
        destinations = history.destinations(web, mail)
        firm.settings(destinations)
        for step in history.STEPS:
            if step == history.SETTINGS:
                firm.settings(step + destinations)
                continue
            with patch("sys.stdin", io.StringIO(PASSWORD)):
                said = firm(*shlex.split(step), status=None)
            assert said.status in (0, 3), (step, said)
            if step.startswith("run"):
                now = datetime.now(UTC).isoformat()
                queries += [f"{query} --known-at {now}" for query in history.AS_KNOWN]
    firm.settings(history.SETTINGS)
    firm("verify")
    return {
        "queries": {query: firm.rows(*query.split()) for query in queries},
        "views": {view: view_rows(firm, view) for view in VIEWS},
        "written": {name: (firm.folder / name).read_text() for name in history.WRITTEN},
    }


def dump(firm):
    """Plain SQL that names no schema, so that it can be restored into any."""
    with firm.sql() as sql:
        schema = sql("SELECT current_schema()").scalar()
    options = ["--schema", schema, "--inserts", "--no-owner", "--no-privileges"]
    text = subprocess.check_output(["pg_dump", POSTGRES, *options], text=True)
    setup = r"(?m)^(--|\\|SET |SELECT pg_catalog\.set_config|CREATE SCHEMA).*\n"
    return re.sub(setup, "", text).replace(f"{schema}.", "").encode()


def pin(release):
    history, folder = release.history, release.folder
    folder.mkdir()

    def save(name, content):
        (folder / f"{name}.xz").write_bytes(lzma.compress(content))

    with TemporaryDirectory() as scratch, scratch_schema(POSTGRES) as address:
        for dialect, database in (("postgresql", address), ("sqlite", "marginwatch.db")):
            firm = Firm(Path(scratch, dialect), database)
            save(f"{dialect}-answers.json", json.dumps(live_through(firm, history)).encode())
            if dialect == "sqlite":
                firm("backup", "copy.db")
                save("sqlite.db", (firm.folder / "copy.db").read_bytes())
            else:
                save("postgresql.sql", dump(firm))
        fields = [f"{query}: {' '.join(header(firm, query))}" for query in history.WITH_FIELDS]
    (folder / "fields.txt").write_text("\n".join([*fields, ""]))
    (folder / "surface.txt").write_text("\n".join([*sorted(surface()), ""]))


if __name__ == "__main__":
    pin(RELEASES[version("marginwatch")])
