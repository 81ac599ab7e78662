import pytest


@pytest.fixture
def context():
    from dispd.drivers.outputs.egl import EglContext

    context = EglContext()
    yield
    context.close()
