from dataclasses import replace

import pytest
from displays.fakes import make_edid

from dispd.common.outputs import Match, Mode, OutputRequest
from dispd.drivers.displays.display import Area, Display
from dispd.drivers.displays.drm import Connector
from dispd.drivers.displays.edid import read_edid
from dispd.drivers.displays.layout import find_room
from dispd.drivers.displays.linking import link
from dispd.drivers.displays.looking_glass import Drive, pair_drives
from dispd.drivers.displays.modes import best_mode, refusal
from dispd.drivers.displays.pairing import Pairing
from dispd.drivers.displays.randr import XOutput

HD, WIDE, SMALL = (1920, 1080), (2560, 1440), (1280, 720)


def display(port, size=HD, name="X", serial=None):
    edid = read_edid(make_edid(name, size, serial=serial)) if name else None
    return Display(f"DP-{port}", edid, (Mode(size, 60),), Mode(size, 60), Area((3000 * port, 0), size))


def output(name, size=None, **match):
    return OutputRequest(name, size, match=Match(**match) if match else None)


def named(name, **match):
    return OutputRequest(name, match=Match(name="X", **match))


def history(requests, *moments):
    """The port of each output at each moment, as one string a moment."""
    seats, result = {}, []
    for displays in moments:
        pairing = Pairing(requests, displays, seats)
        seats = pairing.seats()
        result.append(
            "".join(pairing.pairs[r.name].connector[-1] if r.name in pairing.pairs else "-" for r in requests)
        )
    return result


def test_without_a_match_equal_size_decides_and_then_the_order():
    assert history([output("z"), output("a")], [display(3), display(2), display(1)]) == ["12"]
    assert history([output("z"), output("a", HD)], [display(1), display(2)]) == ["21"]
    assert history([output("a", WIDE), output("b", HD)], [display(1), display(2, WIDE)]) == ["21"]


def test_the_most_exact_match_chooses_first():
    displays = [display(1, serial="1"), display(2, serial="2"), display(3, name="Y")]
    absent = OutputRequest("absent", match=Match(name="Z"))
    assert history([output("any"), named("model"), named("unit", serial="1"), absent], displays) == ["321-"]
    assert Pairing([absent], displays[2:]).why_none(absent) == 'no display has name "Z"; attached: Y on DP-3'


def test_swapped_cables_do_not_swap_the_pictures():
    requests = [named("a", serial="1", connector="DP-1"), named("b", serial="2", connector="DP-2")]
    assert history(requests, [display(1, serial="2"), display(2, serial="1")], [display(7, serial="2")]) == ["21", "-7"]


def test_the_connector_tells_twins_apart():
    requests = [named("a", serial="0", connector="DP-2"), named("b", serial="0", connector="DP-1")]
    assert history(requests, [display(1)], [display(1), display(2)], [display(2)]) == ["-1", "21", "2-"]


def test_a_connector_alone_must_hold_and_serves_one_output():
    requests = [output("a", connector="DP-1"), output("b", connector="DP-1"), output("c", connector="HDMI-1")]
    assert history(requests, [display(1), display(2)]) == ["1--"]


def test_a_display_with_no_edid_passes_for_a_named_one_only_on_its_connector():
    assert history([named("a"), named("b", connector="DP-2")], [display(1, name=None), display(2, name=None)]) == ["-2"]


@pytest.mark.parametrize("make", [output, named])
def test_twins_keep_their_displays_while_others_come_and_go(make):
    one, two, three = display(1), display(2), display(3)
    moments = [one, two, three], [two, three], [three], [], [two], [one, two, three], [two, three, display(9)]
    assert history([make("a"), make("b"), make("c")], *moments) == ["123", "-23", "--3", "---", "-2-", "123", "923"]


def test_an_output_follows_its_display_to_another_connector():
    moments = [display(1, name="A"), display(2, name="B")], [], [display(5, name="B")]
    assert history([output("a"), output("b")], *moments) == ["12", "--", "-5"]


def test_an_output_does_not_fall_back_on_a_display_that_stood_by():
    projector, desk = display(1), display(2, name="DESK")
    assert history([output("a")], [projector, desk], [desk], [projector, desk]) == ["1", "-", "1"]


def test_an_exact_output_gets_the_only_display_that_it_can_use():
    requests = [output("plain", HD), OutputRequest("lens", HD, exact=True, lens=True)]
    assert history(requests, [display(1), display(2, WIDE)]) == ["21"]
    assert history(requests, [display(1), display(2)]) == ["12"]


