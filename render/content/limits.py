"""How large content may be. Each limit is checked before the memory is taken."""

from ...common.errors import DispdError

MAX_FILE_BYTES = 4 << 30
MAX_TRIANGLES = 30_000_000
MAX_VERTICES = 3 * MAX_TRIANGLES
MAX_PIXELS = 16384 * 16384


def check_triangles(count: int) -> None:
    if count > MAX_TRIANGLES:
        raise DispdError(f"it has {count:,} triangles, and the limit is {MAX_TRIANGLES:,}", "Simplify the model.")


def check_vertices(count: int) -> None:
    if count > MAX_VERTICES:
        raise DispdError(f"it has {count:,} vertices, and the limit is {MAX_VERTICES:,}", "Simplify the model.")
