"""Profiles, content and the pipeline, for the commands that work without a service."""

from collections.abc import Iterable, Sequence
from typing import Self

import click

from ..common.bundle import FolderBundle
from ..common.outputs import DEFAULT_REFRESH, DEFAULT_SIZE, Mode
from ..common.ready import profile_path
from ..common.text import printable
from ..daemon.profile import Profile, load_profile
from ..render.content.builtin import load_builtin
from ..render.content.formats import load_content
from ..render.content.model import Picture
from ..render.content.options import BUILTIN_PREFIX, ShowOptions
from ..render.content.video import VideoReader
from ..render.display import Display
from ..render.geometry import Array
from ..render.gpu.pipeline import Pipeline


def unattached(profile: Profile) -> Display:
    """The display as a headless service would run it."""
    modes = {each.name: Mode(each.size or DEFAULT_SIZE, each.refresh or DEFAULT_REFRESH) for each in profile.requests}
    return profile.display(modes)


def read_display(name: str) -> Display:
    profile = load_profile(FolderBundle(profile_path(name), allow_outside=True))
    _warn(profile.warnings)
    return unattached(profile)


class Showing:
    """A pipeline with its content. It plays a video by the time that it is asked to draw."""

    def __init__(
        self, display: Display, name: str, options: ShowOptions, allow_outside: bool = False, allow_urls: bool = False
    ) -> None:
        self.display, self.options = display, options
        if name.startswith(BUILTIN_PREFIX):
            self.content = load_builtin(name)
        else:
            self.content = load_content(FolderBundle(name, allow_outside, allow_urls), options)
        _warn(self.content.warnings)
        self._video = VideoReader(name) if isinstance(self.content, Picture) and self.content.video else None
        self._frame: object = None

    def __enter__(self) -> Self:
        """Needs a current context."""
        self.pipeline = Pipeline()
        self.pipeline.configure(self.display)
        self.pipeline.show(self.content, self.options)
        return self

    def __exit__(self, *exception: object) -> None:
        self.pipeline.close()
        if self._video:
            self._video.close()

    def draw(self, eye: Sequence[float] | Array, seconds: float, outputs: Iterable[str] | None = None) -> None:
        if self._video and (frame := self._video.frame_at(seconds)[0]) is not self._frame:
            self.pipeline.replace_picture(frame)
            self._frame = frame
        self.pipeline.draw(eye, seconds, outputs)

    @property
    def is_measuring(self) -> bool:
        return self.pipeline.is_measuring

    def touch(self) -> None:
        self.pipeline.touch()


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        click.echo(f"warning: {printable(warning)}", err=True)
