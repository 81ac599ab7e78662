"""Profiles, content and the pipeline, for the commands that work without a service."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager

import click

from ..common.bundle import FolderBundle
from ..common.outputs import DEFAULT_REFRESH, DEFAULT_SIZE, Mode
from ..common.ready import profile_path
from ..common.text import printable
from ..daemon.profile import Profile, load_profile
from ..render.content.builtin import load_builtin
from ..render.content.formats import load_content
from ..render.content.model import Content
from ..render.content.options import BUILTIN_PREFIX, ShowOptions
from ..render.display import Display
from ..render.gpu.pipeline import Pipeline


def unattached(profile: Profile) -> Display:
    """The display as a headless service would run it."""
    modes = {each.name: Mode(each.size or DEFAULT_SIZE, each.refresh or DEFAULT_REFRESH) for each in profile.requests}
    return profile.display(modes)


def read_display(name: str) -> Display:
    profile = load_profile(FolderBundle(profile_path(name), allow_outside=True))
    _warn(profile.warnings)
    return unattached(profile)


def read_content(name: str, options: ShowOptions, allow_outside: bool = False) -> Content:
    if name.startswith(BUILTIN_PREFIX):
        return load_builtin(name)
    content = load_content(FolderBundle(name, allow_outside), options)
    _warn(content.warnings)
    return content


@contextmanager
def showing(display: Display, content: Content, options: ShowOptions) -> Iterator[Pipeline]:
    """Needs a current context."""
    with closing(Pipeline()) as pipeline:
        pipeline.configure(display)
        pipeline.show(content, options)
        yield pipeline


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        click.echo(f"warning: {printable(warning)}", err=True)
