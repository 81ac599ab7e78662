import os
from pathlib import Path

import pytest

os.environ["DISPD_GL_DEBUG"] = "1"


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("../shared is absent")
    return folder


@pytest.fixture(scope="session")
def gl():
    """A current OpenGL context with no window."""
    from dispd.drivers.outputs.egl import EglContext

    context = EglContext()
    yield context
    context.close()
