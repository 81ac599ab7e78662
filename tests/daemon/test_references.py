"""References that are URLs, or that cannot be read."""

import contextlib
import http.server
import os
import shutil
import subprocess
import threading

import pytest
import varlink
from content.samples import Gltf, encoded
from service_rig import BIN, write_noise

from dispd.common import download
from dispd.common.bundle import FolderBundle
from dispd.common.errors import DispdError

OBJ = "mtllib {}\nusemtl m\nv 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nf 1/1 2/1 3/1\n"


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        with contextlib.suppress(ConnectionError):
            if isinstance(answer := self.server.files.get(self.path), bytes):
                self.wfile.write(b"HTTP/1.0 200 OK\r\nContent-Length: %d\r\n\r\n%s" % (len(answer), answer))
            elif answer:
                answer(self.wfile.write, self.server.closing)
            else:
                self.send_error(404)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def web(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.asked, server.closing = {}, [], threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.closing.set()
        server.shutdown()


def is_green(service):
    red, green, blue = service.frames()["main"].max(axis=(0, 1))
    return green > 200 and max(red, blue) < 100


def test_a_url_is_fetched_only_by_a_client_that_allows_it(service, client, web, tmp_path):
    web.files["/lib/a.mtl"] = "newmtl m\nKd 0 0 0\nKe 1 1 1\nmap_Ke ../maps/vert clair é.png\n".encode()
    web.files["/maps/vert%20clair%20%C3%A9.png"] = encoded([[(0, 255, 0)]])
    (tmp_path / "a.obj").write_text(OBJ.format(f"{web.url}/lib/a.mtl"))
    before = write_noise(tmp_path / "before.png")
    client.show(tmp_path / "before.png")

    assert "--allow-urls" in service.dispctl("show", tmp_path / "a.obj", "--allow-outside", check=False).stderr
    with varlink.Client(f"unix:{service.socket}") as other, other.open("io.dispd.Display") as display:  # noqa: SIM117
        with pytest.raises(varlink.VarlinkError, match="refers to the URL"):
            display.Show(path=str(tmp_path / "a.obj"), allow_outside=True)
    assert web.asked == [] and service.shows(before)

    assert client.show(tmp_path / "a.obj", allow_urls=True)["warnings"] == []
    assert is_green(service)
    asked = list(web.asked)
    client.scene().close()  # which reads the saved copies again
    assert is_green(service) and web.asked == asked


def test_a_gltf_and_a_playlist_may_name_urls(service, web, tmp_path):
    service.env["no_proxy"] = "127.0.0.1"
    file = Gltf(textures=[{"source": 0}], images=[{"uri": f"{web.url}/a%20b.png?v=1"}])
    dark = {"baseColorFactor": [0, 0, 0, 1]}
    material = file.add("materials", emissiveTexture={"index": 0}, emissiveFactor=[1, 1, 1], pbrMetallicRoughness=dark)
    file.shown(attributes={"TEXCOORD_0": file.accessor([[0, 0]] * 3)}, material=material)
    (tmp_path / "a.gltf").write_text(file.text())
    web.files["/a%20b.png?v=1"] = encoded([[(0, 255, 0)]])
    service.dispctl("show", tmp_path / "a.gltf", "--allow-urls")
    assert is_green(service) and web.asked == ["/a%20b.png?v=1"]

    pixels = write_noise(tmp_path / "noise.png", seed=4)
    web.files["/noise.png"] = (tmp_path / "noise.png").read_bytes()
    items = "".join(f'[[item]]\nfile = "{web.url}/{name}"\n' for name in ("gone.png", "noise.png"))
    (tmp_path / "day.toml").write_text(f"version = 1\n{items}")
    assert "item 1 is skipped" in service.dispctl("show", tmp_path / "day.toml", "--allow-urls").stderr
    assert service.shows(pixels)


def drip(write, closing):
    write(b"HTTP/1.0 200 OK\r\n\r\n")
    while not closing.wait(0.02):
        write(b"x")


@pytest.mark.parametrize(
    ("answer", "limit", "words"),
    [
        (None, {}, "no such file"),
        (lambda write, _: write(b"HTTP/1.0 403 Forbidden\r\n\r\n"), {}, "answered 403 Forbidden"),
        (lambda write, _: write(b"HTTP/1.0 200 OK\r\nContent-Length: 9\r\n\r\nabc"), {}, "sent 3 of its 9 bytes"),
        (lambda write, _: write(b"HTTP/1.0 200 OK\r\nContent-Length: 5000000000\r\n\r\n"), {}, "past their limit"),
        (lambda write, _: write(b"HTTP/1.0 200 OK\r\n\r\n" + bytes(101)), {"MAX_BYTES": 100}, "limit of 100 bytes"),
        (lambda write, closing: closing.wait(), {"SILENCE_SECONDS": 0.1}, "silent for 0.1 s"),
        (drip, {"MAX_SECONDS": 0.2}, "more than 0.2 s"),
    ],
)
def test_a_download_that_fails_says_why(web, tmp_path, monkeypatch, answer, limit, words):
    web.files["/a"] = answer
    for name, value in limit.items():
        monkeypatch.setattr(download, name, value)
    with pytest.raises(DispdError, match=words):
        FolderBundle(tmp_path / "a.obj", allow_urls=True).read(f"{web.url}/a")


def test_a_redirect_is_followed_but_not_to_a_file(web, tmp_path):
    (tmp_path / "local").write_text("local")
    web.files["/b"] = b"moved"
    for name, target in (("/near", "/b"), ("/file", (tmp_path / "local").as_uri())):
        web.files[name] = lambda write, _, to=target: write(f"HTTP/1.0 302 Found\r\nLocation: {to}\r\n\r\n".encode())
    bundle = FolderBundle(tmp_path / "a.obj", allow_urls=True)
    assert bundle.read(f"{web.url}/near") == b"moved"
    with pytest.raises(DispdError, match="302"):
        bundle.read(f"{web.url}/file")


def test_an_unreadable_file_is_not_called_missing(service, tmp_path):
    as_a_user = ["setpriv", "--bounding-set=-dac_override,-dac_read_search"] if os.geteuid() == 0 else []
    if as_a_user and (not shutil.which("setpriv") or subprocess.run([*as_a_user, "true"]).returncode):
        pytest.skip("root cannot give up its right to read every file here")

    def show():
        command = [*as_a_user, BIN / "dispctl", "show", tmp_path / "a.obj"]
        return subprocess.run(command, env=service.env, capture_output=True, text=True).stderr

    (tmp_path / "a.obj").write_text(OBJ.format("a.mtl"))
    assert "a.mtl is missing" in show()
    (tmp_path / "a.mtl").touch(0o200)
    assert "cannot read a.mtl: permission denied. Ask its owner" in show()
