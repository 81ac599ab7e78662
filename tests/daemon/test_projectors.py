import numpy as np
from PIL import Image
from projector_rig import WALL, light_on, named, projector, surface_file
from render_rig import light_of, write_profile
from service_rig import Service


def test_the_service_blends_projectors_and_reports_their_method(tmp_path):
    Image.fromarray(np.full((2, 2), 255, np.uint8)).save(tmp_path / "open.png")
    wall = surface_file(tmp_path, WALL)
    screens = [projector(wall, [x, 0, 3], [2 * x, 0, 0], mask="open.png") for x in (-0.4, 0.4)]
    with Service(write_profile(tmp_path, **named(screens))) as service, service.client() as client:
        client.scene().add("white", WALL.reshape(-1, 3), [(0, 1, 2), (3, 4, 5)], "white", unlit=True)
        service.wait_for(lambda status: {each["method"] for each in status["outputs"]} in ({"exact"}, {"two-pass"}))
        frames = service.frames()
    line = np.outer(np.linspace(-1, 1, 200), [1, 0, 0])
    left, right = (light_on(line, screen, light_of(frames[f"p{k}"])) for k, screen in enumerate(screens))
    assert abs(left + right - 1).max() < 0.015 and 0.3 < left[100, 1] < 0.7
