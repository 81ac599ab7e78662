"""PJLink, against the emulator on loopback."""

import asyncio
import json
import socket
import subprocess
import threading
from pathlib import Path

import pytest
from service_rig import BIN, Service, until, write_profile

from dispd.common.bundle import FolderBundle
from dispd.common.errors import DispdError
from dispd.daemon.profile import load_profile
from dispd.drivers.projectors import pjlink
from dispd.drivers.projectors.keys import read_projectors
from dispd.tools.emulators.pjlink import Device, Server

SECRET = "hunter2secret"


def link_to(address, password=None):
    table = {"address": address} | ({"password": password} if password else {})
    return pjlink.Link(read_projectors([table], None)[0])


def profile_with(path, *tables):
    text = write_profile(path).read_text()
    for table in tables:
        text += "[[pjlink]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items())
    path.write_text(text)
    return path


def scripted(answers, password=None):
    """Reads a projector that greets with answers[None] and knows only those very lines."""

    async def serve(reader, writer):
        writer.write(answers[None])
        try:
            while True:
                writer.write(answers.get(await reader.readuntil(b"\r"), b"PJLINK ERRA\r"))
        except (asyncio.IncompleteReadError, OSError):
            writer.close()

    async def read():
        async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
            return await link_to(f"127.0.0.1:{server.sockets[0].getsockname()[1]}", password).read()

    return asyncio.run(read())


def test_the_digest_and_replies_are_those_of_the_standard():
    answers = {
        None: b"PJLINK 1 498e4a67\r",
        b"5d8409bc1c3fa39749434aa3a5c38682%1POWR ?\r": b"%1POWR=3\r",
        b"%1ERST ?\r": b"%1ERST=200010\r",
        b"%1LAMP ?\r": b"%1LAMP=8262 1 13451 0\r",
    }
    assert scripted(answers, "JBMIAProjectorLink") == pjlink.Reading("warming", (8262, 13451), ("filter",), ("fan",))


def test_a_projector_in_standby_may_say_little():
    answers = {None: b"PJLINK 0\r", b"%1POWR ?\r": b"%1POWR=0\r"}
    answers |= {b"%1ERST ?\r": b"%1ERST=ERR3\r", b"%1LAMP ?\r": b"%1LAMP=ERR1\r"}
    assert scripted(answers) == pjlink.Reading("off")


@pytest.mark.parametrize("greeting", [b"SSH-2.0-\x1b[2J\r\n", b"x" * 200_000, b"\xff\xfe\r"], ids=len)
def test_another_protocol_is_named_and_not_quoted(greeting):
    with pytest.raises(DispdError, match=r"^127.0.0.1:\d+ does not speak PJLink. Check the address and the port.$"):
        scripted({None: greeting})


@pytest.mark.parametrize("sha256", [False, True])
def test_only_the_right_password_switches(sha256):
    with Server(Device(SECRET, sha256)) as server:
        for password, cause in ((None, "wants a password"), ("wrong", "refuses the password")):
            with pytest.raises(pjlink.WrongPassword, match=cause):
                asyncio.run(link_to(server.address, password).switch(True))
        assert not server.device.is_on
        assert asyncio.run(link_to(server.address, SECRET).switch(True))
        assert server.device.is_on


def test_a_name_server_that_hangs_is_asked_once_and_not_waited_for(monkeypatch):
    asked, release = [], threading.Event()
    monkeypatch.setattr(pjlink, "_ANSWER_SECONDS", 0.05)
    monkeypatch.setattr(socket, "getaddrinfo", lambda host, *_, **__: (asked.append(host), release.wait(60), [])[2])
    link = link_to("beamer.invalid")
    for _ in range(2):
        with pytest.raises(DispdError, match="cannot be looked up"):
            asyncio.run(link.read())  # which would join a thread of asyncio's own
    release.set()
    assert asked == ["beamer.invalid"]


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ([{"address": "a", "password": 24680}], "password is not text"),
        ([{"address": "admin:24680@a"}], "holds a login"),
        ([{"address": "a", "pasword": "24680"}], 'Did you mean "password"'),
        ([{"address": "a", "password": "24680", "password_file": "b"}], "both"),
        ([{"address": "a:99999"}], "not an address"),
        ([{"address": ""}], "address is empty"),
        ([{"address": "a"}, {"address": "a:4352"}], "List each projector once"),
        ([{"address": "a", "name": "x"}, {"address": "b", "name": "X"}], "is taken"),
    ],
)
def test_a_wrong_table_is_refused_without_its_password(tmp_path, tables, cause):
    with pytest.raises(DispdError, match=cause) as refused:
        load_profile(FolderBundle(profile_with(tmp_path / "site.toml", *tables)))
    assert "24680" not in str(refused.value)


