"""A small site on a real X server, and the things that go wrong with it. Each fault returns once it is over."""

import contextlib
import errno
import os
import resource
import signal
import socket
import struct
import subprocess
import threading
import time

import numpy as np
from displays.fakes import make_edid, profile_text
from service_rig import Service, until, write_film, write_noise
from x_rig import XServer

from dispd.common.errors import DispdError

SIZE = 320, 200
EDIDS = [make_edid(serial="1"), make_edid(serial="2")]
HANG_SECONDS = 4


class Site:
    """`acknowledged` is the picture that the service has last said it shows and has saved."""

    def __init__(self, folder, chance, stack):
        self._folder, self._chance, self._stack = folder, chance, stack
        self._serial = 0
        self.x = self._new_x(None)
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            self._tracker = probe.getsockname()
        tracker = '[[tracker]]\nkind = "opentrack"\nlisten = "{}:{}"\n'.format(*self._tracker)
        (folder / "site.toml").write_text(profile_text(a="", b="") + tracker)
        env = {"DISPLAY": self.x.name, "DISPD_MEDIA": folder / "media", "DISPD_HANG_SECONDS": HANG_SECONDS}
        self.service = Service(folder / "site.toml", False, env)
        self.service.state.mkdir()
        stack.callback(self.service.close)
        self._has_own_disk = self._mount_small_disk()
        self.service.start()
        self.change_content()

    def is_up(self):
        """Whether both screens show the acknowledged picture, and frames advance."""
        with contextlib.suppress(DispdError):
            frames, places = self.service.status()["frames"], self.x.layout().values()
            shown = [np.array_equal(self.x.photograph(*place), self.acknowledged) for place in places]
            time.sleep(0.05)
            return shown == [True, True] and self.service.status()["frames"] > frames
        return False

    def change_content(self):
        """Something that moves, and then a picture that the screens can be checked against."""
        write_film(self._folder / "film.mov", 5, 25)
        with self.service.client() as client:
            client.show(self._chance.choice(["builtin:demo", "builtin:views", self._folder / "film.mov"]))
            pixels, path = self._new_picture()
            client.show(path)
        self.acknowledged = pixels

    def apply_profile(self):
        with self.service.client() as client:
            client.apply_profile(self._folder / "site.toml")

    def replug_display(self):
        index = self._chance.randrange(2)
        self.x.pull_cable(f"DUMMY{index}")
        time.sleep(self._chance.uniform(0, 1))
        self.x.push_cable(f"DUMMY{index}", EDIDS[index])

    def replug_tracker(self):
        def is_followed():
            head.sendto(struct.pack("<6d", self._chance.random(), 0, 0, 0, 0, 0), self._tracker)
            return self.service.status()["trackers"][0]["state"] == "tracking"

        with socket.socket(type=socket.SOCK_DGRAM) as head:
            until(is_followed, what="the tracker")

    def kill_renderer(self):
        self._replace_renderer(signal.SIGKILL)

    def freeze_renderer(self):
        self._replace_renderer(signal.SIGSTOP)

    def kill_x(self):
        """Some absences outlast the growth of the pause between starts."""
        self.x.kill()
        time.sleep(self._chance.uniform(0, self._chance.choice([3, 3, 12])))
        self.x = self._new_x(self.x.name.lstrip(":"))

    def freeze_x(self):
        os.kill(self.x.pid, signal.SIGSTOP)
        try:
            time.sleep(self._chance.uniform(0, 1.5 * HANG_SECONDS))
        finally:
            os.kill(self.x.pid, signal.SIGCONT)

    def kill_service_while_it_saves(self):
        """Either picture may return, unless the new one was acknowledged."""
        (pixels, path), allowed = self._new_picture(), [self.acknowledged]
        killer = threading.Timer(self._chance.uniform(0, 0.12), self.service.process.kill)
        with contextlib.suppress(DispdError), self.service.client() as client:
            killer.start()
            client.show(path)
            allowed.clear()
        killer.join()
        self.service.stop(signal.SIGKILL)
        self.service.start()
        if self.service.wait_for(lambda status: status["content"])["content"] == path.name:
            self.acknowledged = pixels
        else:
            assert allowed, "content that was acknowledged is lost"

    def fill_disk(self):
        with self._full_disk(), self.service.client() as client:
            try:
                client.show(self._new_picture()[1])
            except DispdError as error:
                assert "space" in error.remedy
            else:
                raise AssertionError("a full disk took new content")

    def _replace_renderer(self, how):
        """The time to notice a freeze is the watchdog's, and is not counted."""
        pid = self.service.status()["renderer"]["pid"]
        os.kill(pid, how)
        self.service.wait_for(lambda status: status["renderer"]["pid"] != pid, HANG_SECONDS + 3)

    def _new_picture(self):
        self._serial += 1
        for old in self._folder.glob("*.png"):
            old.unlink()
        path = self._folder / f"{self._serial}.png"
        return write_noise(path, SIZE, self._serial), path

    def _new_x(self, number):
        self._serial += 1
        return self._stack.enter_context(XServer(self._folder / f"x{self._serial}", [SIZE] * 2, EDIDS, number))

    def _mount_small_disk(self):
        command = ["mount", "-t", "tmpfs", "-o", "size=4m,mode=700", "tmpfs", self.service.state]
        if subprocess.run(command, capture_output=True).returncode:
            return False
        self._stack.callback(subprocess.run, ["umount", "--lazy", self.service.state], check=True)
        return True

    @contextlib.contextmanager
    def _full_disk(self):
        """Without the right to mount one, a limit on the size of the service's files stands in."""
        if not self._has_own_disk:
            pid = self.service.process.pid
            limits = resource.prlimit(pid, resource.RLIMIT_FSIZE)
            resource.prlimit(pid, resource.RLIMIT_FSIZE, (120, limits[1]))
            yield
            resource.prlimit(pid, resource.RLIMIT_FSIZE, limits)
            return
        filler = self.service.state / "filler"
        try:
            filler.write_bytes(bytes(5 << 20))
        except OSError as error:
            assert error.errno == errno.ENOSPC
        yield
        filler.unlink()


FAULTS = (
    Site.change_content,
    Site.apply_profile,
    Site.replug_display,
    Site.replug_tracker,
    Site.kill_renderer,
    Site.freeze_renderer,
    Site.kill_x,
    Site.freeze_x,
    Site.kill_service_while_it_saves,
    Site.fill_disk,
)
