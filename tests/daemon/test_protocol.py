"""The socket, as clients that share no code with dispd find it."""

import asyncio
import contextlib
import json
import os
import socket
import subprocess
import sys

import asyncvarlink
import numpy as np
import pytest
import varlink
from service_rig import until, write_noise

from dispd.client import Refused

INTERFACE = "io.dispd.Display"


@contextlib.contextmanager
def raw(service):
    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(30)
        connection.connect(str(service.socket))
        yield connection


def call(method, flags=None, **parameters):
    return json.dumps({"method": f"{INTERFACE}.{method}", "parameters": parameters, **(flags or {})}).encode() + b"\0"


def replies(connection, count=1):
    data = b""
    while data.count(b"\0") < count:
        data += (piece := connection.recv(1 << 16))
        assert piece, "the service closed the connection"
    return [json.loads(text) for text in data.split(b"\0")[:count]]


def check(interface, kind, value):
    """Holds a value against a type as the varlink package parsed it, with no field missing or added."""
    name = type(kind).__name__
    if name == "_Maybe":
        if value is not None:
            check(interface, kind.element_type, value)
    elif name == "_CustomType":
        check(interface, interface.members[kind.name].type, value)
    elif name == "_Array":
        assert isinstance(value, list)
        for item in value:
            check(interface, kind.element_type, item)
    elif name == "_Struct":
        assert value.keys() == kind.fields.keys()
        for key, field in kind.fields.items():
            check(interface, field, value[key])
    else:
        assert type(value) is type(kind), f"{value!r} is not {name}"


def test_the_varlink_client_introspects_and_calls(service, tmp_path):
    pixels = write_noise(tmp_path / "noise.png", seed=1)
    with varlink.Client(f"unix:{service.socket}") as client:
        with client.open("org.varlink.service") as standard:
            assert standard.GetInfo()["interfaces"] == ["org.varlink.service", INTERFACE]
        with client.open(INTERFACE) as display:
            assert display.Show(path=str(tmp_path / "noise.png"))["on_screen"]
            display.SetEye([0.1, 0, 0.5])
            status = display.GetStatus()["status"]
            with pytest.raises(varlink.VarlinkError) as refused:
                display.Show(path=str(tmp_path / "absent.png"))
            assert next(display.Watch(_more=True))["event"]["kind"] == "state"
    assert (status["content"], status["viewer"]["position"]) == ("noise.png", [0.1, 0, 0.5])
    assert refused.value.error() == f"{INTERFACE}.BadContent"
    assert np.array_equal(service.frames()["main"], pixels)


@pytest.fixture
def every_call(service, tmp_path):
    (tmp_path / "list.toml").write_text("version = 1\n" + 2 * '[[item]]\nbuiltin = "demo"\n')
    return [
        ("Show", {"path": str(tmp_path / "list.toml"), "options": {"fit": None}}),
        ("Pause", {}),
        ("Seek", {"time": 2.5}),
        ("Next", {}),
        ("Resume", {}),
        ("GetStatus", {}),
        ("StartScene", {"name": "scene", "box": [[0, 0, 0], [1, 1, 1]]}),
        ("ChangeScene", {"changes": []}),
        ("GetStatus", {}),
        ("StartStream", {"name": "stream", "width": 4, "height": 2}),
        ("PresentFrame", {"slot": 1}),
        ("SetWindow", {"center": 100, "width": 50}),
        ("EndLive", {}),
        ("Show", {"name": "builtin:demo"}),
        ("ApplyProfile", {"path": str(service.profile)}),
        ("ChooseProfile", {}),
        ("GetProfile", {}),
        ("SetPower", {"on": True}),
        ("Identify", {"seconds": 0}),
        ("SetEye", {"position": [0, 0, 1]}),
        ("GetPose", {}),
        ("Snapshot", {}),
        ("Watch", {"_more": True}),
        ("Record", {"_more": True}),
    ]


def test_the_varlink_client_calls_every_method(service, every_call):
    got = {}
    with varlink.Client(f"unix:{service.socket}") as client, client.open(INTERFACE) as display:
        members = client.get_interface(INTERFACE).members
        for method, parameters in every_call:
            if "_more" in parameters:
                with client.open(INTERFACE) as listener:
                    got[method] = next(getattr(listener, method)(**parameters))
            else:
                got[method] = getattr(display, method)(**parameters)
    assert got.keys() == {name for name, member in members.items() if type(member).__name__ == "_Method"}
    assert all(reply.keys() == members[method].out_type.fields.keys() for method, reply in got.items())
    assert (got["Seek"]["playback"]["time"], got["Next"]["playlist"]["item"]) == (2.5, 2)
    assert got["GetStatus"]["status"]["live"] == {"kind": "scene", "updates": 1, "nodes": 0}
    assert got["GetPose"]["sample"]["position"] == got["Record"]["sample"]["position"] == [0, 0, 1]


