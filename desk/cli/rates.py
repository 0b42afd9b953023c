"""Reading, testing, comparing and starting schedules."""

from collections.abc import Iterable
from datetime import date
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from desk.cli.app import Desk, From, KnownAt, Product, Through, app, command, day_option, warn
from desk.moments import read_day
from monitor.basics.words import counted

if TYPE_CHECKING:
    from config.notices.importing import Import
    from monitor.rates.review import Change
    from monitor.rates.schedule import Schedule
    from monitor.rates.tables import Entry

PANEL = "Rates"
Side = Annotated[
    str, typer.Argument(help="A date, a schedule's file or its name.", show_default=False)
]


@app.command("rates", hidden=True)
def rates() -> None:
    """Use `rates import`, `show`, `history`, `check`, `diff`, `new` or `products`."""
    raise typer.BadParameter("use rates import, show, history, check, diff, new or products")


def _figures(entry: "Entry | None") -> tuple[str | None, str | None]:
    return entry.figures if entry else (None, None)


def _only(schedules: dict[str, "Schedule"], product: str | None) -> dict[str, "Schedule"]:
    return {
        name: each for name, each in schedules.items() if product is None or name == product.upper()
    }


def _show_changes(desk: Desk, changes: Iterable["Change"]) -> None:
    desk.show(
        ("product", "item", "old_initial", "old_maintenance", "new_initial", "new_maintenance"),
        ((each.product, each.item, *_figures(each.old), *_figures(each.new)) for each in changes),
    )


@command("rates import", PANEL, query=True)
def import_notice(
    desk: Desk,
    file: Annotated[Path, typer.Argument(help="The PDF, or its text.", show_default=False)],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show it, and write nothing.")] = False,
    without: Annotated[list[str] | None, typer.Option(help="Leave this product out.")] = None,
    as_printed: Annotated[
        bool, typer.Option("--as-printed", help="Take oddities that Cboe really printed.")
    ] = False,
) -> None:
    """Read Cboe's margin notice into the rates folder, and show what it changes."""
    from config.notices.importing import plan_import

    left_out = [each.upper() for each in without or ()]
    settings = desk.workspace.settings
    plan = plan_import(file.read_bytes(), file.name, settings, left_out, as_printed)
    if not dry_run and (kept := plan.write()):
        desk.say(f"It replaces a notice of the same date, whose schedule is kept as {kept}.")
    changes = plan.changes()
    _show_changes(desk, changes)
    done = "Would write" if dry_run else "Wrote"
    desk.say(
        f"\nThese rates are in {plan.path} already."
        if plan.is_repeat
        else f"\n{done} {plan.path}: {', '.join(plan.schedule.rates)} "
        f"from {plan.schedule.effective}, with {counted(len(changes), 'change')}."
    )
    for sentence in chain(plan.remarks(), () if plan.is_repeat else _effect(desk, plan)):
        if desk.for_people:
            print(sentence)
        else:
            warn([sentence])


def _effect(desk: Desk, plan: "Import") -> list[str]:
    """Importing needs no database."""
    from jobs.intake.notice_effect import effect_on_the_book
    from store.errors import StoreError
    from store.opening import NoDatabase

    try:
        with desk.record() as record:
            return list(effect_on_the_book(record, plan))
    except NoDatabase:
        return []
    except StoreError as error:
        return [f"The effect on the book is not known: {error}"]


@command("rates show", PANEL, query=True)
def show(
    desk: Desk,
    day: Annotated[
        date | None, day_option("--date", "By default today, or with --as-run the last night.")
    ] = None,
    product: Product = None,
    as_run: Annotated[
        bool, typer.Option("--as-run", help="What that night used, whatever the files say now.")
    ] = False,
    known_at: KnownAt = None,
) -> None:
    """The exchange's rates in force on a date."""
    from desk.tools.rates import RateRow, rates_as_run, rates_in_force
    from jobs.timetable import today

    if as_run or known_at:
        with desk.record(known_at) as record:
            found = rates_as_run(record, day, product)
    else:
        rulebook, day = desk.workspace.rulebook, day or today()
        found = rates_in_force(rulebook, day, product)
        listed = dict.fromkeys(row.product for row in found)
        if old := ", ".join(name for name in listed if rulebook.age_warning(name, day)):
            warn([f"the rates of {old} are old on {day}; get current ones with `rates import`"])
    desk.show(RateRow._fields, found)


