import pytest

from tests.release.releases import RELEASES


@pytest.fixture(params=RELEASES)
def release(request):
    return RELEASES[request.param]


@pytest.fixture
def released(firm):
    """A firm whose database release 1.0.0 wrote, and that nothing has opened since."""
    return RELEASES["1.0.0"].restore(firm)
