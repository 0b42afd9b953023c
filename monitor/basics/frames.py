"""Frames whose columns are stated, and checked whenever one passes from rule to rule."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any

import numpy as np
import pandas as pd


def frame(names: Sequence[str], rows: Sequence[Sequence[int]] = ()) -> pd.DataFrame:
    return pd.DataFrame(np.array(rows, np.int64).reshape(-1, len(names)), columns=list(names))


def from_columns(names: Sequence[str], *columns: Any) -> pd.DataFrame:
    """One array, or one value for all rows, for each of `names`."""
    return pd.DataFrame(dict(zip(names, columns, strict=True)), copy=False)


def stated(names: Sequence[str]) -> Any:
    """A field of `Frames` with exactly these columns, in any order. By default it is empty."""
    return field(default_factory=partial(frame, names), metadata={"columns": frozenset(names)})


@dataclass(frozen=True)
class Frames:
    def __post_init__(self) -> None:
        for each in fields(self):
            if "columns" in each.metadata:
                found = frozenset(getattr(self, each.name).columns.tolist())
                if odd := found ^ each.metadata["columns"]:
                    raise TypeError(f"{type(self).__name__}.{each.name} differs in {sorted(odd)}")

    def frames(self) -> dict[str, pd.DataFrame]:
        return {f.name: getattr(self, f.name) for f in fields(self) if "columns" in f.metadata}
