"""`forms`: the exports that are recognised."""

from typing import Annotated

import typer

from desk.cli.app import Desk, command
from desk.cli.ingest import PANEL


@command("forms", PANEL, query=True)
def forms(
    desk: Desk,
    show: Annotated[
        str | None, typer.Option(metavar="NAME", help="Print a form, to copy and change.")
    ] = None,
) -> None:
    """The exports that are recognised, your own forms first."""
    from config.forms.loader import find_form
    from config.toml_files import read_text
    from desk.queries import job
    from jobs.reading.exports.recognition import checked_forms

    if show:
        found = checked_forms(desk.workspace.settings.files)
        print(read_text(find_form(found, show).path), end="")
        return
    with desk.asking() as source:
        desk.answer(job.forms(source))