def test_projectors_follow_the_service_and_a_silent_one_holds_nothing_up(tmp_path):
    (tmp_path / "secret.txt").write_bytes(b"\xef\xbb\xbf" + SECRET.encode() + b"\r\n")
    left, manual = Device(SECRET, lamp_hours=[2100, 7], change_seconds=0), Device(change_seconds=0)
    with Server(left) as a, Server(manual) as b, Server(Device(is_silent=True)) as c, Server(Device("other")) as d:
        profile = profile_with(
            tmp_path / "site.toml",
            {"name": "left", "address": a.address, "password_file": "secret.txt"},
            {"name": "manual", "address": b.address, "on_at_start": False, "off_at_stop": False},
            {"name": "silent", "address": c.address},
            {"name": "locked", "address": d.address, "password": SECRET},
        )
        with Service(profile) as service, service.client() as client:
            first = service.wait_for(lambda status: status["projectors"][0]["power"] == "on")
            assert left.is_on and not manual.is_on
            assert first["projectors"][0]["lamp_hours"] == [2100, 7]
            service.wait_for(lambda status: status["frames"] > first["frames"] + 2)

            left.errors = "021000"
            (asked,) = client.power(None, ["Left"])
            assert (asked["faults"], asked["warnings"]) == (["lamp"], ["temperature"])
            assert json.loads(service.dispctl("power", "on", "manual", "--json").stdout)[0]["power"] == "on"
            assert manual.is_on

            # An order that comes while it cools is kept for later.
            left.change_seconds = 3600
            assert client.power(True, ["left"])[0]["pending"] is None
            assert client.power(False, ["left"])[0]["pending"] == "off"
            left.change_seconds = 0
            until(lambda: not left.is_on)
            client.apply_profile(profile)
            assert client.power(None, ["left"])[0]["power"] == "off"
            client.power(True, ["left"])

            refused = service.dispctl("power", "on", "locked", check=False)
            assert refused.returncode == 1 and "refuses the password" in refused.stderr
            assert 'Did you mean "left"' in service.dispctl("power", "on", "lft", check=False).stderr
            status = service.wait_for(lambda status: status["projectors"][2]["reason"])
            assert status["projectors"][2]["pending"] == "on"
            assert [each["topic"] for each in status["problems"]] == ["projector"] * 3
            words = service.dispctl("status").stdout
            assert "left: on, lamps 2,100 and 7 h, fault: lamp, warning: temperature" in words
            assert f"silent: {c.address} does not answer" in words

            assert service.stop() == 0
            assert not left.is_on and manual.is_on
            assert "silent: not switched off" in service.log()
            assert SECRET not in service.log() + words + json.dumps(status) + refused.stdout + refused.stderr


def test_the_emulator_runs_from_dispctl():
    with Server(Device()) as free:
        port = free.server_address[1]
    command = [BIN / "dispctl", "emulate", "pjlink", "--port", str(port), "--password", SECRET, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            table = json.loads(process.stdout.readline())
            assert asyncio.run(link_to(table["address"], table["password"]).read()).power == "off"
        finally:
            process.terminate()


def test_the_unit_lets_the_service_reach_projectors():
    lines = (Path(__file__).parents[2] / "systemd/dispd.service").read_text().splitlines()
    keys = dict(line.split("=", 1) for line in lines if "=" in line and not line.startswith("#"))
    assert {"AF_INET", "AF_INET6"} <= set(keys["RestrictAddressFamilies"].split())
    assert not keys.keys() & {"PrivateNetwork", "IPAddressDeny", "NetworkNamespacePath"}
