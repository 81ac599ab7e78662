"""What a live scene costs the render thread."""

import json
import os
import statistics
import time
from contextlib import ExitStack, closing

import msgspec
import numpy as np

from ...client.wire import encode
from ...common.opengl import GL
from ...daemon.changes import Change
from ...daemon.clock import Clock
from ...daemon.feeds import NodesFeed
from ...daemon.messages import Done, RendererRequest
from ...daemon.node_memory import NodeMemory
from ...daemon.nodes import Nodes, Step
from ...render.content import pack
from ...render.content.options import ShowOptions
from ...render.display import Display
from ...render.gpu.objects import Store, write_buffer
from ...render.gpu.pipeline import Pipeline
from .timing import Row, eye_at

_CORNERS = 0.04 * np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]], np.float32)
_FACES = np.array([[0, 1, 2], [0, 3, 1], [0, 2, 3], [1, 3, 2]], np.uint32)


def moving_nodes_row(display: Display, count: int, frames: int) -> Row:
    """From the service's message to the posed scene and the answer, through the renderer's own code.

    The time is this thread's on the processor: a software driver's workers, which stand for the GPU, are left out.
    """
    names = [str(number) for number in range(count)]
    nodes = Nodes().after([Step(Change("add", [name]), {"vertices": _CORNERS, "triangles": _FACES}) for name in names])
    memory = NodeMemory(nodes, (-1, -1, -1), (1, 1, 1))
    random = np.random.default_rng(0)
    shared, singly = [], []
    with ExitStack() as stack:
        for fd in memory.fds:
            stack.callback(os.close, fd)
        pipeline = stack.enter_context(closing(Pipeline()))
        buffer = stack.enter_context(closing(Store())).buffer(64 * count)
        pipeline.configure(display)
        feed = NodesFeed(pipeline, Clock(), memory.fds[1], pack.load(memory.fds[0]))
        for _ in feed.load(pack.load(memory.fds[0]), ShowOptions()):
            pass
        for frame in range(frames + 1):
            pose = {"position": random.uniform(-1, 1, (count, 3)), "rotation": random.normal(size=(count, 4))}
            nodes = nodes.after([Step(Change("move", names), pose)])
            message, eye = encode(msgspec.to_builtins(memory.update(nodes))), eye_at(display, frame)

            start = time.thread_time()
            feed.refresh(msgspec.convert(json.loads(message[:-1]), RendererRequest))
            pipeline.advance(eye, feed.advance(0.0))
            encode(msgspec.to_builtins(Done()))
            shared.append(time.thread_time() - start)
            pipeline.draw(eye, 0.0)
            GL.glFinish()

            matrices, start = nodes.matrices()[:count], time.thread_time()
            for number, matrix in enumerate(matrices):
                write_buffer(buffer, matrix, 64 * number)
            singly.append(time.thread_time() - start)
    ms, baseline_ms = (1000 * statistics.median(times[1:]) for times in (shared, singly))
    case = f"the render thread's Python to move {count:,} nodes (aim: under 1 ms)"
    return Row(case, ms, "an upload for each node", baseline_ms, baseline_ms / ms)
