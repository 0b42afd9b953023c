"""The templates' environment. Everything that a template prints is escaped."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from desk.output.fields import for_people, heading, is_money, is_price, pick, public_name
from desk.output.tables import tone
from monitor.basics.money import dollars, price_text
from monitor.basics.words import counted


class Column(NamedTuple):
    field: str
    name: str
    heading: str
    numeric: bool
    text: Any


def columns(rows: Sequence[Any], shown: str) -> list[Column]:
    fields = pick(rows[0]._fields, shown) or rows[0]._fields
    return [
        Column(
            field,
            public_name(field),
            heading(field),
            is_money(field)
            or is_price(field)
            or field in ("cover", "ours", "stated")
            or any(type(getattr(row, field)) in (int, Decimal) for row in rows),
            for_people(field),
        )
        for field in fields
    ]


def sentence(text: str) -> str:
    """A refusal or a warning, with its capital and its full stop."""
    return f"{text[:1].upper()}{text[1:].removesuffix('.')}."


_environment = Environment(
    loader=PackageLoader("desk"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_environment.globals |= {"columns": columns, "tone": tone, "counted": counted}
_environment.filters |= {
    "dollars": dollars,
    "sentence": sentence,
    "price": price_text,
    "moment": for_people("published"),
}


def render(template: str, **values: object) -> str:
    return _environment.get_template(template).render(**values)
