import os
import socket

import pytest

from dispd.client import Client, Unreachable, address
from dispd.client.wire import MAX_DESCRIPTORS, Channel, Inbox, ProtocolError


@pytest.fixture
def pair():
    near, far = socket.socketpair()
    with near, far:
        yield near, far


def test_messages_are_cut_at_nul_however_the_bytes_arrive(pair):
    near, far = pair
    channel = Channel(near)
    far.sendall(b'{"a":1}\0{"b":"\xc3')
    assert channel.receive().body == {"a": 1}
    far.sendall(b'\xa9"}\0{}\0')
    assert [channel.receive().body for _ in range(2)] == [{"b": "é"}, {}]
    far.close()
    with pytest.raises(EOFError):
        channel.receive()


def test_descriptors_stay_with_their_own_message(pair, tmp_path):
    near, far = pair
    (tmp_path / "file").write_text("payload")
    with (tmp_path / "file").open() as file:
        far.sendall(b'{"n":1}\0')
        socket.send_fds(far, [b'{"n":'], [file.fileno()])
        far.sendall(b'2}\0{"n":3}\0')
    channel = Channel(near)
    messages = [channel.receive() for _ in range(3)]
    assert [len(message.fds) for message in messages] == [0, 1, 0]
    assert os.read(messages[1].fds[0], 99) == b"payload"
    messages[1].close()


@pytest.mark.parametrize(("data", "count"), [(b"x" * 101, 0), (b"x" * 101 + b"\0", 0), (b"{}\0", MAX_DESCRIPTORS + 1)])
def test_limits_leak_no_descriptor(pair, data, count):
    near, far = pair
    before = len(list(os.scandir("/proc/self/fd")))
    socket.send_fds(far, [data], [far.fileno()] * count)
    inbox = Inbox(near, max_bytes=100)
    with pytest.raises(ProtocolError):
        inbox.fill()
    inbox.close()
    assert len(list(os.scandir("/proc/self/fd"))) <= before


def test_a_users_socket_is_in_their_runtime_folder(monkeypatch, tmp_path):
    if os.geteuid() == 0:
        os.chown(tmp_path, 1234, 1234)
        monkeypatch.setattr(os, "geteuid", lambda: 1234)
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path))
    assert address.own_socket() == tmp_path / "dispd" / "io.dispd.Display"


def test_an_absent_service_is_named_with_a_remedy(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DISPD_SOCKET", "unix:absent")
    with pytest.raises(Unreachable, match=r"no service is listening at absent\. Start dispd"):
        Client()
