"""A real X server with no hardware: Xorg's dummy driver, whose outputs can be lit, moved and photographed."""

import os
import re
import select
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from Xlib import X, Xatom
from Xlib.display import Display
from Xlib.error import BadDrawable, BadWindow

XORG = Path("/usr/lib/xorg/Xorg")  # the server itself: the wrapper on the PATH admits only console users
DUMMY_DRIVER = Path("/usr/lib/xorg/modules/drivers/dummy_drv.so")
DESKTOP = (2560, 1280)
OWN_NUMBER = 1000 + os.getpid() % 50_000  # far from those that servers take by themselves

CONFIGURATION = f"""
Section "Device"
    Identifier "memory"
    Driver "dummy"
    VideoRam {DESKTOP[0] * DESKTOP[1] * 8 // 1024}
EndSection

Section "Screen"
    Identifier "desktop"
    Device "memory"
    DefaultDepth 24
    SubSection "Display"
        Virtual {DESKTOP[0]} {DESKTOP[1]}
    EndSubSection
EndSection

# Leave the machine's own keyboards and graphics cards alone.
Section "ServerFlags"
    Option "AutoAddGPU" "off"
    Option "AutoAddDevices" "off"
EndSection
"""


def require(*programs):
    """Skips the test where a program is missing, except in CI, which must run everything."""
    if missing := [str(program) for program in programs if not (shutil.which(program) or Path(program).is_file())]:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{', '.join(missing)} not installed; run tools/check")


def eventually(check, what, timeout=30):
    """The first true result of `check`."""
    deadline = time.monotonic() + timeout
    while not (result := check()):
        assert time.monotonic() < deadline, f"gave up after {timeout} s waiting for {what}"
        time.sleep(0.02)
    return result


