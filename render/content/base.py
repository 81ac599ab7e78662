"""What a content format provides, and the faults that all of them report."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ...common.bundle import Bundle
from ...common.errors import DispdError
from .model import Content
from .options import ShowOptions


@dataclass(frozen=True)
class Format:
    """`recognises` sees the start of a file and its whole length; `load` sees all of its bytes."""

    name: str
    suffixes: tuple[str, ...]
    recognises: Callable[[bytes, int], bool]
    load: Callable[[bytes, Bundle, ShowOptions], Content]
    picture: bool = False
    streamed: bool = False  # `load` sees only the start, and opens the file itself
    check_size: Callable[[bytes, Path], None] | None = None  # applies the limits before the whole file is read


def cut_short(detail: str) -> DispdError:
    return DispdError(f"the file is cut short: {detail}", "Copy or export it again.")


def malformed(cause: str) -> DispdError:
    return DispdError(cause, "Export it again from the program that made it.")


def needs_media(what: str, package: str) -> DispdError:
    return DispdError(f"{what} needs {package}, which is not installed", "Install it: pip install 'dispd[media]'.")


def no_surfaces() -> DispdError:
    return DispdError("it has no triangles, lines or points", "Export it again, with its geometry selected.")
