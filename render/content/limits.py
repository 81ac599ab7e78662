"""How large content may be. Each limit is checked before the memory is taken."""

from ...common.errors import DispdError

MAX_FILE_BYTES = 4 << 30
MAX_VIDEO_BYTES = 1 << 40
MAX_TRIANGLES = 30_000_000
MAX_VERTICES = 3 * MAX_TRIANGLES
MAX_POINTS = MAX_VERTICES
MAX_SHOWN_POINTS = 4_000_000
MAX_CONCAVE_CORNERS = 10_000
MAX_JSON_OBJECTS = 10_000_000
MAX_NODES = 1_000_000
MAX_PIECES = 1_000_000
MAX_DEPTH = 1024
MAX_JOINTS = 65_536
MAX_MORPH_OFFSETS = 64_000_000
MAX_MORPH_WEIGHTS = 1_000_000
MAX_KEYS = 20_000_000
MAX_PIXELS = 16384 * 16384
MAX_TEXTURE_PIXELS = 4 * MAX_PIXELS
MAX_VIDEO_PIXELS = 16384 * 8192


def check_count(count: int, limit: int, things: str, remedy: str = "Simplify the model.") -> None:
    if count > limit:
        raise DispdError(f"it has {count:,} {things}, and the limit is {limit:,}", remedy)


def check_triangles(count: int) -> None:
    check_count(count, MAX_TRIANGLES, "triangles")


def check_vertices(count: int) -> None:
    check_count(count, MAX_VERTICES, "vertices")


def check_frame(width: int, height: int) -> None:
    check_count(width * height, MAX_VIDEO_PIXELS, "pixels in a frame", "Scale it down.")