def test_a_looking_glass_output_finds_its_own_unit():
    glass = OutputRequest("glass", HD, exact=True, lens=True, looking_glass="LKG-PORT-00002")
    units = [display(1, name="LKG-P00001"), display(2, name="LKG-P00002"), display(3)]
    assert history([output("plain"), glass], units) == ["32"]


MODES = (Mode(SMALL, 60), Mode(HD, 60, interlaced=True), Mode(HD, 144), Mode(HD, 59.94), Mode(HD, 30))
PANEL = replace(display(1), modes=MODES, mode=MODES[0], area=Area((0, 0), SMALL))


@pytest.mark.parametrize(
    ("keys", "mode"),
    [
        ({}, Mode(HD, 59.94)),
        ({"refresh": 144}, Mode(HD, 144)),
        ({"size": WIDE, "refresh": 100}, Mode(HD, 59.94)),
        ({"size": SMALL}, Mode(HD, 59.94)),
        ({"size": SMALL, "exact": True}, Mode(SMALL, 60)),
        ({"size": SMALL, "lens": True}, Mode(HD, 59.94)),
    ],
)
def test_the_mode_is_native_unless_regions_need_another(keys, mode):
    assert best_mode(OutputRequest("a", **keys), PANEL) == mode


@pytest.mark.parametrize(
    ("size", "changes", "words"),
    [
        (SMALL, {}, "has 1920x1080 pixels and the lens is made for 1280x720"),
        (None, {"modes": MODES[:1]}, "cannot be scaled from its native 1920x1080; the X server does not offer that"),
        (HD, {"transform": "scaled"}, "DP-1 is scaled"),
        (HD, {"transform": "rotated"}, "DP-1 is rotated"),
    ],
)
def test_only_a_lens_refuses_to_be_scaled(size, changes, words):
    lens, panel = OutputRequest("a", size, exact=bool(size), lens=True), replace(PANEL, **changes)
    assert words in refusal(lens, panel, best_mode(lens, panel))
    assert refusal(output("a", size), panel, best_mode(output("a", size), panel)) is None


def test_room_is_found_in_the_old_place_then_in_the_screen_then_beyond():
    taken, limit = [Area((0, 0), (100, 100)), Area((200, 0), (100, 50))], (500, 100)
    assert find_room((100, 50), (200, 50), taken, (300, 100), limit).position == (200, 50)
    assert find_room((100, 100), (50, 0), taken, (300, 100), limit).position == (100, 0)
    assert find_room((150, 50), None, taken, (300, 100), limit).position == (100, 50)
    assert find_room((150, 100), None, taken, (300, 100), limit).position == (300, 0)
    assert find_room((250, 100), None, taken, (300, 100), limit) is None


def test_connectors_are_linked_by_number_then_by_edid_and_last_by_name():
    twin, other = make_edid("TWIN"), make_edid("OTHER")
    kernel = [Connector(f"card0-HDMI-A-{n}", True, edid, 70 + n) for n, edid in enumerate([twin, twin, other], 1)]
    kernel += [Connector("card0-DP-1", True, make_edid("BARE")), Connector("card1-DP-1", True, make_edid("DARK"))]
    outputs = [
        XOutput(Display("HDMI-A-1"), twin, 72),  # amdgpu counts from 0
        XOutput(Display("HDMI-A-0"), twin, 71),
        XOutput(Display("HDMI-7"), other),
        XOutput(Display("DP-1")),
    ]
    assert {each.connector: (each.drm_connector, each.edid.name, each.on_x) for each in link(kernel, outputs, {})} == {
        "HDMI-A-0": ("card0-HDMI-A-1", "TWIN", True),
        "HDMI-A-1": ("card0-HDMI-A-2", "TWIN", True),
        "HDMI-7": ("card0-HDMI-A-3", "OTHER", True),
        "DP-1": ("card0-DP-1", "BARE", True),
        "card1-DP-1": ("card1-DP-1", "DARK", False),
    }


def test_drives_go_to_their_own_displays_and_never_by_a_guess():
    first, second = (Drive(f"LKG-P0000{n}", None, f"LKG-PORT-0000{n}", HD) for n in (1, 2))
    units = [display(1, name="LKG-P00002"), display(2, name="LKG-P00001")]
    assert pair_drives([first, second], units) == {"DP-1": second, "DP-2": first}
    assert pair_drives([first], [units[0], display(3, name="LKG-P00003")]) == {}
    assert pair_drives([first], units[:1]) == pair_drives([first], [display(1), display(2, WIDE)]) == {"DP-1": first}
    nameless = [display(1, name="LKG03abc"), display(2, name="LKG03def")]
    assert pair_drives([first, second], nameless) == pair_drives([first], nameless) == {}
    assert pair_drives([first], [nameless[0], display(3)]) == {"DP-1": first}
