"""The command group, and the options that every command shares."""

import inspect
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from io import TextIOWrapper
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

import typer
from typer.core import TyperGroup

from desk.moments import read_day, read_moment
from desk.output import exports
from desk.output.fields import pick
from desk.output.tables import MEASURED_ROWS, table_text
from desk.queries.source import Answer, Source, asking
from jobs.whole_files import whole_file
from monitor.basics.errors import Refusal

if TYPE_CHECKING:
    from config.settings import Settings
    from jobs.workspace import Workspace
    from store.runs.record import Record

T = TypeVar("T")
FAILED, DOUBTFUL = 1, 3


class TwoWordGroup(TyperGroup):
    """`calls note` is a command of its own, so that `calls` can still take an account."""

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        if " ".join(args[:2]) in self.commands:
            args = [" ".join(args[:2]), *args[2:]]
        return super().resolve_command(ctx, args)


app = typer.Typer(
    cls=TwoWordGroup,
    help="A nightly margin monitor for Cboe Futures Exchange futures. "
    "Start with `marginwatch demo`.",
    no_args_is_help=True,
    add_completion=False,
)


def usage(read: Callable[[str], T]) -> Callable[[str], T]:
    """A parser whose refusal is a usage error."""

    def parse(text: str) -> T:
        try:
            return read(text)
        except Refusal as error:
            raise typer.BadParameter(str(error)) from None

    return parse


def day_option(flag: str, text: str) -> Any:
    return typer.Option(flag, parser=usage(read_day), metavar="DATE", help=text, show_default=False)


From = Annotated[date | None, day_option("--from", "The first day.")]
Through = Annotated[date | None, day_option("--through", "The last day.")]
Night = Annotated[date | None, day_option("--date", "The night; by default the last one run.")]
Account = Annotated[str, typer.Argument(help="An account's id.", show_default=False)]
AnyAccount = Annotated[str | None, typer.Argument(help="One account's id.", show_default=False)]
Product = Annotated[str | None, typer.Option(help="Only this product, such as VX.")]
Search = Annotated[
    str | None, typer.Option(metavar="TEXT", help="Only accounts whose id or name holds this.")
]
KnownAt = Annotated[
    datetime | None,
    typer.Option(
        parser=usage(read_moment), metavar="TIME", help="Answer as the record stood then."
    ),
]
Config = Annotated[
    Path | None, typer.Option(help="The settings file.", show_default="marginwatch.toml")
]
Address = Annotated[
    str | None,
    typer.Option(help="A SQLite path or a postgresql:// URL.", show_default="marginwatch.db"),
]
Format = Literal["table", "json", "csv", "xlsx"]
_BY_ENDING: dict[str, Format] = {".json": "json", ".csv": "csv", ".xlsx": "xlsx"}
_SHARED = {"config": (Config, None), "database": (Address, None)}
By = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", help="Who is doing this, for the record.", show_default="your user name"
    ),
]
_QUERY = {
    "format": (Annotated[Format, typer.Option(help="xlsx needs --output.")], "table"),
    "output": (Annotated[Path | None, typer.Option(help="Write the result to this file.")], None),
}


