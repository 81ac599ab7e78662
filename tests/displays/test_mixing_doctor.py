"""`dispctl doctor` on a real X server whose settings would undo intensity mixing."""

import json
import os
import subprocess

from render_rig import panel, write_profile
from service_rig import BIN
from x_rig import XServer
from Xlib import X, Xatom
from Xlib.display import Display as Connection

from dispd.common.outputs import Mode
from dispd.drivers.displays.display import Display
from dispd.drivers.displays.signal_path import SignalPath
from dispd.render.intensity import Intensity
from dispd.tools.signal_checks import hazards


def test_doctor_sees_a_gamma_ramp_limited_range_and_dithering(tmp_path):
    def findings():
        profile = write_profile(tmp_path, [panel()], [{"mixing": "noise"}], size=(640, 480))
        environment = {**os.environ, "DISPLAY": x.name, "DISPD_SOCKET": str(tmp_path / "none")}
        command = [BIN / "dispctl", "doctor", "--json", "--profile", profile]
        done = subprocess.run(command, env=environment, capture_output=True, timeout=60)
        return [each for each in json.loads(done.stdout)["checks"] if each["check"] == "mixing"]

    with XServer(tmp_path / "x", [(640, 480)]) as x:
        assert [each["state"] for each in findings()] == ["ok"]
        x.run("xrandr", "--output", "DUMMY0", "--gamma", "1:1:0.95")
        server = Connection(x.name)
        output = server.screen().root.xrandr_get_screen_resources().outputs[0]
        for name, value in (("Broadcast RGB", "Limited 16:235"), ("dither", "on"), ("underscan", "off")):
            atoms = 32, [server.intern_atom(value)]
            server.xrandr_change_output_property(output, server.intern_atom(name), Xatom.ATOM, X.PropModeReplace, atoms)
        server.sync()
        server.close()
        ramp, limited, dithering = findings()
    assert "gamma ramp" in ramp["message"] and "--gamma 1:1:1" in ramp["remedy"]
    assert "limited range" in limited["message"] and '--output DUMMY0 --set "Broadcast RGB" Full' in limited["remedy"]
    assert "dithering is on" in dithering["message"]


def test_scaling_and_too_few_bits():
    display = Display("DP-1", mode=Mode((1920, 1080), 60), transform="scaled")
    path = SignalPath(8, False, {"max bpc": "8", "Broadcast RGB": "Automatic", "dithering mode": "off"})
    television, scaling, screen, link = hazards(Intensity(bits=10), display, path)
    assert "may squeeze" in television[0] and "--transform none" in scaling[1]
    assert "DefaultDepth 30" in screen[1] and '"max bpc" 10' in link[1]
