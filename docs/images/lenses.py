"""Makes the plots of lenses.md again, and prints its figures for ghosting. Run it with the venv's Python."""

import sys
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from dispd.drivers.outputs.egl import EglContext

IMAGES = Path(__file__).resolve().parent
sys.path.insert(0, str(IMAGES.parents[1] / "tests"))

import lens_rig  # noqa: E402

REMEDIES = {
    "none": {},
    "blend = 2": {"blend": 2},
    "crosstalk = 0.1, headroom = 0.13": {"crosstalk": 0.1, "headroom": 0.13},
    "max_disparity = 2": {"max_disparity": 2},
}


def plot_walk(folder):
    xs = np.linspace(-1, 1, 401)
    heads, bystander = np.array([[x, 0, lens_rig.DISTANCE] for x in xs]), np.array([0.25, 0, lens_rig.DISTANCE])
    figure = Figure((11, 5.4), layout="constrained")
    columns = figure.subplots(2, 4, sharex=True, sharey=True).T
    for axes, tracking in zip(columns, ("off", "perspective", "steer", "reassign"), strict=True):
        seen = lens_rig.walk(folder, tracking, heads, bystander)
        for plot, (left, right) in zip(axes, seen.transpose(1, 2, 0), strict=True):
            plot.fill_between(xs, -1.2, 1.2, right < left, color="#f6c9c4", linewidth=0, label="eyes see the repeat")
            plot.plot(xs, left, linewidth=1, label="left eye")
            plot.plot(xs, right, linewidth=1, label="right eye")
            plot.set_ylim(-1.2, 1.2)
        axes[0].set_title(f'tracking = "{tracking}"')
    columns[0, 0].set_ylabel("the walker's view is from (m)")
    columns[0, 1].set_ylabel("a bystander's is from (m)")
    columns[0, 1].legend(frameon=False)
    figure.supxlabel("where the walker's head is (m)", fontsize="medium")
    figure.savefig(IMAGES / "walk.png", dpi=90)


def plot_ghosts(folder):
    figure = Figure((7, 3), layout="constrained")
    plot = figure.subplots()
    for name, keys in REMEDIES.items():
        light = lens_rig.edge(folder, **keys)
        plot.plot(np.arange(len(light)) - np.argmax(light > 0.5), light, label=name)
        print("{}: ghost {:.1%}, {} pixels wide, contrast {:.0%}".format(name, *lens_rig.ghosting(light)))
    plot.set(xlim=(-40, 40), xlabel="pixels from the edge", ylabel="light seen")
    plot.legend(frameon=False, fontsize="small")
    figure.savefig(IMAGES / "ghosts.png", dpi=90)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, closing(EglContext()):
        plot_ghosts(Path(scratch))
        plot_walk(Path(scratch))
