"""Projectors for tests, and where their pixels land by ray tracing."""

import numpy as np
from render_rig import light_of

SIZE = 200, 150


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def quads(*corners):
    corners = np.array(corners, float)
    return np.concatenate([corners[:, :3], corners[:, [0, 2, 3]]])


WALL = quads([[-6, -4, 0], [6, -4, 0], [6, 4, 0], [-6, 4, 0]])
CORNER = quads(
    [[0, 0, 0], [4, 0, 0], [4, 4, 0], [0, 4, 0]],
    [[0, 0, 4], [0, 0, 0], [0, 4, 0], [0, 4, 4]],
    [[0, 0, 4], [4, 0, 4], [4, 0, 0], [0, 0, 0]],
)
BOARD = quads([[-0.2, -0.3, 1], [0.2, -0.3, 1], [0.2, 0.3, 1], [-0.2, 0.3, 1]])  # stands before the wall


def surface_file(folder, triangles, name="surface.obj"):
    lines = ["v {} {} {}".format(*point) for point in np.reshape(triangles, (-1, 3))]
    lines += [f"f {3 * k + 1} {3 * k + 2} {3 * k + 3}" for k in range(len(triangles))]
    (folder / name).write_text("\n".join(lines) + "\n")
    return name


def projector(surface, position, look_at, **more):
    lens = {"focal": [260.0, 250.0], "principal": [97.0, 80.0]}
    return {"kind": "projector", "surface": surface, "position": position, "look_at": look_at, **lens, **more}


def axes_of(screen):
    ahead = unit(np.subtract(screen["look_at"], screen["position"]))
    right = unit(np.cross(ahead, screen.get("up", [0, 1, 0])))
    return np.array([-right if screen.get("mirror") else right, np.cross(ahead, right), ahead])


def rays_of(screen, size=SIZE, within=(0.5, 0.5)):
    """OpenCV's undistortion, by its own fixed-point iteration. `within` is the place in each pixel."""
    row, column = np.mgrid[: size[1], : size[0]] - 0.5
    (fx, fy), (cx, cy) = screen["focal"], screen["principal"]
    x, y = bent = (column + within[0] - cx) / fx, (row + within[1] - cy) / fy
    k1, k2, p1, p2, k3 = screen.get("distortion", [0] * 5)
    for _ in range(25):
        r2 = x * x + y * y
        shift = 2 * p1 * x * y + p2 * (r2 + 2 * x * x), p1 * (r2 + 2 * y * y) + 2 * p2 * x * y
        x, y = np.subtract(bent, shift) / (1 + k1 * r2 + k2 * r2**2 + k3 * r2**3)
    return np.stack([x, y, np.ones_like(x)], axis=-1) @ axes_of(screen)


def first_hits(origin, rays, triangles):
    """The point and the number of the first triangle on each ray; NaN and −1 for none."""
    nearest, which = np.full(rays.shape[:-1], np.inf), np.full(rays.shape[:-1], -1)
    for number, corners in enumerate(np.asarray(triangles) - origin):
        shares = rays @ np.linalg.inv(corners)
        with np.errstate(all="ignore"):
            reach = 1 / shares.sum(-1)
        hit = (shares >= -1e-12).all(-1) & (reach < nearest)
        nearest[hit], which[hit] = reach[hit], number
    return origin + rays * np.where(which < 0, np.nan, nearest)[..., None], which


def landings(screen, triangles, size=SIZE, within=(0.5, 0.5)):
    return first_hits(screen["position"], rays_of(screen, size, within), triangles)[0]


def seen(eye, places, triangles, colours):
    """The light of the scene on the ray through each place."""
    return np.vstack([colours, [0, 0, 0]])[first_hits(eye, places - eye, triangles)[1]]


def light_on(points, screen, signal, triangles=WALL):
    """What a projector without distortion gives at points of the surface, from its signal in linear light."""
    local = (points - screen["position"]) @ axes_of(screen).T
    pixels = local[..., :2] / local[..., 2:] * screen["focal"] + screen["principal"]
    size = np.array(signal.shape[1::-1])
    reached = ((pixels > -0.5) & (pixels < size - 0.5)).all(-1)
    hits = first_hits(screen["position"], points - screen["position"], triangles)[0]
    reached &= np.linalg.norm(hits - points, axis=-1) < 1e-6
    first = np.floor(pixels).astype(int)
    light = 0
    for corner in ([0, 0], [0, 1], [1, 0], [1, 1]):
        column, row = np.moveaxis((first + corner).clip(0, size - 1), -1, 0)
        light = light + signal[row, column] * (1 - abs(pixels - first - corner)).prod(-1, keepdims=True)
    return light * reached[..., None]


def share_unlike(codes, light):
    """Of the lit pixels, those that are far off."""
    lit = light.any(-1).sum()
    assert lit > 1500, "too little is lit to judge"
    return (abs(light_of(codes) - light) > 0.6).any(-1).sum() / lit


def named(screens):
    """Keywords for make_display that give each screen an output of its own: p0, p1 and so on."""
    outputs = [{"name": f"p{number}"} for number in range(len(screens))]
    screens = [screen | {"output": output["name"]} for screen, output in zip(screens, outputs, strict=True)]
    return {"screens": screens, "outputs": outputs, "size": SIZE}
