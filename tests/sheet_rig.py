"""Photos through a lenticular sheet, by the profile's formula. It shares no code with the simulated camera."""

import cv2
import numpy as np
from calibration_rig import view_of

PIXEL = 0.27e-3
NEAR_AND_FAR = (-0.4, 0.2, 1), (0.4, -0.2, 1), (0.15, 0.4, 1.5), (-0.2, -0.35, 1.2), (0.5, 0.2, 1.35), (-0.5, 0, 1.5)


def lenses_off(lens, size, eye):
    """(rows, columns, 3): how many lenses each sub-pixel lies beside the one that shows it to the eye."""
    stripes = np.array([-1, 0, 1]) / (-3 if lens.get("subpixels") == "bgr" else 3)
    x = (np.arange(size[0])[:, None] + stripes + 0.5 - size[0] / 2) * PIXEL
    y = (size[1] / 2 - 0.5 - np.arange(size[1]))[:, None, None] * PIXEL
    x, y = (1000 * at + (to - at) * lens["thickness_mm"] / eye[2] for at, to in ((x, eye[0]), (y, eye[1])))
    turn = np.radians(lens["angle"])
    across, up = (x - lens["shift_mm"]) * np.cos(turn) / lens["pitch_mm"], y * np.sin(turn) / lens["pitch_mm"]
    lenses = (across % 1).astype("f") + (up % 1).astype("f")
    return lenses - lenses.round()


def views_for(lens, size, viewer, count):
    """(rows, columns, 3): the view whose eye sees each sub-pixel best."""
    spacing = lens["pitch_mm"] * viewer[2] / (count * lens["thickness_mm"] * np.cos(np.radians(lens["angle"])))
    eyes = np.add(viewer, np.outer(np.arange(count) - (count - 1) / 2, [spacing, 0, 0]))
    return np.argmin([abs(lenses_off(lens, size, eye)) for eye in eyes], 0)


def matrix_of(frame):
    return np.array([[0.8 * frame[0], 0, frame[0] / 2 - 3], [0, 0.8 * frame[0], frame[1] / 2 + 2], [0, 0, 1]])


def photo_through(lens, codes, place, frame, seed=0, blur=0.7):
    """RGB. `place` is in the least distance from which the panel fits into the `frame`. With no lens, it is bare."""
    size, matrix = codes.shape[1::-1], matrix_of(frame)
    half = np.multiply(size, PIXEL / 2)
    eye = np.multiply(place, 2.4 * (half * matrix[0, 0] / frame).max())
    light = codes.astype("f") / 255
    if lens:  # its spot, and a sub-pixel's own width and height
        turn = np.radians(lens["angle"])
        spot = float(np.hypot(0.05, np.hypot(np.cos(turn) / 3, np.sin(turn)) * 1000 * PIXEL / lens["pitch_mm"] / 3))
        light *= np.exp(-((lenses_off(lens, size, eye) / spot) ** 2) / 2) * (0.3 / spot)
    turn, shift = view_of(eye)
    to_panel = np.array([[PIXEL, 0, PIXEL / 2 - half[0]], [0, -PIXEL, half[1] - PIXEL / 2], [0, 0, 1]])
    twice = np.array([[2, 0, 0.5], [0, 2, 0.5], [0, 0, 1]])
    mapping = twice @ matrix @ np.c_[turn[:, :2], shift] @ to_panel
    large = cv2.warpPerspective(cv2.GaussianBlur(light, (0, 0), 0.5), mapping, (2 * frame[0], 2 * frame[1]))
    image = cv2.GaussianBlur(cv2.resize(large, frame, interpolation=cv2.INTER_AREA), (0, 0), blur) + 0.02
    noise = 2 * np.random.default_rng(seed).standard_normal(image.shape, "f")
    return (255 * cv2.pow(image, 1 / 2.3) + noise).clip(0, 255).astype(np.uint8)


def panel_profile(path, size, viewer, lenses, pitch=0.0):
    """A row of panels, `pitch` apart, each with its text for a lens or none."""
    text, (x, y) = f"version = 1\n[viewer]\nposition = {list(viewer)}\n", np.multiply(size, PIXEL / 2).tolist()
    for number, lens in enumerate(lenses):
        middle = number * pitch
        text += f'[[output]]\nname = "p{number}"\nsize = {list(size)}\n'
        text += f'[[screen]]  # by the door\nkind = "panel"\noutput = "p{number}"\n'
        text += f"lower_left = [{middle - x}, {-y}, 0]\nlower_right = [{middle + x}, {-y}, 0]\n"
        text += f"upper_left = [{middle - x}, {y}, 0]\n" + f"lens = {{ {lens} }}\n" * bool(lens)
    path.write_text(text)
    return path
