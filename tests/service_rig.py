"""Runs the real service, with a private socket and state folder.

with Service(profile="cube") as service:
    service.dispctl("show", "model.glb")
    frames = service.frames()
"""

import contextlib
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image

from dispd.client import Client, Unreachable

BIN = Path(sys.executable).parent


def until(condition, timeout=30, what="a condition"):
    """Polls until `condition()` gives something true, and returns that."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited {timeout} s for {what}"
        time.sleep(0.02)
    return result


def is_quicker_than(seconds, act):
    """Other tests share the cores and can only add time, so `act` gets three tries."""
    for _ in range(3):
        began = time.monotonic()
        act()
        if time.monotonic() - began < seconds:
            return True
    return False


class Service:
    """`env` adds to the environment, and None removes a name. `ready=False` does not wait for the first picture."""

    def __init__(self, profile=None, headless=True, env=None, ready=True):
        self.profile, self.headless, self.ready = profile, headless, ready
        self.folder = Path(tempfile.mkdtemp(prefix="dispd-"))  # pytest's folders are too long for a socket's path
        self.socket = self.folder / "socket"
        self.state = self.folder / "state"
        merged = {**os.environ, "DISPD_SOCKET": str(self.socket), **(env or {})}
        self.env = {name: str(value) for name, value in merged.items() if value is not None}
        self.process = None

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, *exception):
        self.close()

    def command(self):
        options = ["--socket", self.socket, "--state-dir", self.state]
        options += ["--headless"] if self.headless else []
        options += ["--profile", self.profile] if self.profile else []
        return [str(word) for word in (BIN / "dispd", *options)]

    def start(self):
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen(self.command(), env=self.env, stdout=log, stderr=log)
        until(self._answers, 60, "the socket")
        if self.ready:
            self.wait_for(lambda status: status["renderer"]["state"] == "running", 60)

    def _answers(self):
        assert self.process.poll() is None, f"dispd exited {self.process.returncode}:\n{self.log()}"
        try:
            return self.status()
        except Unreachable:
            return None

    def stop(self, how=signal.SIGTERM):
        """Ends the service and gives its exit status. The state stays, for `start`."""
        self.process.send_signal(how)
        try:
            return self.process.wait(20)
        finally:
            self.process.kill()
            self.process.wait()

    def close(self):
        try:
            if self.process:
                self.stop()
                print(self.log())  # pytest shows it when the test has failed
        finally:
            shutil.rmtree(self.folder)

    def log(self):
        return (self.folder / "log").read_text(errors="replace")

    def client(self):
        return Client(self.socket)

    def status(self):
        with self.client() as client:
            return client.status()

    def wait_for(self, condition, timeout=30):
        """The first status of which `condition(status)` holds."""
        deadline = time.monotonic() + timeout
        while not condition(status := self.status()):
            assert time.monotonic() < deadline, f"waited {timeout} s; the status is {json.dumps(status)}"
            time.sleep(0.02)
        return status

    def children(self):
        """The ids of the renderer and the loader."""
        found = []
        for status in Path("/proc").glob("[0-9]*/status"):
            with contextlib.suppress(OSError):
                if f"\nPPid:\t{self.process.pid}\n" in status.read_text():
                    found.append(int(status.parent.name))
        return found

    def decoders(self):
        """The ids of the children that decode video."""
        found = []
        for pid in self.children():
            with contextlib.suppress(OSError):
                if b"decoder_process" in Path(f"/proc/{pid}/cmdline").read_bytes():
                    found.append(pid)
        return found

    def shows(self, pixels):
        return np.array_equal(self.frames()["main"], pixels)

    def frames(self):
        """A snapshot, as arrays by output name."""
        with self.client() as client:
            return {name: frame.array() for name, frame in client.snapshot().frames.items()}

    def dispctl(self, *arguments, check=True, **options):
        command = [str(word) for word in (BIN / "dispctl", *arguments)]
        done = subprocess.run(command, env=self.env, capture_output=True, text=True, timeout=120, **options)
        assert not check or done.returncode == 0, f"dispctl exited {done.returncode}: {done.stderr}"
        return done


def write_profile(path, outputs=(("main", 32, 16),), eye=(0.0, 0.0, 0.6), refresh=30):
    """A profile of tiny outputs, given as (name, width, height), each a panel of 1 cm pixels centred on the origin."""
    text = f"version = 1\n[viewer]\nposition = {list(eye)}\n"
    for name, width, height in outputs:
        x, y = width / 200, height / 200
        text += f'[[output]]\nname = "{name}"\nsize = [{width}, {height}]\nrefresh = {refresh}\n'
        text += f'[[screen]]\nkind = "panel"\noutput = "{name}"\n'
        text += f"lower_left = [{-x}, {-y}, 0.0]\nlower_right = [{x}, {-y}, 0.0]\nupper_left = [{-x}, {y}, 0.0]\n"
    path.write_text(text)
    return path


def write_noise(path, size=(32, 16), seed=0):
    """Saves a picture of random codes, which an output of the same size must show unchanged, and returns them."""
    pixels = np.random.default_rng(seed).integers(0, 256, (size[1], size[0], 3), dtype=np.uint8)
    Image.fromarray(pixels).save(path)
    return pixels


def write_film(path, count, rate, size=(32, 16), seed=0):
    """Saves a lossless video (.mov) of random codes, and returns its frames."""
    import av

    frames = np.random.default_rng(seed).integers(0, 256, (count, size[1], size[0], 3), dtype=np.uint8)
    with av.open(str(path), "w") as container:
        stream = container.add_stream("png", rate=rate)
        stream.width, stream.height, stream.pix_fmt = *size, "rgb24"
        for frame in frames:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "rgb24")))
        container.mux(stream.encode())
    return frames
