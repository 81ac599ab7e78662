"""Displays that do not exist: their EDIDs, their drives, and a kernel that has them."""

import ctypes
import json
import os
import struct
import subprocess
import sys
from pathlib import Path

CARD = "/devices/pci0000:00/0000:00:02.0/drm/card0"


def make_edid(name="PANEL", size=(320, 200), refresh=60, mm=(320, 200), serial=None, vendor="TST", extensions=()):
    """A base block with one timing, or with none if `size` is None. Its totals are those of XServer.offer."""
    letters = sum(ord(letter) - 64 << shift for letter, shift in zip(vendor, (10, 5, 0), strict=True))
    head = bytes([0, *[255] * 6, 0]) + struct.pack(">H", letters) + struct.pack("<HI", 0x1234, 0)
    head += bytes([1, 30, 1, 4, 0xA5, round(mm[0] / 10), round(mm[1] / 10), 120, 2]) + bytes(13) + b"\1" * 16
    descriptors = [timing(size, refresh, mm)] if size else []
    for tag, text in ((0xFC, name), (0xFF, serial)):
        if text:
            descriptors.append(bytes([0, 0, 0, tag, 0]) + (text.encode("latin-1") + b"\n" + b" " * 13)[:13])
    descriptors += [bytes([0, 0, 0, 0x10]) + bytes(14)] * (4 - len(descriptors))
    return b"".join(map(sealed, [head + b"".join(descriptors) + bytes([len(extensions)]), *extensions]))


def timing(size, refresh=60, mm=(0, 0)):
    def pair(first, second):
        return bytes([first & 255, second & 255, first >> 8 << 4 | second >> 8])

    across, down = ((side // 100 + 2) * 100 for side in size)
    clock = struct.pack("<H", across * down * refresh // 10_000)
    sync = bytes([8, 8, 0x11, 0])
    return clock + pair(size[0], across - size[0]) + pair(size[1], down - size[1]) + sync + pair(*mm) + b"\0\0\x1e"


def sealed(block):
    block = block[:127].ljust(127, b"\0")
    return block + bytes([-sum(block) % 256])


def make_drive(media, label, serial, size=(320, 200), center=0.1):
    """A mounted Looking Glass drive. Returns its calibration file."""
    numbers = {"pitch": 50.0, "slope": -7.0, "center": center, "DPI": 100.0, "screenW": size[0], "screenH": size[1]}
    file = Path(media, label, "LKG_calibration", "visual.json")
    file.parent.mkdir(parents=True)
    file.write_text(json.dumps({"serial": serial, **{key: {"value": value} for key, value in numbers.items()}}))
    return file


def profile_text(**outputs):
    """Panels that all show the same view, on outputs given as name="the TOML of its other keys"."""
    text = "version = 1\n"
    for name, keys in outputs.items():
        text += f'[[output]]\nname = "{name}"\n{keys}\n[[screen]]\nkind = "panel"\noutput = "{name}"\n'
        text += "lower_left = [-0.16, -0.1, 0]\nlower_right = [0.16, -0.1, 0]\nupper_left = [-0.16, 0.1, 0]\n"
    return text


class Kernel:
    """A umockdev test bed with one graphics card. Programs that run with `env` see it in place of /sys and udev."""

    def __init__(self):
        command = ["umockdev-wrapper", sys.executable, __file__]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self.env = json.loads(self._process.stdout.readline())
        self._call("add_from_string", f"P: {CARD}\nE: SUBSYSTEM=drm\nE: DEVTYPE=drm_minor\nE: HOTPLUG=1\n", None)

    def connect(self, connector, edid, number=None, announce=True):
        """An `edid` of None is an empty socket."""
        path = f"{CARD}/card0-{connector}"
        folder = Path(self.env["UMOCKDEV_DIR"], "sys" + path)
        if not folder.exists():
            self._call("add_from_string", f"P: {path}\nE: SUBSYSTEM=drm\nE: DEVTYPE=drm_connector\n", None)
        files = {"edid": edid or b"", "status": b"disconnected\n" if edid is None else b"connected\n"}
        for name, data in {**({"connector_id": b"%d\n" % number} if number else {}), **files}.items():
            (folder / "new").write_bytes(data)
            (folder / "new").replace(folder / name)
        if announce:
            self._call("uevent", f"/sys{CARD}", "change")

    def add_drive(self, label, node):
        record = f"P: /devices/usb1/block/{node}\nN: {node}\nE: SUBSYSTEM=block\nE: DEVNAME=/dev/{node}\n"
        self._call("add_from_string", record + f"E: ID_FS_LABEL={label}\n", None)

    def add_trackir(self):
        record = "P: /devices/usb1/1-1\nN: bus/usb/001/002\nE: SUBSYSTEM=usb\nE: DEVTYPE=usb_device\n"
        record += "E: DEVNAME=/dev/bus/usb/001/002\nE: PRODUCT=131d/159/0\nA: idVendor=131d\nA: idProduct=0159\n"
        self._call("add_from_string", record + "A: busnum=1\nA: devnum=2\n", None)

    def close(self):
        self._process.communicate(timeout=30)

    def _call(self, *call):
        print(json.dumps(call), file=self._process.stdin, flush=True)
        assert self._process.stdout.readline(), "the test bed has died"


def _serve_test_bed():
    library = ctypes.CDLL("libumockdev.so.0")
    library.umockdev_testbed_new.restype = ctypes.c_void_p
    library.umockdev_testbed_get_root_dir.restype = ctypes.c_char_p
    bed = ctypes.c_void_p(library.umockdev_testbed_new())
    root = library.umockdev_testbed_get_root_dir(bed).decode()
    print(json.dumps({"UMOCKDEV_DIR": root, "LD_PRELOAD": os.environ["LD_PRELOAD"]}), flush=True)
    for name, *arguments in map(json.loads, sys.stdin):
        getattr(library, f"umockdev_testbed_{name}")(bed, *(word and word.encode() for word in arguments))
        print(flush=True)
    ctypes.CDLL("libgobject-2.0.so.0").g_object_unref(bed)


if __name__ == "__main__":
    _serve_test_bed()
