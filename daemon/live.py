"""Content that a client feeds: a scene of nodes, or a stream of frames. It is never saved."""

import asyncio
import contextlib
import dataclasses
import fcntl
import os

import numpy as np

from ..client import replies
from ..client.wire import MAX_GROUP_BYTES, MAX_GROUP_CHANGES, MAX_RING_BYTES
from ..common.errors import DispdError
from ..render.content import pack
from ..render.content.layout import laid_out
from ..render.content.limits import check_count, check_frame
from ..render.content.model import Picture
from ..render.content.options import ShowOptions
from .acts import NodesAct, StreamAct
from .changes import Change
from .director import Director
from .messages import Point, Refresh, Ring
from .node_memory import NodeMemory
from .nodes import Nodes, Step, read_step
from .programme import Programme


class LiveScene(Programme):
    """`box` is what is fitted into the stage, if the options say so."""

    def __init__(self, name: str, options: ShowOptions, box: tuple[Point, Point]) -> None:
        self._box, self._nodes = box, Nodes()
        self._memory = NodeMemory(self._nodes, *box)
        self._held: list[Step] = []
        self._updates = 0
        super().__init__(name, NodesAct(name, options, self._memory.fds))

    def live_status(self) -> replies.Live:
        return {"kind": "scene", "updates": self._updates, "nodes": len(self._nodes)}

    def hold(self, changes: list[Change], fd: int | None) -> None:
        """Adds changes to the group that `commit` shows. A fault drops the group. It blocks."""
        held, self._held = self._held, []
        group = [*(step.change for step in held), *changes]
        check_count(len(group), MAX_GROUP_CHANGES, "changes in one group", "Name many nodes in one change.")
        check_count(sum(change.size for change in group), MAX_GROUP_BYTES, "bytes in one group", "Send less at once.")
        self._held = held + [read_step(change, fd) for change in changes]

    async def commit(self, director: Director) -> bool:
        """Shows the group in one frame, or none of it, and says whether that is on a screen."""
        steps, self._held = self._held, []
        nodes = await asyncio.to_thread(self._nodes.after, steps)
        if nodes.is_rebuilt:
            return await self._rebuild(nodes, director)
        news = await asyncio.to_thread(self._memory.update, nodes)
        self._nodes, self._updates = nodes, self._updates + 1
        return await director.refresh(news)

    async def _rebuild(self, nodes: Nodes, director: Director) -> bool:
        memory = await asyncio.to_thread(NodeMemory, nodes, *self._box)
        unused = act = NodesAct(self.name, self.act.options, memory.fds)
        act.clock = self.act.clock
        try:
            on_screen = await director.change_act(act)
            assert isinstance(self.act, NodesAct)
            unused, self.act = self.act, act
        finally:
            await unused.close()
        self._nodes, self._memory, self._updates = nodes, memory, self._updates + 1
        return on_screen


class LiveStream(Programme):
    """`fd` is the ring, sealed so that the client cannot shrink it under the renderer."""

    act: StreamAct

    def __init__(self, name: str, options: ShowOptions, ring: Ring) -> None:
        check_frame(ring.width, ring.height)
        check_count(ring.size, MAX_RING_BYTES, "bytes in its ring", "Use fewer buffers, or smaller frames.")
        blank = np.broadcast_to(np.uint8(0), (ring.height, ring.width, 3))
        picture = laid_out(Picture(blank), name, options, None)
        with contextlib.ExitStack() as undo:
            undo.callback(os.close, packed := os.memfd_create("dispd-packed"))
            pack.dump(dataclasses.replace(picture, pixels=blank[:0]), packed)
            self.fd = os.memfd_create("dispd-stream", os.MFD_CLOEXEC | os.MFD_ALLOW_SEALING)
            undo.callback(os.close, self.fd)
            os.ftruncate(self.fd, ring.size)
            fcntl.fcntl(self.fd, fcntl.F_ADD_SEALS, fcntl.F_SEAL_SHRINK | fcntl.F_SEAL_GROW | fcntl.F_SEAL_SEAL)
            undo.pop_all()
        self._updates = 0
        super().__init__(name, StreamAct(name, options, [packed, self.fd], picture.warnings, ring))

    def live_status(self) -> replies.Live:
        return {"kind": "stream", "updates": self._updates, "nodes": None}

    async def present(self, slot: int, director: Director) -> bool:
        if slot >= self.act.ring.slots:
            raise DispdError(f"there is no slot {slot} in a ring of {self.act.ring.slots}", "Count slots from 0.")
        self.act.slot, self._updates = slot, self._updates + 1
        return await director.refresh(Refresh(slot))
