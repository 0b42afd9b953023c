"""`forms`: the exports that are recognised."""

from typing import Annotated

import typer

from desk.cli.app import Desk, command
from desk.cli.ingest import PANEL

FIELDS = ("form", "title", "reads", "source")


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
    from jobs.reading.exports.recognition import checked_forms

    found = checked_forms(desk.workspace.settings.files)
    if show:
        print(read_text(find_form(found, show).path), end="")
        return
    rows = (
        (
            name,
            file.form.title,
            " ".join(file.form.kinds) or None,
            "built in" if file.built_in else str(file.path),
        )
        for name, file in found.items()
    )
    desk.show(FIELDS, rows)