def test_every_reply_matches_the_interface_file(service, every_call):
    """On the raw socket, since the varlink client drops null and unknown fields."""
    with varlink.Client(f"unix:{service.socket}") as client:
        interface = client.get_interface(INTERFACE)
    with raw(service) as connection:
        for method, parameters in every_call:
            more = parameters.pop("_more", False)
            with raw(service) if more else contextlib.nullcontext(connection) as line:
                line.sendall(call(method, {"more": more}, **parameters))
                (reply,) = replies(line)
            assert "error" not in reply, reply
            check(interface, interface.members[method].out_type, reply["parameters"])


def test_every_error_matches_the_interface_file(service, tmp_path):
    (tmp_path / "a.obj").write_text("mtllib a.mtl\nusemtl m\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    with varlink.Client(f"unix:{service.socket}") as client:
        interface = client.get_interface(INTERFACE)
    service.dispctl("show", "builtin:demo")
    with raw(service) as connection, (tmp_path / "a.obj").open() as file:
        socket.send_fds(connection, [call("Show", name="a.obj", files=[{"name": "a.obj", "fd": 0}])], [file.fileno()])
        connection.sendall(call("Show", name="builtin:none") + call("ApplyProfile", path=file.name))
        connection.sendall(call("Next") + call("PresentFrame", slot=0) + b"?\0")
        errors = replies(connection, 6)
    names = [error["error"].removeprefix(f"{INTERFACE}.") for error in errors]
    assert names == ["FilesNeeded", "BadContent", "BadProfile", "Unavailable", "NotLive", "BadMessage"]
    assert errors[0]["parameters"]["names"] == ["a.mtl"]
    for name, error in zip(names, errors, strict=True):
        check(interface, interface.members[name].type, error["parameters"])


def test_asyncvarlink_passes_a_descriptor(service, tmp_path):
    pixels = write_noise(tmp_path / "noise.png", seed=2)
    memfd = os.memfd_create("picture")
    os.write(memfd, (tmp_path / "noise.png").read_bytes())

    async def show():
        transport, protocol = await asyncvarlink.connect_unix_varlink(
            asyncvarlink.VarlinkClientProtocol, service.socket
        )
        with contextlib.closing(transport):
            parameters = {"name": "sent.png", "files": [{"name": "sent.png", "fd": 0}]}
            reply, _ = await protocol.call(asyncvarlink.VarlinkMethodCall(f"{INTERFACE}.Show", parameters), [memfd])
            return reply.parameters

    assert asyncio.run(show()) == {"content": "sent.png", "on_screen": True, "warnings": []}
    os.close(memfd)
    assert np.array_equal(service.frames()["main"], pixels)


@pytest.mark.parametrize(
    "data",
    [b"hello\0", b"\xff\xfe\0", b"[]\0", b"{}\0", b'{"method":1}\0', b"[" * 100_000 + b"\0", b" " * (1 << 20) + b"{}"],
    ids=["text", "binary", "array", "no method", "number", "deep", "oversized"],
)
def test_garbage_ends_only_its_own_connection(service, data):
    with service.client() as bystander, raw(service) as connection:
        connection.sendall(data)
        assert replies(connection)[0]["error"] == f"{INTERFACE}.BadMessage"
        assert connection.recv(1) == b""
        assert bystander.status()["renderer"]["state"] == "running"


@pytest.mark.parametrize(
    ("data", "error", "parameters"),
    [
        (call("Dance"), "MethodNotFound", {"method": f"{INTERFACE}.Dance"}),
        (b'{"method":"a.b.C"}\0', "InterfaceNotFound", {"interface": "a.b"}),
        (call("Watch"), "ExpectedMore", {}),
        (call("SetEye", position=[0, 0]), "InvalidParameter", {"parameter": "position"}),
        (call("SetEye", position=[0, 0, float("nan")]), "InvalidParameter", {"parameter": "position"}),
        (call("SetEye", place=[0, 0, 1]), "InvalidParameter", {"parameter": "place"}),
        (call("Show"), "InvalidParameter", {"parameter": "name"}),
        (call("Show", path="relative.png"), "InvalidParameter", {"parameter": "path"}),
        (call("Show", name="a", files=[{"name": "a", "fd": 0}]), "InvalidParameter", {"parameter": "files"}),
        (call("Show", name="builtin:demo", options={"fitt": True}), "InvalidParameter", {"parameter": "options"}),
    ],
)
def test_a_wrong_call_gets_the_standard_error_and_the_connection_lives(service, data, error, parameters):
    with raw(service) as connection:
        connection.sendall(data + call("GetStatus"))
        first, second = replies(connection, 2)
    assert first == {"error": f"org.varlink.service.{error}", "parameters": parameters}
    assert second["parameters"]["status"]["viewer"]["source"] == "rest"


def test_oneway_calls_get_no_reply_and_a_half_closed_client_gets_its_own(service):
    with raw(service) as connection:
        connection.sendall(call("Dance", {"oneway": True}) + call("SetEye", {"oneway": True}, position=[1, 2, 3]))
        connection.sendall(call("Show", name="builtin:demo") + call("GetStatus"))
        connection.shutdown(socket.SHUT_WR)
        shown, status = replies(connection, 2)
    assert shown["parameters"]["content"] == "builtin:demo"
    assert status["parameters"]["status"]["viewer"]["position"] == [1, 2, 3]


def test_a_pipe_is_refused_and_not_waited_for(service):
    reading, writing = os.pipe()
    with raw(service) as connection:
        socket.send_fds(connection, [call("Show", name="a.png", files=[{"name": "a.png", "fd": 0}])], [reading])
        assert "not an ordinary file" in replies(connection)[0]["parameters"]["cause"]
    os.close(reading)
    os.close(writing)


def test_a_client_that_never_reads_holds_up_nobody(service):
    with raw(service) as connection:
        connection.setblocking(False)
        with contextlib.suppress(BlockingIOError):
            while True:
                connection.send(call("GetStatus") * 100)
        frames = service.status()["frames"]
        assert service.wait_for(lambda status: status["frames"] > frames + 5)


def test_a_call_that_is_never_finished_is_dropped_and_an_idle_client_is_not(service):
    with raw(service) as idle, raw(service) as stalled:
        stalled.sendall(call("GetStatus")[:-9])
        assert "not finished within 10 s" in replies(stalled)[0]["parameters"]["cause"]
        assert stalled.recv(1) == b""
        idle.sendall(call("GetStatus"))
        assert "status" in replies(idle)[0]["parameters"]


def test_silent_connections_make_room_and_those_in_use_do_not(service):
    with contextlib.ExitStack() as stack:
        silent = [stack.enter_context(raw(service)) for _ in range(256)]
        assert service.status()["renderer"]["state"] == "running"
        assert silent[0].recv(1) == b""
    with contextlib.ExitStack() as stack:
        answers = []
        for _ in range(257):
            connection = stack.enter_context(raw(service))
            with contextlib.suppress(BrokenPipeError):
                connection.sendall(call("GetStatus"))
            answers.append(replies(connection)[0].get("error"))
    assert answers == [None] * 256 + [f"{INTERFACE}.Unavailable"]

    def has_room():
        with contextlib.suppress(Refused):
            return service.status()

    until(has_room)


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can become another user")
def test_another_user_may_not_name_a_path(service, tmp_path):
    write_noise(tmp_path / "noise.png")
    script = (
        "import os, socket, sys\n"
        "os.setuid(65534)\n"
        "connection = socket.socket(socket.AF_UNIX)\n"
        "connection.connect(sys.argv[1])\n"
        "connection.sendall(sys.stdin.buffer.read())\n"
        "sys.stdout.buffer.write(connection.recv(4096))\n"
    )
    service.folder.chmod(0o750)  # the child keeps its group, which the socket admits
    request = call("Show", path=str(tmp_path / "noise.png"))
    done = subprocess.run(
        [sys.executable, "-c", script, service.socket], input=request, capture_output=True, check=True
    )
    assert json.loads(done.stdout[:-1])["error"] == "org.varlink.service.PermissionDenied"


def test_nothing_leaks(service, tmp_path):
    (tmp_path / "a.obj").write_text("mtllib a.mtl\nusemtl m\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    write_noise(tmp_path / "noise.png")

    def exercise():
        with raw(service) as connection, (tmp_path / "a.obj").open() as file:
            abandoned = call("Show", name="a.obj", files=[{"name": "a.obj", "fd": 0}])
            socket.send_fds(connection, [abandoned], [file.fileno()] * 3)
            replies(connection)
            socket.send_fds(connection, [b'{"cut'], [file.fileno()])
        with service.client() as client, client.profile(), contextlib.closing(client.watch()) as events:
            next(events)
            client.apply_profile(service.profile)
            client.show(tmp_path / "noise.png")
            client.snapshot()

    def held():
        descriptors = [f"/proc/{pid}/fd" for pid in (service.process.pid, *service.children())]
        return sum(len(list(os.scandir(folder))) for folder in (*descriptors, service.state / "copies"))

    exercise()
    before = held()
    for _ in range(10):
        exercise()
    assert until(lambda: held() <= before, 5, "descriptors and copies to be released")
