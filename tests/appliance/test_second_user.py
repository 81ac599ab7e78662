"""A member of the service's group gets the socket, and none of the service's other rights."""

import grp
import json
import os
import select
import shutil
import subprocess

import pytest
from public_copy import as_user, public_folder, require
from service_rig import Service, write_noise, write_profile

SERVICE, MEMBER = 61001, 61002
GROUP = 1  # any group with a name will do

RAW_CALL = """
import json, os, socket, sys
method, parameters, opened = json.loads(sys.argv[1])
with socket.socket(socket.AF_UNIX) as connection:
    connection.connect(os.environ["DISPD_SOCKET"])
    call = json.dumps({"method": "io.dispd.Display." + method, "parameters": parameters}).encode() + b"\\0"
    socket.send_fds(connection, [call], [os.open(*each) for each in opened])
    reply, fds, _, _ = socket.recv_fds(connection, 1 << 16, 1)
print(reply[:-1].decode())
"""


class Site(Service):
    """The service under a user of its own. Only that user can read the files in `private`."""

    def __init__(self, product, folder):
        self.bin, self.public, self.private = product.bin, folder, folder / "private"
        self.dialout = grp.getgrnam("dialout").gr_gid
        super().__init__(profile=write_profile(folder / "site.toml"), env={"HOME": None, "XDG_CACHE_HOME": None})
        self.private.mkdir()
        write_noise(self.private / "secret.png")
        (self.private / "secret.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
        (self.private / "secret.txt").write_text("swordfish\n")
        for path in self.private.iterdir():
            os.chown(path, SERVICE, GROUP)
            path.chmod(0o620)  # a member may write them, to have a descriptor that cannot read
        for path, mode in ((self.private, 0o755), (self.folder, 0o755), (self.profile, 0o644)):
            os.chown(path, SERVICE, GROUP)
            path.chmod(mode)

    def command(self):
        return [*as_user(SERVICE, GROUP, self.dialout), str(self.bin / "dispd"), *super().command()[1:]]

    def run(self, program, *arguments, groups=(GROUP,)):
        command = [str(word) for word in (*as_user(MEMBER, MEMBER, *groups), self.bin / program, *arguments)]
        return subprocess.run(command, env=self.env, cwd=self.public, capture_output=True, text=True, timeout=120)

    def call(self, method, parameters, *opened):
        done = self.run("python", "-c", RAW_CALL, json.dumps([method, parameters, opened], default=str))
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    def write(self, name, text):
        (self.public / name).write_text(text)
        (self.public / name).chmod(0o644)
        return name

    def apply(self, more, groups=(GROUP,)):
        name = self.write("mine.toml", self.profile.read_text() + more)
        return self.run("dispctl", "profile", "apply", name, groups=groups)


@pytest.fixture(scope="module")
def site(product):
    require("setpriv")
    if os.geteuid() != 0:
        pytest.skip("only root can act as two other users")
    folder = public_folder()
    try:
        with Site(product, folder) as running:
            yield running
    finally:
        shutil.rmtree(folder)


@pytest.fixture
def port(site):
    """A serial port that the service may open, through the group dialout: its path, and its other end."""
    other_end, port = os.openpty()
    os.fchown(port, 0, site.dialout)
    os.fchmod(port, 0o660)
    yield os.ttyname(port), other_end
    site.dispctl("profile", "apply", site.profile)
    os.close(port)
    os.close(other_end)


def test_a_stranger_is_told_which_group_to_join_and_a_member_gets_in(site):
    refused = site.run("dispctl", "status", groups=())
    assert refused.returncode == 1
    assert f"usermod -aG {grp.getgrgid(GROUP).gr_name} " in refused.stderr

    pixels = write_noise(site.public / "mine.png", seed=1)
    os.chown(site.public / "mine.png", MEMBER, MEMBER)
    (site.public / "mine.png").chmod(0o600)  # which the service may not read
    assert site.run("dispctl", "show", "mine.png").returncode == 0
    assert (site.frames()["main"] == pixels).all()


def test_doctor_serves_a_member_even_with_a_folder_that_is_closed(site):
    (site.public / "closed").mkdir(0o700)
    report = json.loads(site.run("dispctl", "doctor", "--json", "--profile", "closed").stdout)
    found = {(check["check"], check["state"]): check["message"] for check in report["checks"]}
    assert "is running" in found["service", "ok"]
    assert "permission denied" in found["profile", "fault"]


@pytest.mark.parametrize("method", ["Show", "ApplyProfile"])
def test_a_path_is_not_opened_for_a_member(site, method):
    assert site.call(method, {"path": site.private / "secret.png"})["error"] == "org.varlink.service.PermissionDenied"
    assert site.call(method, {"name": site.private / "secret.png"})["error"] == "org.varlink.service.InvalidParameter"


@pytest.mark.parametrize("flags", [os.O_PATH, os.O_WRONLY])
def test_a_descriptor_that_cannot_read_is_not_reopened(site, flags):
    parameters = {"name": "secret.png", "files": [{"name": "secret.png", "fd": 0}]}
    reply = site.call("Show", parameters, (site.private / "secret.png", flags))
    assert "cannot read secret.png" in reply["parameters"]["cause"]
    assert site.status()["content"] != "secret.png"


@pytest.mark.parametrize(
    ("method", "name", "text"),
    [
        ("Show", "a.obj", "mtllib {}/secret.txt\nv 0 0 0\nv 1 0 0\nv 0 1 0\nusemtl a\nf 1 2 3\n"),
        ("ApplyProfile", "a.toml", '[[tracker]]\nkind = "replay"\nfile = "{}/secret.txt"\n'),
        ("ApplyProfile", "a.toml", '[[screen]]\nkind = "mesh"\noutput = "main"\nmesh = "{}/secret.obj"\n'),
    ],
)
def test_a_reference_is_asked_of_the_client_and_never_opened(site, method, name, text):
    site.write(name, (site.profile.read_text() if name == "a.toml" else "") + text.format(site.private))
    reply = site.call(method, {"name": name, "files": [{"name": name, "fd": 0}]}, (name, os.O_RDONLY))
    assert reply["error"] == "io.dispd.Display.FilesNeeded"
    assert any("private/secret." in name for name in reply["parameters"]["names"])


def test_a_member_cannot_write_to_what_the_service_hands_out(site):
    done = site.run(
        "python", "-c", RAW_CALL + "os.open(f'/proc/self/fd/{fds[0]}', os.O_RDWR)", '["GetProfile", {}, []]'
    )
    assert "site.toml" in done.stdout
    assert "PermissionError" in done.stderr


def test_a_serial_port_is_opened_only_for_a_member_who_may_open_it(site, port):
    path, other_end = port
    (site.public / "link").symlink_to(path)
    tracker = '[[tracker]]\nkind = "fastrak"\n'
    for keys in (f'port = "{path}"', f'probe = ["{path}"]', 'port = "/dev/ttyUSB97"', ""):
        refused = site.apply(tracker + keys)
        assert refused.returncode == 1
        assert "dialout" in refused.stderr
    # A link of the client's could be turned to another port later, and a pattern could match anything.
    for keys in (f'port = "{site.public}/link"', f'port = "/dev/shm/..{path[4:]}"', f'probe = ["{path}*"]'):
        assert "not a port of yours" in site.apply(tracker + keys, (GROUP, site.dialout)).stderr
    assert site.status()["trackers"] == []
    assert not select.select([other_end], [], [], 0)[0]

    assert site.apply(f'{tracker}port = "{path}"', (GROUP, site.dialout)).returncode == 0
    assert select.select([other_end], [], [], 30)[0]
