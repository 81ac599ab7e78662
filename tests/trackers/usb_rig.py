"""Plugs serial bridges and cameras into umockdev's sysfs. The process must run under umockdev-wrapper."""

import ctypes
import errno
import os
import struct
import time
from collections import deque
from ctypes import c_char_p, c_int, c_long, c_size_t, c_ulong, c_void_p
from pathlib import Path

from dispd.tools.emulators.carriers import Pty

_UMOCKDEV, _GOBJECT = ctypes.CDLL("libumockdev.so.0"), ctypes.CDLL("libgobject-2.0.so.0")
_BUS = "/devices/pci0000:00/0000:00:14.0/usb1"
_SUBMIT, _DISCARD, _REAP, _CAPABILITIES = 10, 11, 13, 26  # of usbfs's ioctls


def _call(name, result, *arguments):
    function = getattr(_UMOCKDEV, f"umockdev_{name}")
    function.restype = result
    return function(*(c_char_p(each.encode()) if isinstance(each, str) else each for each in arguments))


def _object(name, *arguments):
    return c_void_p(_call(name, c_void_p, *arguments))


class Testbed:
    __test__ = False

    def __init__(self):
        self._bed = _object("testbed_new")
        self._root = Path(_call("testbed_get_root_dir", c_char_p, self._bed).decode())
        os.environ["UMOCKDEV_DIR"] = str(self._root)  # Python does not see what the library has set
        self._plugged = {}
        self._handlers = []

    def close(self):
        _GOBJECT.g_object_unref(self._bed)

    def plug_usb(self, socket, ids, device=None):
        """Gives the node. A `device` answers its ioctls."""
        vendor, product = (int(each, 16) for each in ids.split(":"))
        descriptors = struct.pack("<BBH4B3H4B", 18, 1, 0x110, 0, 0, 0, 64, vendor, product, 0, 0, 0, 0, 1)
        descriptors += bytes.fromhex("090220000101008032 0904000002ff000000 07050102400000 07058202400000")
        node, path = f"/dev/bus/usb/001/{socket + 1:03}", f"{_BUS}/1-{socket}"
        facts = {"idVendor": ids[:4], "idProduct": ids[5:], "busnum": 1, "devnum": socket + 1, "speed": 12}
        facts |= {"bConfigurationValue": 1, "product": f"Bridge {socket}"}
        if device:
            handler = _object("ioctl_base_new")
            callback = ctypes.CFUNCTYPE(c_int, c_void_p, c_void_p, c_void_p)(device.ioctl)
            _GOBJECT.g_signal_connect_data(handler, b"handle-ioctl", callback, None, None, 0)
            assert _call("testbed_attach_ioctl", c_int, self._bed, node, handler, None)
            self._handlers.append(callback)
        lines = ["E: SUBSYSTEM=usb", "E: DEVTYPE=usb_device", f"H: descriptors={descriptors.hex().upper()}"]
        self._add(
            socket, path, node, [f"N: {node[5:]}", *lines] + [f"A: {name}={value}\\n" for name, value in facts.items()]
        )
        return node

    def plug_serial(self, socket, label, number):
        """Gives a pseudo-terminal that is /dev/ttyUSB<number>, and whose `place` is its name by id."""
        self.plug_usb(socket, "0403:6001")
        by_id, node = f"/dev/serial/by-id/usb-{label}-if00-port0", f"/dev/ttyUSB{number}"
        (self._root / "dev/serial/by-id").mkdir(parents=True, exist_ok=True)
        link, pty = self._root / by_id[1:], Pty(self._root / node[1:])
        link.symlink_to(f"../../ttyUSB{number}")
        pty.place = by_id
        self._add(socket, f"{_BUS}/1-{socket}/tty/ttyUSB{number}", node, ["E: SUBSYSTEM=tty"])
        return pty

    def unplug(self, socket):
        for path, node in reversed(self._plugged.pop(socket)):
            _call("testbed_uevent", None, self._bed, f"/sys{path}", "remove")
            _call("testbed_remove_device", None, self._bed, f"/sys{path}")
            (self._root / node[1:]).unlink(missing_ok=True)
        for link in self._root.glob("dev/serial/by-id/*"):
            if not link.exists():
                link.unlink()

    def unplug_all(self):
        for socket in list(self._plugged):
            self.unplug(socket)

    def _add(self, socket, path, node, lines):
        text = "\n".join([f"P: {path}", f"E: DEVNAME={node}", *lines, ""])
        assert _call("testbed_add_from_string", c_int, self._bed, text, None)
        self._plugged.setdefault(socket, []).append((path, node))


class _Memory(ctypes.Structure):
    """The start of a UMockdevIoctlData: a copy of some of the caller's memory."""

    _fields_ = (("gobject", c_void_p * 3), ("data", c_void_p))


class _Urb(ctypes.Structure):
    _fields_ = (
        ("type", ctypes.c_ubyte),
        ("endpoint", ctypes.c_ubyte),
        ("status", c_int),
        ("flags", c_int),
        ("buffer", c_void_p),
        ("buffer_length", c_int),
        ("actual_length", c_int),
        ("unused", c_void_p * 3),
    )


def _resolve(memory, offset, length):
    return _object("ioctl_data_resolve", memory, c_size_t(offset), c_size_t(length), None)


class BulkCamera:
    """The kernel's side of usbfs for an emulated TrackIR, one transfer at a time."""

    def __init__(self, emulator, head):
        self.emulator, self.head = emulator, head
        self.connected = True
        self._replies = deque()
        self._transfer = None
        self._finished = False

    def ioctl(self, handler, client, _):
        client = c_void_p(client)
        request = _call("ioctl_client_get_request", c_ulong, client) & 0xFF
        error = self._serve(request, _object("ioctl_client_get_arg", client))
        _call("ioctl_client_complete", None, client, c_long(-1 if error else 0), error or 0)
        return True

    def _serve(self, request, argument):
        if request == _CAPABILITIES:
            return errno.ENOTTY
        if request == _SUBMIT:
            return self._submit(_resolve(argument, 0, ctypes.sizeof(_Urb))) if self.connected else errno.ENODEV
        if request == _DISCARD and self._transfer and not self._finished:
            self._transfer[1].status, self._finished = -errno.ENOENT, True
        return self._reap(argument) if request == _REAP else None

    def _submit(self, memory):
        urb = _Urb.from_address(_Memory.from_address(memory.value).data)
        _resolve(memory, _Urb.buffer.offset, urb.buffer_length)
        self._transfer, self._finished = (memory, urb), urb.endpoint == 0x01
        if self._finished:
            urb.actual_length = urb.buffer_length
            if reply := self.emulator.receive(ctypes.string_at(urb.buffer, urb.buffer_length)):
                self._replies.append(reply)
        return None if urb.endpoint in (0x01, 0x82) else errno.ENOENT

    def _reap(self, argument):
        if self._transfer and not self._finished:
            time.sleep(0 if self._replies else 0.01)
            if data := self._replies.popleft() if self._replies else self.emulator.frame(self.head):
                urb = self._transfer[1]
                ctypes.memmove(urb.buffer, data, len(data))
                urb.actual_length, self._finished = len(data), True
        if not (self._transfer and self._finished):
            return errno.EAGAIN
        (memory, _), self._transfer = self._transfer, None
        _call("ioctl_data_set_ptr", c_int, _resolve(argument, 0, ctypes.sizeof(c_void_p)), c_size_t(0), memory)
        return None
