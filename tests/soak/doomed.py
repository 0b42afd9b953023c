"""Runs each command line given on standard input in a fork, and makes it meet a fault.

A line is JSON: the arguments, the fault, and how many statements and commits to let through first.
Forking an interpreter that has done its imports makes thousands of real kills affordable.
It runs whichever release is on its path, so it imports nothing from the tests.
"""

import io
import json
import os
import pkgutil
import resource
import signal
import sys
from contextlib import redirect_stderr, redirect_stdout
from importlib import import_module

from sqlalchemy import Engine, event

from desk.cli.main import main


def kill(_):
    os.kill(os.getpid(), signal.SIGKILL)


def fill_the_disk(_):
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))


def drop_connections(connection):
    url = connection.engine.url.set(drivername="postgresql")
    with import_module("psycopg").connect(url.render_as_string(hide_password=False)) as other:
        other.execute(
            """SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity
            WHERE application_name = current_setting('application_name')
            AND pid <> pg_backend_pid()"""
        )


FAULTS = {"kill": kill, "full disk": fill_the_disk, "dropped connection": drop_connections}


def strike_after(steps, fault):
    left = iter(range(steps, -(10**9), -1))

    def step(connection, *_):
        if next(left) == 0:
            fault(connection)

    for name in ("before_cursor_execute", "commit"):
        event.listen(Engine, name, step)


def start(arguments, fault, steps):
    reading, writing = os.pipe()
    if child := os.fork():
        os.close(writing)
        return child, reading
    out, err, status = io.StringIO(), io.StringIO(), 0
    try:
        if fault in FAULTS:
            strike_after(steps, FAULTS[fault])
        with redirect_stdout(out), redirect_stderr(err):
            main(arguments)
    except SystemExit as done:
        status = done.code or 0
    except BaseException as error:
        status = 99
        err.write(f"Traceback: {error!r}")
    finally:
        with os.fdopen(writing, "w") as stream:
            json.dump([status, out.getvalue(), err.getvalue()], stream)
        os._exit(0)


def finish(child, reading):
    with os.fdopen(reading) as stream:
        said = stream.read()
    os.waitpid(child, 0)
    return json.loads(said) if said else [-signal.SIGKILL, "", ""]


if __name__ == "__main__":
    for package in map(import_module, ("jobs", "store", "config")):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if "migrations" not in module.name:
                import_module(module.name)
    import_module("psycopg")
    import_module("sqlalchemy.dialects.postgresql")
    import_module("apprise").Apprise.instantiate("json://127.0.0.1")
    import_module("config.rates").load_rulebook(import_module("config.settings").Settings())
    for line in sys.stdin:
        arguments, fault, steps = json.loads(line)
        jobs = [start(arguments, fault, steps) for _ in range(2 if fault == "doubled job" else 1)]
        print(json.dumps([finish(*job) for job in jobs]), flush=True)
