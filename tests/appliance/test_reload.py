"""SIGHUP, and what it means for the saved state."""

import signal

from service_rig import Service, write_profile


def names(status):
    return [output["name"] for output in status["outputs"]]


def test_a_reload_mends_a_wrong_start_and_outranks_an_applied_profile_for_good(tmp_path):
    site = tmp_path / "site.toml"
    site.write_text("version = ")
    with Service(profile=site) as service:
        assert service.status()["profile"] is None
        write_profile(site, [("site", 8, 8)])
        service.process.send_signal(signal.SIGHUP)
        service.wait_for(lambda status: names(status) == ["site"] and status["frames"] and not status["problems"])

        service.dispctl("profile", "apply", write_profile(tmp_path / "trial.toml", [("trial", 8, 8)]))
        good = site.read_text()
        site.unlink()
        service.process.send_signal(signal.SIGHUP)
        status = service.wait_for(lambda status: status["problems"])
        assert "site.toml" in status["problems"][0]["cause"]
        assert (status["profile"], names(status)) == ("trial.toml", ["trial"])

        site.write_text(good)
        service.process.send_signal(signal.SIGHUP)
        service.wait_for(lambda status: status["profile"] == "site.toml" and not status["problems"])
        service.stop()
        service.start()
        assert names(service.status()) == ["site"]


def test_with_no_profile_argument_a_reload_keeps_the_applied_one(tmp_path):
    with Service(profile=write_profile(tmp_path / "site.toml")) as service:
        service.dispctl("profile", "apply", write_profile(tmp_path / "trial.toml"))
        service.stop()
        service.profile = None
        service.start()
        service.process.send_signal(signal.SIGHUP)
        service.dispctl("show", "builtin:demo")  # changes take turns, so a reload would be over
        assert service.status()["profile"] == "trial.toml"