@dataclass
class Desk:
    """One command's settings, database and output."""

    config: Path | None = None
    database: str | None = None
    format: Format = "table"
    output: Path | None = None
    writes: bool = False
    by: str | None = None

    @property
    def author(self) -> str:
        from jobs.workspace import system_user

        if self.by is None:
            return system_user()
        from jobs.notes import checked_text

        return checked_text(self.by, "--by")

    def load_settings(self) -> "Settings":
        from config.settings import load_settings

        return load_settings(self.config, self.database)

    @cached_property
    def workspace(self) -> "Workspace":
        from jobs.workspace import Workspace

        return Workspace(self.load_settings(), self.writes, self.author)

    @contextmanager
    def record(self, known_at: datetime | None = None) -> Iterator["Record"]:
        from store.runs.record import record_at

        with self.workspace.database.read() as connection:
            yield record_at(connection, known_at)

    def asking(self, known_at: datetime | None = None) -> AbstractContextManager[Source]:
        return asking(self.workspace, known_at, warn)

    @property
    def for_people(self) -> bool:
        return self.format == "table" and self.output is None

    def say(self, text: str = "") -> None:
        """Words around a table. Scripts that ask for data get only data."""
        if self.for_people:
            print(text)

    def show(
        self, fields: Sequence[str], rows: exports.Rows, shown: str = "", totals: str = ""
    ) -> None:
        """`shown` and `totals` list a table's columns by public name. Data has every field."""
        if self.format == "xlsx":
            assert self.output
            exports.write_xlsx(self.output, fields, rows)
        elif self.format == "table":
            colour = self.for_people and sys.stdout.isatty() and not os.environ.get("NO_COLOR")
            self.write(table_text(fields, rows, pick(fields, shown), pick(fields, totals), colour))
        else:
            self.write(
                (exports.json_text if self.format == "json" else exports.csv_text)(fields, rows)
            )

    def show_named(
        self, fields: Sequence[str], rows: exports.Rows, shown: str, totals: str = ""
    ) -> None:
        """As `show`, but a table has names, and dates overdue, only where some row has one."""
        if self.format == "table":
            remaining = iter(rows)
            first = list(islice(remaining, MEASURED_ROWS))
            rows, sparse = chain(first, remaining), {"name", "overdue_since"} & set(fields)
            empty = {f for f in sparse if not any(row[fields.index(f)] for row in first)}
            shown = " ".join(each for each in shown.split() if each not in empty)
        self.show(fields, rows, shown, totals)

    def answer(self, answer: Answer, shown: str = "", totals: str = "") -> None:
        """A query's result. Where it is about accounts, `name` is shown only if one has any."""
        named = {"account", "name"} <= set(shown.split())
        (self.show_named if named else self.show)(answer.fields, answer.rows, shown, totals)

    def write(self, chunks: Iterable[str]) -> None:
        if self.output:
            with whole_file(self.output) as stream:
                stream.writelines(chunk.encode() for chunk in chunks)
            return
        if not (self.for_people or sys.stdout.isatty()) and isinstance(sys.stdout, TextIOWrapper):
            # Redirected on Windows it has the machine's code page, which lacks most letters.
            sys.stdout.reconfigure(encoding="utf-8")
        sys.stdout.writelines(chunks)


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        import structlog

        from desk.cli.logs import configure_logs

        configure_logs()
        structlog.get_logger().warning(message)


def command(
    name: str, panel: str, *, query: bool = False, writes: bool = False, records: bool = False
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Register a function whose first parameter is a Desk, built from the shared options.

    One that `records` adds to the record, and one that `writes` may create it too.
    """

    def register(function: Callable[..., None]) -> Callable[..., None]:
        shared = (
            (_QUERY if query else {}) | ({"by": (By, None)} if records or writes else {}) | _SHARED
        )

        def run(context: typer.Context, **options: Any) -> None:
            given = {key: value for key in shared if (value := options.pop(key)) is not None}
            desk = Desk(**(context.obj | given), writes=writes)
            if desk.output and desk.format == "table":
                desk.format = _BY_ENDING.get(desk.output.suffix.lower(), "table")
            if desk.format == "xlsx" and desk.output is None:
                raise typer.BadParameter("--format xlsx needs --output FILE")
            if desk.output:
                refuse_overwriting_a_database(desk.output)
            try:
                function(desk, **options)
            finally:
                if "workspace" in vars(desk):
                    desk.workspace.close()

        keyword = inspect.Parameter.KEYWORD_ONLY
        own = list(inspect.signature(function).parameters.values())[1:]
        parameters = [
            inspect.Parameter("context", keyword, annotation=typer.Context),
            *(each.replace(kind=keyword) for each in own),
            *(
                inspect.Parameter(k, keyword, annotation=a, default=d)
                for k, (a, d) in shared.items()
            ),
        ]
        vars(run)["__signature__"] = inspect.Signature(parameters)
        run.__annotations__ = {each.name: each.annotation for each in parameters}
        app.command(name, help=inspect.getdoc(function), rich_help_panel=panel)(run)
        return function

    return register


def refuse_overwriting_a_database(path: Path) -> None:
    if path.is_file():
        with path.open("rb") as stream:
            if stream.read(15) == b"SQLite format 3":
                raise Refusal(f"{path} is a database, and would be overwritten; name another file")


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"marginwatch {version('marginwatch')}")
        raise typer.Exit


@app.callback()
def before_any_command(
    context: typer.Context,
    config: Config = None,
    database: Address = None,
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    context.obj = {"config": config, "database": database}