@command("rates history", PANEL, query=True)
def history(
    desk: Desk,
    first: From = None,
    through: Through = None,
    product: Product = None,
    known_at: KnownAt = None,
) -> None:
    """Each change in the rates, multipliers and settings that nights ran on."""
    from store.queries.rates import RateChange, rate_history

    with desk.record(known_at) as record:
        desk.show(RateChange._fields, rate_history(record, first, through, product))


@command("rates check", PANEL, query=True)
def check(
    desk: Desk,
    files: Annotated[
        list[Path] | None, typer.Argument(help="By default every schedule.", show_default=False)
    ] = None,
) -> None:
    """Refuse faulty schedules, and remark on suspicious figures."""
    from config.rates import load_rulebook, read_rates_file
    from monitor.rates.review import remarks

    rulebook = load_rulebook(desk.workspace.settings, files or ())
    named = [schedule for file in files or () if (schedule := read_rates_file(file).schedule)]
    checked = named if files else rulebook.schedules
    found = [(each.name, *remark) for each in checked for remark in remarks(each, rulebook)]
    desk.say(
        f"{counted(len(checked), 'schedule')} checked: no faults, {counted(len(found), 'remark')}."
    )
    if found or not desk.for_people:
        desk.say()
        desk.show(("schedule", "product", "remark"), found)


@command("rates diff", PANEL, query=True)
def diff(desk: Desk, old: Side, new: Side, product: Product = None) -> None:
    """What differs between the rates on two dates, or in two schedules."""
    from config.rates import find_schedule
    from monitor.rates.review import changes

    def side(text: str) -> tuple[dict[str, "Schedule"], bool]:
        """Its schedule for each product, and whether it speaks for every product."""
        if text[:1].isdigit() and not text.lower().endswith(".toml"):
            return desk.workspace.rulebook.by_product(read_day(text)), True
        schedule = find_schedule(desk.workspace.settings, text)[0]
        return dict.fromkeys(schedule.rates, schedule), False

    (before, _), (after, whole) = side(old), side(new)
    if not whole:
        # A product that a schedule leaves out keeps its rates.
        after = before | after
    _show_changes(desk, changes(_only(before, product), _only(after, product)))


@command("rates new", PANEL)
def new(
    desk: Desk,
    effective: Annotated[date, day_option("--date", "The day on which it takes effect.")],
    product: Annotated[
        list[str] | None, typer.Option(help="Copy only this product's rates.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option(help="The file to write.", show_default="in the rates folder")
    ] = None,
) -> None:
    """Start a schedule as a copy of the one in force."""
    from config.new_schedule import start_schedule

    settings = desk.workspace.settings
    folder = settings.rates_folder
    products = [each.upper() for each in product or ()]
    path = output or folder / f"{'-'.join([str(effective), *products])}.toml"
    source = start_schedule(settings, path, effective, products)
    print(f"Wrote {path}, a copy of {source!r}.")
    if path.resolve().is_relative_to(folder.resolve()):
        print(f"It applies from {effective} as it stands, so enter the new figures now.")
    print(f"Then: marginwatch rates check {path}")


@command("rates products", PANEL, query=True)
def products(desk: Desk) -> None:
    """The product catalogue, with the facts that no Cboe source confirms."""
    from config.rates import awaiting_multiplier

    catalogue = desk.workspace.rulebook.products
    found: list[tuple[object, ...]] = [
        (
            name,
            each.title,
            each.multiplier,
            each.expiry or each.weekly_expiry,
            ", ".join(each.unconfirmed),
        )
        for name, each in catalogue.items()
    ]
    found += [
        (name, fields["title"], None, fields["expiry"], "multiplier")
        for name, fields in awaiting_multiplier().items()
        if name not in catalogue
    ]
    desk.show(("product", "title", "multiplier", "expiry", "unconfirmed"), found)
