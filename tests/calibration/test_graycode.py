"""Gray codes, and photos of them that must be refused."""

import cv2
import numpy as np
import pytest
from PIL import Image

from dispd.calibration.graycode import decode, frame_count, pattern
from dispd.common.errors import DispdError
from dispd.drivers.cameras.photo import Photo

SIZE, FRAME, COUNT = (200, 120), (320, 240), 32
TO_PHOTO = np.array([[1.3, 0.1, 20], [-0.05, 1.35, 40], [2e-4, 1e-4, 1]])


def photos(blur=0.8, direct=1.0, bounce=0.05):
    random, result = np.random.default_rng(1), []
    for number in range(COUNT):
        slide = pattern(SIZE, number) / np.float32(255)
        light = direct * cv2.GaussianBlur(cv2.warpPerspective(slide, TO_PHOTO, FRAME), (0, 0), blur)
        light = 0.7 * (light + bounce * slide.mean() + 0.02)
        codes = 255 * light ** (1 / 2.2) + random.normal(0, 1.5, light.shape)
        result.append(Photo(f"{number}.jpg", codes.clip(0, 255).astype(np.uint8)))
    return result


def test_the_patterns_are_those_of_other_tools(shared):
    files = sorted((shared / "data/graycode/graycode_pattern").iterdir())
    assert len(files) == frame_count((1024, 768))
    for number, file in enumerate(files):
        assert np.array_equal(Image.open(file).convert("L"), pattern((1024, 768), number)), file.name


@pytest.mark.parametrize("faults", [{}, {"blur": 2.0}, {"bounce": 0.3}])
def test_each_pixel_finds_its_place(faults):
    places = decode(SIZE, photos(**faults).__getitem__).places
    pixels = np.stack(np.meshgrid(*map(np.arange, FRAME)), -1).astype(float)
    true = cv2.perspectiveTransform(pixels, np.linalg.inv(TO_PHOTO))
    inside = ((true > 3) & (true < np.subtract(SIZE, 4))).all(2)
    outside = ((true < -6) | (true > np.add(SIZE, 5))).any(2)
    assert (abs(places - true)[inside] < 1.5).mean() > 0.99 and np.isnan(places[outside]).all()


@pytest.mark.parametrize("bounce", [0, 0.3])
def test_a_projector_out_of_view_is_no_error(bounce):
    assert decode(SIZE, photos(direct=0, bounce=bounce).__getitem__) is None


ORDER = list(range(COUNT))
OUT_OF_STEP = {
    "one late": ORDER[-1:] + ORDER[:-1],
    "one early": ORDER[1:] + ORDER[:1],
    "two late": ORDER[-2:] + ORDER[:-2],
    "white twice": [*ORDER[:-1], 30],
    "one taken twice and one missed": ORDER[:7] + ORDER[6:20] + ORDER[21:],
    "a pattern and its inverse swapped": [*ORDER[:6], 7, 6, *ORDER[8:]],
    "two pairs swapped": [*ORDER[:20], 22, 23, 20, 21, *ORDER[24:]],
    "a pair twice": [*ORDER[:6], 4, 5, *ORDER[8:]],
}


@pytest.mark.parametrize("order", OUT_OF_STEP.values(), ids=OUT_OF_STEP)
def test_photos_out_of_step_are_refused(order):
    taken = photos()
    with pytest.raises(DispdError, match="out of step"):
        decode(SIZE, lambda number: taken[order[number]])


def test_blur_and_a_wrong_size_are_refused():
    with pytest.raises(DispdError, match="blurred"):
        decode(SIZE, photos(blur=6).__getitem__)
    with pytest.raises(DispdError, match="larger than 160×120"):
        decode((160, 120), photos().__getitem__)
