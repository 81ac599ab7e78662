"""The rules, as the real udevadm applies them to umockdev's devices."""

import re
import subprocess

import pytest
from public_copy import ROOT, require

USB = "/devices/pci0000:00/0000:00:14.0/usb1/1-1"


def usb_device(vendor, product):
    return (
        f"P: {USB}\nN: bus/usb/001/002\nE: SUBSYSTEM=usb\nE: DEVTYPE=usb_device\nE: DEVNAME=/dev/bus/usb/001/002\n"
        f"E: MAJOR=189\nE: MINOR=1\nA: idVendor={vendor}\nA: idProduct={product}\n"
    )


def child(subsystem, node, **properties):
    text = f"P: {USB}/1-1:1.0/{subsystem}/{node}\nN: {node}\nE: SUBSYSTEM={subsystem}\nE: DEVNAME=/dev/{node}\n"
    properties |= {"MAJOR": 240, "MINOR": 0}
    return text + "".join(f"E: {name}={value}\n" for name, value in properties.items()) + "\n"


@pytest.fixture
def plug(box):
    """What udev would do for the first of the devices, with dispd's rules alone."""
    require("udevadm", "umockdev-run")
    folder = box.site.parent / "udev/rules.d"
    folder.mkdir(parents=True)
    (folder / "70-dispd.rules").write_text((ROOT / "etc/70-dispd.rules").read_text())
    (box.site.parent / "group").write_text("root:x:0:\ndispd:x:987:\n")
    subprocess.run(["chmod", "-R", "go=rX", folder.parent], check=True)
    box.run("mount", "-n", "-t", "tmpfs", "empty", "/lib/udev/rules.d")

    def plug(devices):
        (box.site / "devices").write_text(devices)
        path = "/sys" + devices.split()[1]
        done = box.run("umockdev-run", "-d", "/etc/dispd/devices", "--", "udevadm", "test", "--action=add", path)
        assert not re.search(r"rules:\d+.*(Invalid|ignoring|Unknown)", done.stderr)
        return done.stdout + done.stderr

    return plug


def test_the_group_gets_its_devices_and_no_others(plug):
    first_looking_glass = usb_device("04d8", "ef7e")
    for devices in (usb_device("131d", "0159"), first_looking_glass, child("hidraw", "hidraw0") + first_looking_glass):
        actions = plug(devices)
        assert "GROUP 987" in actions
        assert "MODE 0660" in actions
    assert "GROUP" not in plug(usb_device("04d8", "000a"))


def test_modem_manager_is_kept_off_trackers_but_not_off_every_serial_port(plug):
    port = child("tty", "ttyACM0")
    assert "ID_MM_DEVICE_IGNORE=1" in plug(port + usb_device("2341", "8036"))
    assert "ID_MM_DEVICE_IGNORE=1" in plug(port + usb_device("0f44", "0003"))
    assert "ID_MM_DEVICE_IGNORE" not in plug(port + usb_device("0403", "6001"))


def test_only_a_looking_glass_drive_is_mounted_and_read_only(plug):
    def command_for(label):
        actions = plug(child("block", "sdb1", ID_FS_TYPE="vfat", ID_FS_LABEL=label) + usb_device("05df", "16c0"))
        return [word for line in re.findall(r"^run: '(.*)'", actions, re.MULTILINE) for word in line.split()]

    program, *options, device, place = command_for("LKG-P00671")
    assert (program, device, place) == ("/usr/bin/systemd-mount", "/dev/sdb1", "/run/dispd-media/LKG-P00671")
    (mount_options,) = (word.removeprefix("--options=") for word in options if word.startswith("--options="))
    assert {"ro", "nosuid", "noexec"} <= set(mount_options.split(","))
    assert command_for("HOLIDAY") == []
    assert command_for("LKG-/../x") == []