class XServer:
    """Outputs DUMMY0, DUMMY1 and on have the given sizes, from left to right. Use it in a `with`.

    `edids` are those of the first outputs. Without a display `number`, the server takes a free one.
    One with an `authority` file admits only those who have its key, and the rig is not among them.
    """

    def __init__(self, folder, sizes, edids=(), number=None, authority=None):
        require(XORG, DUMMY_DRIVER, "xrandr", "xdotool")
        self.places = {}
        self._modes = set()
        self._x = None
        self._process = None
        try:
            self._start(Path(folder), number, authority)
            left = 0
            for index, size in enumerate(sizes):
                self.plug(f"DUMMY{index}", size, (left, 0))
                left += size[0]
            for index, edid in enumerate(edids):
                self._set_edid(f"DUMMY{index}", edid)
        except BaseException:
            self.close()
            raise

    def _start(self, folder, number, authority):
        (folder / "xorg.conf.d").mkdir(parents=True)
        (folder / "xorg.conf").write_text(CONFIGURATION)
        log = folder / "xorg.log"
        # With -displayfd the server claims a free number itself, so parallel tests cannot race for one.
        reader, writer = os.pipe()
        files = ["-config", "xorg.conf", "-configdir", "xorg.conf.d", "-logfile", log]
        files += ["-auth", authority] if authority else []
        manners = ["-nolisten", "tcp", "-noreset", "-novtswitch", "-sharevts"]
        with os.fdopen(reader) as announcement, (folder / "xorg.out").open("w") as output:
            self._process = subprocess.Popen(
                [XORG, *([f":{number}"] if number else []), "-displayfd", str(writer), *files, *manners],
                cwd=folder,
                pass_fds=[writer],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
            )
            os.close(writer)
            number = announcement.readline().strip() if select.select([announcement], [], [], 60)[0] else ""
        assert number, "Xorg did not start:\n" + (folder / "xorg.out").read_text()
        self.name, self.pid = f":{number}", self._process.pid
        if not authority:
            self._x = Display(self.name)
            self._root = self._x.screen().root

    def run(self, *command):
        environment = {**os.environ, "DISPLAY": self.name}
        done = subprocess.run([str(word) for word in command], env=environment, capture_output=True, timeout=60)
        assert done.returncode == 0, done.stderr.decode()
        return done.stdout.decode()

    def plug(self, connector, size, position, refresh=60):
        """Lights an output, or gives it another mode or place."""
        mode = self.offer(connector, size, refresh)
        self._configure(connector, "--mode", mode, "--pos", "{}x{}".format(*position))
        self.places[connector] = (*position, *size)

    def offer(self, connector, size, refresh=60):
        """Adds a mode to those of an output, and returns its name."""
        width, height = size
        mode = f"{width}x{height}@{refresh}"
        if mode not in self._modes:
            across = [width, width + 8, width + 16, (width // 100 + 2) * 100]
            down = [height, height + 1, height + 2, (height // 100 + 2) * 100]
            self.run("xrandr", "--newmode", mode, across[-1] * down[-1] * refresh / 1e6, *across, *down)
            self._modes.add(mode)
        self.run("xrandr", "--addmode", connector, mode)
        return mode

    def unplug(self, connector):
        """Switches an output off. It stays connected."""
        self._configure(connector, "--off")
        self.places.pop(connector, None)

    def pull_cable(self, connector):
        """As on a real bare server, the output becomes disconnected and keeps its place."""
        self._set_property(connector, "non-desktop", 32, [1])
        self._set_edid(connector, b"")

    def darken(self, connector):
        """Switches an output off and, unlike xrandr, does not shift the others into the gap."""
        crtc = self._x.xrandr_get_output_info(self._output(connector), 0).crtc
        stamp = self._root.xrandr_get_screen_resources_current().config_timestamp
        assert self._x.xrandr_set_crtc_config(crtc, stamp, 0, 0, X.NONE, 1, []).status == 0

    def push_cable(self, connector, edid):
        """Connects a display to an output that has been lit before. Nothing lights it."""
        self._set_edid(connector, edid)
        self._set_property(connector, "non-desktop", 32, [0])

    def set_connector_id(self, connector, number):
        self._set_property(connector, "CONNECTOR_ID", 32, [number])

    def _set_edid(self, connector, edid):
        self._set_property(connector, "EDID", 8, edid)

    def _output(self, connector):
        outputs = self._root.xrandr_get_screen_resources_current().outputs
        (output,) = [each for each in outputs if self._x.xrandr_get_output_info(each, 0).name == connector]
        return output

    def _set_property(self, connector, name, bits, value):
        output, atom = self._output(connector), self._x.intern_atom(name)
        self._x.xrandr_change_output_property(output, atom, Xatom.INTEGER, X.PropModeReplace, (bits, value))
        self._x.sync()

    def layout(self):
        """The lit, connected outputs as xrandr sees them: x, y, width and height by name."""
        found = re.findall(r"^(\S+) connected \D*(\d+)x(\d+)\+(\d+)\+(\d+)", self.run("xrandr", "--current"), re.M)
        return {name: tuple(map(int, (x, y, width, height))) for name, width, height, x, y in found}

    def kill(self):
        self._x.close()
        self._x = None
        self._process.kill()
        self._process.wait(30)

    def _configure(self, connector, *settings):
        self.run("xrandr", "--fb", "{}x{}".format(*DESKTOP), "--output", connector, *settings)
        self.run("xrandr", "--query")  # the driver calls an output connected only after it is probed

    def screenshot(self, connector):
        """What an output shows: RGB, top row first."""
        return self.photograph(*self.places[connector])

    def photograph(self, x, y, width, height):
        pixels = self._root.get_image(x, y, width, height, X.ZPixmap, 0xFFFFFFFF).data
        if isinstance(pixels, str):  # python-xlib decodes whatever happens to be valid text
            pixels = pixels.encode()
        return np.frombuffer(pixels, np.uint8).reshape(height, width, 4)[..., [2, 1, 0]]

    def windows(self):
        """The visible top-level windows: x, y, width and height by id."""
        found = {}
        for window in self._root.query_tree().children:
            try:
                if window.get_attributes().map_state == X.IsViewable:
                    place = window.get_geometry()
                    found[window.id] = (place.x, place.y, place.width, place.height)
            except (BadWindow, BadDrawable):  # closed meanwhile
                continue
        return found

    def give_the_desktop_a_cursor(self):
        font = self._x.open_font("cursor")
        self._root.change_attributes(cursor=font.create_glyph_cursor(font, 68, 69, (0, 0, 0), (65535,) * 3))
        self._x.sync()

    def cursor_is_visible(self):
        self._x.xfixes_query_version()
        return any(pixel >> 24 for pixel in self._x.xfixes_get_cursor_image(self._root).cursor_image)

    def close(self):
        if self._x:
            self._x.close()
        if self._process:
            self._process.terminate()
            self._process.wait(30)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.close()
