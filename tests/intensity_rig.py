"""A simulated photometer in front of the pipeline, and the standards' formulas, written apart from dispd's."""

import numpy as np
from render_rig import code_of, light_of, make_display, panel, running

from dispd.render.content.model import Picture

STEP = 0.5 / 16 + 0.012  # of a code: what twelve bits of mixing may miss by


def blocks(folder, content, size, frames=4, zoom=2, output=None, **options):
    """(height, width, 3, samples): the codes that each pixel of a picture is shown with."""
    height, width = size
    output = {"mixing": "spatio-temporal", "refresh": 120} if output is None else output
    display = make_display(folder, [panel()], outputs=[output], size=(zoom * width, zoom * height))
    with running(display, content, zoom=zoom, **options) as pipeline:
        codes = []
        for _ in range(frames):
            pipeline.draw((0, 0, 1), 0)
            codes.append(pipeline.read_exact("out"))
    codes = np.array(codes).reshape(frames, height, zoom, width, zoom, 3)
    return codes.transpose(1, 3, 5, 0, 2, 4).reshape(height, width, 3, -1)


def seen(folder, picture, **options):
    """(height, width, 3): what a photometer finds on an sRGB panel with twelve bits of mixing, in 8-bit codes."""
    codes = blocks(folder, picture, picture.pixels.shape[:2], **options)
    return code_of(light_of(np.arange(256)).astype(np.float32)[codes].mean(-1))


def assert_shows(folder, picture, signal, within=STEP, **options):
    """`signal` is sRGB, from 0 to 1."""
    miss = abs(seen(folder, picture, **options) - 255 * np.atleast_3d(signal)).max()
    assert miss <= within, f"off by {miss:.3f} of a code"


def greys(signals):
    return Picture(np.rint(65535 * np.atleast_2d(signals)).astype(np.uint16)[..., None])


def gsdf(jnd):
    x = np.log(jnd)
    above = -1.3011877 + 8.0242636e-2 * x + 1.3646699e-1 * x**2 - 2.5468404e-2 * x**3 + 1.3635334e-3 * x**4
    below = 1 - 2.5840191e-2 * x - 1.0320229e-1 * x**2 + 2.874562e-2 * x**3 - 3.1978977e-3 * x**4 + 1.2992634e-4 * x**5
    return 10 ** (above / below)


def jnd(luminance):
    terms = 71.498068, 94.593053, 41.912053, 9.8247004, 0.28175407, -1.1878455, -0.18014349, 0.14710899, -0.017046845
    return sum(term * np.log10(luminance) ** power for power, term in enumerate(terms))


def contrast_error(luminances):
    """The worst interval of AAPM TG18's test."""
    wanted = gsdf(np.linspace(jnd(luminances[0]), jnd(luminances[-1]), len(luminances)))
    found, expected = (np.diff(each) / (each[1:] + each[:-1]) for each in (np.asarray(luminances), wanted))
    return abs(found / expected - 1).max()
