"""A service whose trackers a test can change, and devices for them to follow."""

import contextlib
import json
import math
import socket
import threading

from service_rig import Service, write_profile

from dispd.tools.emulators.base import Head
from dispd.tools.emulators.carriers import play

REST = (0.0, 0.0, 0.6)


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(each)}" for key, each in value.items()) + "}"
    return json.dumps(value)


def tracked_profile(path, *trackers, hold=0.0, ease=0.0):
    text = write_profile(path, refresh=20).read_text()
    text = text.replace("[viewer]\n", f"[viewer]\nhold_seconds = {hold}\nease_seconds = {ease}\n")
    for table in trackers:
        text += "[[tracker]]\n" + "".join(f"{key} = {toml(value)}\n" for key, value in table.items())
    path.write_text(text)
    return path


class TrackedService(Service):
    def __init__(self, **options):
        super().__init__(**options)
        self.profile = tracked_profile(self.folder / "site.toml")

    def __enter__(self):
        super().__enter__()
        (self.folder / "triangle.obj").write_text("v -0.05 -0.05 -0.2\nv 0.05 -0.05 -0.2\nv 0 0.05 -0.2\nf 1 2 3\n")
        with self.client() as client:
            client.show(self.folder / "triangle.obj", fit=False)
        return self

    def use(self, *trackers, **viewer):
        """Unless a table says otherwise, a stall of the test's machine does not count as lost tracking."""
        tables = [{"timeout_seconds": 20, **table} for table in trackers]
        with self.client() as client:
            client.apply_profile(tracked_profile(self.folder / "tracked.toml", *tables, **viewer))

    def tracker(self, condition, index=0):
        """The first status of a tracker of which the condition holds; a state's name is one too."""
        holds = condition if callable(condition) else lambda tracker: tracker["state"] == condition
        return self.wait_for(lambda status: holds(status["trackers"][index]))["trackers"][index]

    def viewer_at(self, position, source, within=0.001):
        def arrived(status):
            return status["viewer"]["source"] == source and math.dist(status["viewer"]["position"], position) < within

        return self.wait_for(arrived)

    def drawn_eye(self):
        with self.client() as client:
            return client.snapshot().eye


def free_port(kind=socket.SOCK_DGRAM):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Playing(contextlib.AbstractContextManager):
    """Runs an emulator in a thread. `head` may be changed meanwhile, and `written` is all that the service sent."""

    def __init__(self, emulator, carrier, position, rate=50, **angles):
        self.emulator, self.carrier, self.head = emulator, carrier, Head(position, **angles)
        self.written = b""
        self._thread = threading.Thread(target=play, args=(self, carrier, lambda _: self.head, rate))
        self._thread.start()

    def frame(self, head):
        return self.emulator.frame(head)

    def connected(self):
        return self.emulator.connected()

    def receive(self, data):
        self.written += data
        return self.emulator.receive(data)

    def halt(self):
        """Falls silent, but stays connected."""
        self.head = None
        self._thread.join()

    def __exit__(self, *exception):
        self.halt()
        self.carrier.close()
