from dispd.common.outputs import Match, Mode, OutputRequest
from dispd.drivers.outputs.base import OutputState
from dispd.drivers.outputs.matching import Display, match_displays

HD, WIDE = (1920, 1080), (2560, 1440)


def row(*sizes, **identities):
    """Displays DP-1 and on from left to right, listed backward."""
    return [
        Display(f"DP-{k + 1}", (3000 * k, 0), Mode(size, 75), **{key: values[k] for key, values in identities.items()})
        for k, size in enumerate(sizes)
    ][::-1]


def connectors(displays, *requests):
    return [state.connector for state in match_displays(requests, displays).values()]


def test_outputs_take_displays_from_left_to_right():
    assert connectors(row(HD, HD, HD), OutputRequest("z"), OutputRequest("a", HD)) == ["DP-2", "DP-1"]
    assert connectors(row(HD, HD, HD), OutputRequest("z"), OutputRequest("a")) == ["DP-1", "DP-2"]


def test_equal_size_comes_before_order():
    assert connectors(row(HD, WIDE), OutputRequest("a", WIDE), OutputRequest("b", HD)) == ["DP-2", "DP-1"]


def test_a_connector_comes_before_size():
    named = OutputRequest("b", WIDE, match=Match(connector="DP-1"))
    assert connectors(row(HD, WIDE), OutputRequest("a", HD), named) == ["DP-2", "DP-1"]


def test_an_absent_connector_is_not_replaced():
    (state,) = match_displays([OutputRequest("a", HD, 50, Match(connector="HDMI-1"))], row(HD)).values()
    assert state == OutputState(False, Mode(HD, 50), reason='no display has connector "HDMI-1"; attached: DP-1')


def test_one_display_serves_one_output():
    twins = [OutputRequest(name, match=Match(connector="DP-1")) for name in "ab"]
    plan = match_displays(twins, row(HD, HD))
    assert plan["a"].connected
    assert (plan["b"].connected, plan["b"].mode) == (False, None)
    assert "other outputs have" in plan["b"].reason


def test_identity_decides_where_it_is_known():
    displays = row(HD, HD, HD, name=["X", "X", "Y"], serial=["1", "2", "3"])
    requests = [
        OutputRequest("any", HD),
        OutputRequest("model", match=Match(name="X")),
        OutputRequest("unit", match=Match(name="X", serial="1")),
        OutputRequest("absent", match=Match(name="Z")),
    ]
    assert connectors(displays, *requests) == ["DP-3", "DP-2", "DP-1", None]


def test_identity_that_is_unknown_decides_nothing():
    named = OutputRequest("b", match=Match(name="X", vendor="DEL"))
    assert connectors(row(HD, HD), OutputRequest("a"), named) == ["DP-1", "DP-2"]


def test_the_display_s_mode_wins():
    assert match_displays([OutputRequest("a", HD, 30)], row(WIDE)) == {"a": OutputState(True, Mode(WIDE, 75), "DP-1")}


def test_an_exact_output_refuses_another_size_and_says_why():
    state = match_displays([OutputRequest("a", HD, exact=True)], row(WIDE))["a"]
    assert (state.connected, state.mode) == (False, Mode(HD, 60))
    assert "DP-1 runs at 2560x1440" in state.reason
    assert "--mode 1920x1080" in state.reason


def test_an_exact_output_gets_the_only_display_that_it_can_use():
    requests = OutputRequest("plain", HD), OutputRequest("lens", HD, exact=True)
    assert connectors(row(HD, WIDE), *requests) == ["DP-2", "DP-1"]
    assert connectors(row(HD, HD), *requests) == ["DP-1", "DP-2"]


def test_a_named_display_in_the_wrong_mode_goes_to_nobody_else():
    lens = OutputRequest("lens", HD, match=Match(connector="DP-1"), exact=True)
    assert connectors(row(WIDE, WIDE), OutputRequest("plain"), lens) == ["DP-2", None]


def test_mirrored_displays_count_as_one():
    mirrored = [Display("DP-1", (0, 0), Mode(WIDE, 60)), Display("DP-2", (0, 0), Mode(HD, 60))]
    plan = match_displays([OutputRequest("a"), OutputRequest("b")], mirrored)
    assert plan["a"].connector == "DP-1"
    assert plan["b"].reason == "DP-2 mirrors DP-1; try xrandr --output DP-2 --right-of DP-1"
