import canmill
import pytest
from package_support import LOG, RIG
from support import decode


@pytest.fixture(scope="session")
def drive():
    """The fixture drive in memory."""
    return canmill.decode(LOG, rig=RIG)


@pytest.fixture(scope="session")
def drive_output(tmp_path_factory):
    """The fixture drive as the command writes it."""
    return decode(tmp_path_factory.mktemp("drive"), LOG, "--rig", RIG)
