import sys
from pathlib import Path

import pytest

sys.path.append(str(Path(__file__).parent))  # for the rigs beside this file

from tracker_rig import TrackedService


@pytest.fixture(scope="module")
def running():
    with TrackedService() as service:
        yield service


@pytest.fixture
def service(running):
    """The module's service, with no trackers and nobody at the controls."""
    yield running
    with running.client() as client:
        client.set_eye(None)
    running.use()
