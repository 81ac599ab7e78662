"""How large content may be. Each limit is checked before the memory is taken."""

from pathlib import Path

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
MAX_SIDE = 16384  # of a texture, on every GPU that has OpenGL 4.5
MAX_TEXTURE_PIXELS = 4 * MAX_PIXELS
MAX_SAMPLES = 1 << 30  # in all the frames of a stack
MAX_VIDEO_PIXELS = 16384 * 8192

_BLOCK_BYTES = 1 << 20


def check_count(count: int, limit: int, things: str, remedy: str = "Simplify the model.") -> None:
    if count > limit:
        raise DispdError(f"it has {count:,} {things}, and the limit is {limit:,}", remedy)


def check_bytes(size: int) -> None:
    check_count(size, MAX_FILE_BYTES, "bytes", "Is it the right file?")


def check_marks(path: Path, mark: bytes) -> None:
    """For text that has a mark for each triangle at least. It is counted a block at a time, if it is long enough."""
    if path.stat().st_size > len(mark) * MAX_TRIANGLES:
        count, tail = 0, b""
        with path.open("rb") as file:
            while block := file.read(_BLOCK_BYTES):
                count, tail = count + (tail + block).count(mark), block[1 - len(mark) :]
        check_triangles(count)


def check_triangles(count: int) -> None:
    check_count(count, MAX_TRIANGLES, "triangles")


def check_vertices(count: int) -> None:
    check_count(count, MAX_VERTICES, "vertices")


def check_frame(width: int, height: int) -> None:
    check_count(width * height, MAX_VIDEO_PIXELS, "pixels in a frame", "Scale it down.")
