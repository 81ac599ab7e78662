import pytest


@pytest.fixture(autouse=True)
def _context():
    """A context of its own for each test, since other tests make and drop theirs in the same process."""
    from dispd.drivers.outputs.egl import EglContext

    context = EglContext()
    yield
    context.close()
