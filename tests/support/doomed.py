"""Runs each command line given on standard input in a fork, and kills it at a chosen moment.

A line is JSON: the arguments, and how many statements and commits to let through first.
Forking an interpreter that has done its imports makes hundreds of real kills affordable.
"""

import json
import os
import signal
import sys
from importlib import import_module

from sqlalchemy import Engine, event

from desk.cli.main import main


def die_after(steps):
    left = iter(range(steps))

    def step(*_):
        if next(left, None) is None:
            os.kill(os.getpid(), signal.SIGKILL)

    for name in ("before_cursor_execute", "commit"):
        event.listen(Engine, name, step)


if __name__ == "__main__":
    for name in (
        "jobs.service.job",
        "jobs.notes",
        "desk.cli.logs",
        "store.migrate",
        "config.rates",
    ):
        import_module(name)
    import_module("apprise").Apprise.instantiate("json://127.0.0.1")
    for line in sys.stdin:
        arguments, steps = json.loads(line)
        if not (child := os.fork()):
            for stream in (1, 2):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
            die_after(steps)
            try:
                main(arguments)
            finally:
                os._exit(0)
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
