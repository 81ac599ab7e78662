"""PJLink from inside the real unit."""

from service_rig import until


def test_the_sandboxed_service_switches_a_projector_on_and_off(box):
    box.run("sh", "-c", "dispctl emulate pjlink --password secret >/dev/null 2>&1 &")  # it ends with the box
    with box.profile.open("a") as profile:
        profile.write('[[pjlink]]\naddress = "127.0.0.1"\npassword = "secret"\n')
    box.run("systemctl", "start", "dispd.service")
    until(lambda: '"power": "on"' in box.run("dispctl", "power", "--json").stdout, 60, "the projector")
    box.run("systemctl", "stop", "dispd.service")
    until(lambda: "127.0.0.1: switched off" in box.run("journalctl").stdout, what="the log")
    assert "secret" not in box.run("journalctl", "-o", "verbose").stdout
