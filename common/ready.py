"""The profiles that come with dispd."""

from pathlib import Path

from .errors import DispdError
from .text import suggestion

DEFAULT_PROFILE = "desk"


def ready_profiles() -> dict[str, Path]:
    from ..etc import profiles

    return {path.stem: path for path in sorted(Path(profiles.__file__).parent.glob("*.toml"))}


def profile_path(name: str) -> Path:
    """The file that a user means by a path or by a ready profile's name. A file of that name comes first."""
    path, ready = Path(name), ready_profiles()
    if path.is_file() or "/" in name or path.suffix == ".toml":
        return path
    if name in ready:
        return ready[name]
    raise DispdError(f'"{name}" is neither a file nor a ready profile', suggestion(name, ready))
