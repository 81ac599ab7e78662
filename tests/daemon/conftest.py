import pytest
from service_rig import Service, write_profile


@pytest.fixture(scope="package")
def running(tmp_path_factory):
    with Service(write_profile(tmp_path_factory.mktemp("profile") / "tiny.toml")) as service:
        yield service


@pytest.fixture
def service(running):
    """One service for every test that leaves it running, with a 32×16 output called main."""
    yield running
    with running.client() as client:
        client.set_eye(None)
        if client.status()["profile"] != "tiny.toml":
            client.apply_profile(running.profile)


@pytest.fixture
def client(service):
    with service.client() as client:
        yield client


@pytest.fixture
def tiny(tmp_path):
    return write_profile(tmp_path / "tiny.toml")
