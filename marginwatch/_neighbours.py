"""The private packages lie beside this one, under names that a user's own modules may have."""

from importlib.util import find_spec
from pathlib import Path

from marginwatch._errors import Error

HOME = Path(__file__).resolve().parents[1]
PACKAGES = ("config", "desk", "jobs", "monitor", "store")


def refuse_namesakes() -> None:
    for name in PACKAGES:
        found = find_spec(name)
        if found and found.origin and Path(found.origin).resolve().parent != HOME / name:
            raise Error(f"{found.origin} hides marginwatch's own package {name!r}; rename it")
