"""`python -m marginwatch` is the `marginwatch` command."""

import sys
from pathlib import Path

from marginwatch._neighbours import HOME

if __name__ == "__main__":
    # `-m` puts the working folder first, where a user's `config.py` would pass for ours.
    if not sys.flags.safe_path and Path(sys.path[0]).resolve() != HOME:
        del sys.path[0]
    from desk.cli.main import script

    script()
