"""A script written against the release keeps working."""

from tests.release.conftest import PINNED
from tests.release.pin import header
from tests.release.surface import surface


def test_no_released_command_option_setting_or_route_has_gone():
    released = set((PINNED / "surface.txt").read_text().splitlines())
    assert len(released) > 500
    assert released - surface() == set()


def test_every_released_field_keeps_its_place(released):
    for line in (PINNED / "fields.txt").read_text().splitlines():
        query, fields = line.split(": ")
        assert header(released, query)[: len(fields.split())] == fields.split(), query
