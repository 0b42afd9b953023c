"""Writing a result to a file, whole or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """If the block fails, `path` is as it was: half an export would pass for all of it."""
    target = path.resolve()
    is_stream = path.is_relative_to("/dev") or (path.exists() and not path.is_file())
    if is_stream or not os.access(target.parent, os.W_OK):
        # A pipe or a device cannot be replaced, nor a file whose folder is closed to us.
        with path.open("wb") as stream:
            yield stream
        return
    draft = target.with_name(f".{target.name[:100]}.{os.getpid()}.part")
    try:
        with draft.open("wb") as stream:
            if target.exists():
                shutil.copymode(target, draft)
            yield stream
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
