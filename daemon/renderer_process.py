"""The renderer process: the only one that calls GL. It may die at any moment, and the service starts another."""

import contextlib
import sys
import traceback

import msgspec

from ..common.errors import DispdError
from .journal import start_logging
from .messages import Done, Dying, Open
from .parent import Parent
from .shared_block import SharedBlock

_INSTALL_GL = "Install the GPU's driver, or Mesa: the packages libegl1, libgl1 and libgl1-mesa-dri."


def main() -> None:
    parent = Parent()
    start_logging(in_child=True)
    try:
        _render(parent)
    except DispdError as error:
        parent.send(Dying(error.cause, error.remedy))
    except Exception as error:
        cause = f"the renderer failed ({type(error).__name__}: {error})"
        parent.send(Dying(cause, "See the service's log.", traceback.format_exc()))
    sys.exit(1)


def _render(parent: Parent) -> None:
    try:
        from ..common import opengl  # noqa: F401
    except (ImportError, AttributeError, OSError) as error:  # PyOpenGL raises each of them for a missing library
        raise DispdError(f"cannot load OpenGL ({error})", _INSTALL_GL) from None
    from ..drivers.outputs.backends import open_outputs
    from ..render.gpu.pipeline import Pipeline
    from .binding import OutputsLost
    from .frame_loop import FrameLoop

    message = parent.receive()
    request = msgspec.convert(message.body, Open)
    with contextlib.closing(open_outputs(request.headless, request.seats)) as outputs:
        loop = FrameLoop(parent, SharedBlock(message.fds[0]), outputs, Pipeline())
        parent.send(Done(id=request.id))
        try:
            loop.run()
        except OutputsLost as lost:
            raise lost.error from None


if __name__ == "__main__":
    main()
