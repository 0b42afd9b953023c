"""Pins a release: its databases, their answers, and its public surface.

Run it once for a release, from a checkout of that release with this folder copied in:

    MARGINWATCH_TEST_POSTGRES=URL python -m tests.release.pin FOLDER

What it wrote is never made again: it stands for what users have on their disks.
"""

import json
import lzma
import re
import shlex
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.postgres import scratch_schema
from tests.release import history_1_0 as history
from tests.release.surface import surface
from tests.support.firm import POSTGRES, Firm
from tests.support.servers import web_server

ACCOUNTS = "PLAIN TIERED OWN STATED VOIDED WITHDRAWN BACKDATED UNPRICED DOUBTED DAILY".split()
AS_KNOWN = [
    "status",
    "history",
    "calls",
    "tiers",
    "breaks",
    "explain PLAIN",
    "calls timeline PLAIN",
]
NOW = [
    *AS_KNOWN,
    *("runs", "files", "alerts", "prices", "calls timeline VOIDED", "calls timeline OWN"),
    *(f"explain {name} --story --date {day}" for name in ACCOUNTS for day in history.NIGHTS[2:4]),
]
WITH_FIELDS = [
    *(query for query in NOW if "--story" not in query),
    *("health", "whatif PLAIN", "stress VX=+1", "preview --roll"),
    *("rates show", "rates check", "rates products", "rates diff 2021-01-04 2021-08-02"),
    *(f"quote VX/Q21=1 --date {history.THU} {flag}" for flag in ("", "--lines")),
]
VIEWS = "v_runs v_history v_positions v_lines v_tiers v_calls v_call_events".split()


def view_rows(firm, view, columns="*"):
    with firm.sql() as sql:
        found = sql(f"SELECT {columns} FROM {view}")
        return [list(found.keys()), *sorted([str(cell) for cell in row] for row in found)]


def header(firm, query):
    return firm(*query.split(), "--format", "csv", status=None).out.splitlines()[0].split(",")


def live_through(firm):
    """Takes the steps, and returns every answer by its command line."""
    for name, content in history.FILES.items():
        firm.write(name, content)
    queries = list(NOW)
    with web_server() as web:
        firm.settings(web.destination())
        for step in history.STEPS:
            if step == history.DAILY_IDS:
                firm.settings(step + web.destination())
                continue
            assert firm(*shlex.split(step), status=None).status in (0, 3), step
            if step.startswith("run"):
                now = datetime.now(UTC).isoformat()
                queries += [f"{query} --known-at {now}" for query in AS_KNOWN]
    firm.settings(history.DAILY_IDS)
    firm("verify")
    return {
        "queries": {query: firm.rows(*query.split()) for query in queries},
        "views": {view: view_rows(firm, view) for view in VIEWS},
    }


def dump(firm):
    """Plain SQL that names no schema, so that it can be restored into any."""
    with firm.sql() as sql:
        schema = sql("SELECT current_schema()").scalar()
    options = ["--schema", schema, "--inserts", "--no-owner", "--no-privileges"]
    text = subprocess.check_output(["pg_dump", POSTGRES, *options], text=True)
    setup = r"(?m)^(--|\\|SET |SELECT pg_catalog\.set_config|CREATE SCHEMA).*\n"
    return re.sub(setup, "", text).replace(f"{schema}.", "").encode()


def pin(folder):
    def save(name, content):
        (folder / f"{name}.xz").write_bytes(lzma.compress(content))

    with TemporaryDirectory() as scratch, scratch_schema(POSTGRES) as address:
        for dialect, database in (("postgresql", address), ("sqlite", "marginwatch.db")):
            firm = Firm(Path(scratch, dialect), database)
            save(f"{dialect}-answers.json", json.dumps(live_through(firm)).encode())
            if dialect == "sqlite":
                firm("backup", "copy.db")
                save("sqlite.db", (firm.folder / "copy.db").read_bytes())
            else:
                save("postgresql.sql", dump(firm))
        fields = [f"{query}: {' '.join(header(firm, query))}" for query in WITH_FIELDS]
    (folder / "fields.txt").write_text("\n".join([*fields, ""]))
    (folder / "surface.txt").write_text("\n".join([*sorted(surface()), ""]))


if __name__ == "__main__":
    pin(Path(sys.argv[1]))
