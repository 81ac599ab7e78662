import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parent))

from public_copy import PublicCopy
from systemd_rig import Box


@pytest.fixture(scope="session")
def product():
    with PublicCopy() as copy:
        yield copy


@pytest.fixture
def box(product):
    with Box(product) as booted:
        yield booted
