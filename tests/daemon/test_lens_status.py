from render_rig import SHEET, panel, write_profile


def test_status_names_the_way_that_views_are_drawn(service, client, tmp_path):
    assert service.status()["outputs"][0]["method"] is None
    client.apply_profile(write_profile(tmp_path, [panel(0.1, 0.075, lens=SHEET)], size=(100, 75)))
    client.show("builtin:demo")
    service.wait_for(lambda status: status["outputs"][0]["method"] in ("passes", "instanced", "geometry"))
    assert f"method    out: {service.status()['outputs'][0]['method']}" in service.dispctl("status").stdout
