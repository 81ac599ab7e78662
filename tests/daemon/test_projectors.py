import numpy as np
from PIL import Image
from projector_rig import WALL, landings, named, projector, surface_file
from render_rig import write_profile
from service_rig import Service


def test_the_service_blends_projectors_and_reports_their_method(tmp_path):
    Image.fromarray(np.full((2, 2), 255, np.uint8)).save(tmp_path / "open.png")
    wall = surface_file(tmp_path, WALL)
    screens = [projector(wall, [x, 0, 3], [2 * x, 0, 0], mask="open.png") for x in (-0.4, 0.4)]
    with Service(write_profile(tmp_path, **named(screens))) as service, service.client() as client:
        client.scene().add("white", WALL.reshape(-1, 3), [(0, 1, 2), (3, 4, 5)], "white", unlit=True)
        service.wait_for(lambda status: {each["method"] for each in status["outputs"]} in ({"exact"}, {"two-pass"}))
        row, x = service.frames()["p0"][80, :, 1].astype(int), landings(screens[0], WALL)[80, :, 0]
    assert (row[x < -0.45] == 255).all() and (np.diff(row) <= 0).all() and row[-1] < 10
    assert abs(np.interp(0, x, row) - 188) < 4  # half the light
