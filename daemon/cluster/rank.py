"""What mpiexec starts: `rank DEADLINE HANG_SECONDS`, then `head SOCKET` or `node NAME`."""

import contextlib
import logging
import os
import signal
import socket
import sys
import time
import traceback
from typing import TYPE_CHECKING, NoReturn

import msgspec

from ...common.errors import DispdError
from ..journal import start_logging
from ..messages import Dying, Open
from ..parent import Parent, end_with_parent

if TYPE_CHECKING:
    from .post import Post
    from .vigil import Vigil

_SWITCH_SECONDS = 0.0005  # the post's thread must not wait long for the interpreter
_LINGER = 4  # deadlines

log = logging.getLogger(__name__)


def main() -> NoReturn:
    end_with_parent()
    start_logging(in_child=True)
    sys.setswitchinterval(_SWITCH_SECONDS)
    deadline, hang_seconds, role, detail = float(sys.argv[1]), float(sys.argv[2]), *sys.argv[3:]
    try:
        if role == "head":
            _head(deadline, hang_seconds, detail)
        else:
            _node(deadline, hang_seconds)
    except Exception:
        log.exception("%s %s has failed", role, detail)
    finally:
        os._exit(1)  # MPI_Finalize would wait for ranks that are gone


def _head(deadline: float, hang_seconds: float, address: str) -> None:
    from ..shared_block import SharedBlock
    from .crew import Lost
    from .head import HeadLoop
    from .post import Post

    post = Post(deadline)
    connection = socket.socket(socket.AF_UNIX)
    try:
        connection.connect(f"\0{address}")
        parent = Parent(connection)
        try:
            message = parent.receive()
            request = msgspec.convert(message.body, Open)
            loop = HeadLoop(parent, SharedBlock(message.fds[0]), post, request.nodes, hang_seconds)
            loop.open(request)
            loop.run()
        except Lost as lost:
            parent.send(Dying(lost.fault.cause, lost.fault.remedy, nodes=[node.name for node in lost.nodes]))
        except Exception as error:
            cause = f"the wall's head failed ({type(error).__name__}: {error})"
            parent.send(Dying(cause, "See the service's log.", traceback.format_exc()))
    finally:
        os.kill(os.getppid(), signal.SIGTERM)  # mpiexec ends the nodes, even if the service is gone


def _node(deadline: float, hang_seconds: float) -> None:
    # Slow imports come before MPI starts, and with it the deadlines. A fault among them is met again, and told, later.
    with contextlib.suppress(DispdError):
        from ...common import opengl  # noqa: F401
    from .notes import Leaving
    from .post import HEAD, Broken, Post
    from .vigil import Vigil

    with contextlib.suppress(DispdError):
        from . import node  # noqa: F401
    vigil = Vigil(deadline, hang_seconds)
    post = Post(deadline, vigil.look)
    try:
        _draw(post, vigil)
    except Broken as broken:
        if HEAD in broken.ranks:
            return
    except Exception as error:
        fault = getattr(error, "error", error)  # lost outputs carry theirs
        if not isinstance(fault, DispdError):
            log.exception("a node has failed")
            fault = DispdError(f"{type(error).__name__}: {error}", "See the service's log.")
        post.send({HEAD: msgspec.msgpack.encode(Leaving((f"cannot draw: {fault.cause}", fault.remedy)))})
    time.sleep(_LINGER * deadline)  # the head is about to end the job, and must not take this rank for the cause


def _draw(post: "Post", vigil: "Vigil") -> NoReturn:
    from ...drivers.outputs.backends import open_outputs
    from .node import NodeLoop
    from .notes import Start

    while not (letter := post.take(1.0)):
        with vigil.prompt():  # a sign of life
            pass
    start = msgspec.msgpack.decode(letter.note, type=Start)
    NodeLoop(post, vigil, start.node, open_outputs(start.headless, start.seats)).run()


if __name__ == "__main__":
    main()
