"""A firm whose commands run in processes of their own, under this release or the first."""

import io
import json
import os
import subprocess
import sys
import tarfile
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.support.firm import ROOT, Firm, Result

FIRST_RELEASE = "6b6a138"


def first_release(folder):
    archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("the first release is not in this copy's git history")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as packed:
        packed.extractall(folder, filter="data")
    return folder


class TroubledFirm(Firm, ExitStack):
    def __init__(self, like):
        Firm.__init__(self, like.folder, like.database)
        ExitStack.__init__(self)

    def install(self, source):
        self.close()
        self._doomed = self.enter_context(
            subprocess.Popen(
                [sys.executable, Path(__file__).with_name("doomed.py")],
                cwd=self.folder,
                env=os.environ | {"PYTHONPATH": str(source)},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
            )
        )

    def under(self, fault, steps, *arguments):
        """The result of each job. Whatever the fault, none may end in a traceback."""
        request = json.dumps([list(map(str, arguments)), fault, steps])
        print(request, file=self._doomed.stdin, flush=True)
        results = [Result(*each) for each in json.loads(self._doomed.stdout.readline())]
        assert not any("Traceback" in result.err for result in results), (fault, results)
        return results

    def __call__(self, *arguments, status=0):
        (result,) = self.under(None, 0, *arguments)
        assert status in (None, result.status), result
        return result
