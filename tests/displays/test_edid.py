import json
import random
import struct

import pytest
from displays.fakes import make_edid, sealed, timing

from dispd.common.errors import DispdError
from dispd.common.outputs import Mode
from dispd.drivers.displays.edid import read_edid

# Where the size is not that of the first timing: the field of expected.json to trust, or None for neither.
TRUSTED_SIZES = {
    "av-receiver-bose-v20-16x9mm.bin": "size_mm",
    "hmd-htc-vive.bin": None,
    "monitor-apple-studio-display-displayid.bin": "displayid_size_mm",
    "monitor-dell-u2412m-bogus-160x90mm.bin": "size_mm",
    "tv-lg-oled-c9.bin": None,
    "tv-lg-tv-fake160x90.bin": None,
    "tv-panasonic-tv-size-zero.bin": None,
    "tv-samsung-ue40d8000-3d.bin": "size_mm",
}
# Those with no timing in the base block, as edid-decode prints their extensions.
EXTENSION_MODES = {
    "hmd-valve-index.bin": {"width": 2880, "height": 1600, "refresh_hz": 90.003},
    "monitor-apple-studio-display-displayid.bin": {"width": 2560, "height": 2880, "refresh_hz": 60.0},
}


def test_real_edids_decode_as_edid_decode_has_them(shared):
    folder = shared / "data" / "edid"
    expected = json.loads((folder / "expected.json").read_text())
    assert expected.keys() == {file.name for file in folder.glob("*.bin")}
    for file, facts in expected.items():
        edid = read_edid((folder / file).read_bytes())
        identity = [edid.vendor, edid.product, edid.name, edid.serial_text, edid.serial_number]
        assert identity == [facts[key] for key in ("vendor", "product", "name", "serial_string", "serial_number")], file
        assert edid.kind == ("projector" if facts["kind"] == "projector" else "monitor"), file
        mode = facts["preferred_mode"] or EXTENSION_MODES[file]
        assert edid.mode == Mode((mode["width"], mode["height"]), mode["refresh_hz"]), file
        size = None if edid.kind == "projector" else facts.get(TRUSTED_SIZES.get(file, "dtd_size_mm"))
        assert edid.size_mm == (size and tuple(size)), file
        assert bool(edid.warnings) == (facts["bad_checksum"] or "missing-extension" in file), file


def displayid(tag, unit):
    """Two timings, of which the second is preferred: 1000×500 in 1100×600 at 90 Hz."""

    def entry(width, flags):
        clock = (1100 * 600 * 90 // unit - 1).to_bytes(3, "little")
        return clock + struct.pack("<B8H", flags, width - 1, 1100 - width - 1, 7, 7, 499, 99, 0, 0)

    block = bytes([tag, 0, 40]) + entry(900, 0) + entry(1000, 0x80)
    section = bytes([0x20 if tag == 0x22 else 0x12, len(block), 3, 0]) + block
    return b"\x70" + section + bytes([-sum(section) % 256])


EXTENSIONS = {
    "cta-timing": (bytes([2, 3, 4, 0]) + timing((1440, 900), 75), Mode((1440, 900), 75)),
    "cta-native-code": (bytes([2, 3, 7, 0, 0x42, 4, 0x80 | 31]), Mode((1920, 1080), 50)),
    "displayid-1": (displayid(0x03, 10_000), Mode((1000, 500), 90)),
    "displayid-2": (displayid(0x22, 1_000), Mode((1000, 500), 90)),
}


@pytest.mark.parametrize("case", EXTENSIONS)
def test_the_native_mode_can_come_from_an_extension(case):
    extension, mode = EXTENSIONS[case]
    data = make_edid(size=None, extensions=[extension])
    assert read_edid(data).mode == mode
    spoilt = read_edid(data[:-1] + bytes([data[-1] ^ 1]))
    assert (spoilt.name, spoilt.mode, spoilt.warnings) == ("PANEL", None, ("extension 1 has a wrong checksum",))


def test_an_interlaced_timing_gives_the_whole_frame():
    hd = bytes.fromhex("011d8018711c1620582c2500c48e2100009e")  # 1080i of CTA-861
    base = make_edid()
    assert read_edid(sealed(base[:54] + hd + base[72:])).mode == Mode((1920, 1080), 60)


@pytest.mark.parametrize(
    ("keys", "kind", "size"),
    [
        ({"name": "LKG-P00671", "size": (1536, 2048), "mm": (120, 160)}, "looking-glass", (120, 160)),
        ({"name": "My Projector"}, "projector", None),
        ({"mm": (0, 0)}, "monitor", None),
        ({"size": (1280, 720), "mm": (708, 398)}, "monitor", None),
        ({"mm": (323, 202)}, "monitor", (323, 202)),
    ],
)
def test_kind_and_size(keys, kind, size):
    edid = read_edid(make_edid(**keys))
    assert (edid.kind, edid.size_mm) == (kind, size)


def test_a_cut_or_corrupt_base_block_is_refused():
    data = make_edid()
    for bad in [data[:length] for length in range(128)] + [data[:at] + b"\x5a" + data[at + 1 :] for at in range(128)]:
        with pytest.raises(DispdError):
            read_edid(bad)


def test_noise_with_right_checksums_decodes_to_something_sane():
    chance = random.Random(1)
    whole = make_edid(size=None, extensions=[extension for extension, _ in EXTENSIONS.values()])
    for _ in range(2000):
        data = bytearray(whole)
        for _ in range(chance.choice([5, 50, 500])):
            data[chance.randrange(8, len(data))] = chance.choice([0, 255, chance.randrange(256)])
        data = b"".join(sealed(bytes(data[at : at + 128])) for at in range(0, len(data), 128))
        edid = read_edid(data[: chance.randrange(128, len(data) + 200)])
        assert edid.mode is None or min(edid.mode.size) > 0
        assert edid.size_mm is None or min(edid.size_mm) > 0
