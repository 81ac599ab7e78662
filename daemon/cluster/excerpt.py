"""On a node: keeps the pipeline's copy of a scene up to date with its share."""

from collections.abc import Callable, Generator

from ...render.content.model import Scene
from ...render.content.options import ShowOptions
from ...render.gpu.pipeline import Pipeline
from .background import in_background
from .outline import Outline
from .parcels import Parcel, Update
from .share import Share


class ShownShare:
    def __init__(self, pipeline: Pipeline, outline: Outline, options: ShowOptions) -> None:
        self._pipeline, self._options = pipeline, options
        self.share = Share(outline)
        self.layouts = 0

    def load(
        self, update: Update | None, common: Parcel | None, may_show: Callable[[], bool]
    ) -> Generator[None, None, None]:
        def lay_out() -> Scene:
            if update:
                self.share.take(update, common)
            return self.share.scene()

        yield from self._pipeline.load((yield from in_background(lay_out)), self._options, may_show)

    def follow(self, update: Update, common: Parcel | None) -> None:
        self.share.take(update, common)
        if self.share.needs_layout():
            self.layouts += 1
            self._pipeline.show(self.share.scene(), self._options)
        for patch in self.share.patches():
            self._pipeline.overwrite(*patch)
        self._pipeline.touch()
