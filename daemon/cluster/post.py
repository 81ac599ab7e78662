"""A rank's use of MPI. One thread makes every call and never blocks in one, so each wait has a deadline, transfers
go on while frames are drawn, and signs of life do not depend on how long a frame takes.

Rank 0 is the head. Letters keep their order within a lane, and each lane has its own broadcasts, so that a large load
does not hold up the frames.
"""

import contextlib
import functools
import os
import select
import struct
import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import mpi4py
import numpy as np

from .sockets import Sockets

mpi4py.rc(initialize=False, finalize=False)  # a rank is always ended from outside, or by a failure
from mpi4py import MPI  # noqa: E402

HEAD = 0
FRAMES, LOADS = 0, 1

_PULSE, _ENVELOPES = 2, 3  # a lane for signs of life, and the tag of all envelopes
_UNWRITTEN = 255  # in place of a lane, until an envelope has come
_HEADER = struct.Struct("<BQQ")  # the lane, the length of the note, and that of what is broadcast with it
_INLINE = 4096  # bytes of a note that fit in its envelope
_CHUNK = 1 << 30  # MPI counts in 31 bits
_BUSY_SECONDS = 0.001  # between tests while a transfer or a barrier is under way, unless a socket speaks first
_PULSES = 5  # in one deadline
_SLOWEST_LINK = 5e6  # bytes a second: signs of life queue behind a transfer
_HEAD_PATIENCE = 3  # deadlines; it is the head that decides who has failed


class Letter(NamedTuple):
    source: int
    note: memoryview
    common: memoryview


class Broken(Exception):
    """The job cannot go on. `ranks` are those to blame, if that is known."""

    def __init__(self, ranks: Iterable[int], how: str) -> None:
        super().__init__(how)
        self.ranks, self.how = sorted(ranks), how


class Post:
    """`watch` is called now and then on the thread, and may send."""

    def __init__(self, deadline: float, watch: Callable[["Post"], None] = lambda post: None) -> None:
        MPI.Init_thread(MPI.THREAD_SERIALIZED)  # after all imports, since the waits that follow spin
        world = MPI.COMM_WORLD
        self.rank = world.rank
        self._deadline, self._watch = deadline, watch
        self._lanes = [world.Dup(), world.Dup()]
        self._nodes = world.Split(self.rank != HEAD, self.rank)  # the head may be culling when the nodes swap
        self._peers = range(1, world.size) if self.rank == HEAD else range(1)
        self._connect()
        self._bell, self._doorbell = os.eventfd(0), os.eventfd(0, os.EFD_NONBLOCK)
        self._sockets = Sockets(self._bell)
        self._errands: deque[Callable[[], None]] = deque()
        self._letters: deque[Letter] = deque()
        self._sending: list[Any] = []
        self._arriving: dict[tuple[int, int], deque[tuple[list[Any], Letter]]] = defaultdict(deque)
        self._barrier: Any = None
        self._passed = threading.Event()
        self._broken: Broken | None = None
        self._heard = dict.fromkeys(self._peers, time.monotonic())
        self._quiet = set(self._peers)  # those that were sent nothing since the last round of signs of life
        threading.Thread(target=self._run, name="post", daemon=True).start()

    def fileno(self) -> int:
        """Readable when `take` may have something."""
        return self._doorbell

    @property
    def sent_bytes(self) -> int:
        return self._sockets.sent()

    def send(self, notes: Mapping[int, bytes], common: bytes = b"", lane: int = FRAMES) -> None:
        """A note for each of some ranks. Only the head sends a `common` part, and then a note to all."""
        self._ask(functools.partial(self._send, notes, common, lane))

    def take(self, timeout: float = 0.0) -> Letter | None:
        """Raises Broken once all that came before has been taken."""
        if not self._letters and not self._broken:
            with contextlib.suppress(BlockingIOError):
                os.eventfd_read(self._doorbell)
            if timeout and not self._letters and not self._broken:
                select.select([self._doorbell], [], [], timeout)
        if self._letters:
            return self._letters.popleft()
        if self._broken:
            raise self._broken
        return None

    def barrier(self, timeout: float) -> None:
        """Among the nodes. Raises Broken."""
        self._passed.clear()
        self._ask(self._enter_barrier)
        if not self._broken and not self._passed.wait(timeout):
            raise Broken((), f"the other nodes did not reach a swap within {timeout:g} s")
        if self._broken:
            raise self._broken

    def _ask(self, errand: Callable[[], None]) -> None:
        self._errands.append(errand)
        os.eventfd_write(self._bell, 1)

    def _connect(self) -> None:
        """Open MPI opens a socket when it is first used."""
        world = MPI.COMM_WORLD
        for peer in self._peers:
            world.Sendrecv(b"", peer, _ENVELOPES, bytearray(), peer, _ENVELOPES)
        for lane in self._lanes:
            lane.Ibcast(bytearray(1), HEAD).Wait()
        self._nodes.Ibarrier().Wait()
        world.Barrier()

    def _run(self) -> None:
        try:
            self._serve()
        except MPI.Exception as error:
            self._broken = self._blame(error)
        except Broken as broken:
            self._broken = broken
        except Exception as error:
            self._broken = Broken([self.rank], f"cannot go on ({type(error).__name__}: {error})")
        self._passed.set()
        os.eventfd_write(self._doorbell, 1)

    def _serve(self) -> None:
        envelope, status = bytearray(_HEADER.size + _INLINE), MPI.Status()
        source = MPI.ANY_SOURCE if self.rank == HEAD else HEAD

        def listen() -> MPI.Request:
            envelope[0] = _UNWRITTEN
            return MPI.COMM_WORLD.Irecv(envelope, source, _ENVELOPES)

        listening, has_spoken = listen(), False
        pulsed_at, pause = time.monotonic(), min(self._deadline / _PULSES, 1.0)
        while True:
            while self._errands:
                self._errands.popleft()()
            is_busy = self._advance()
            # Last, since any test may empty the sockets, and nothing would then wake this thread for an envelope.
            if listening.Test(status):
                self._open(status.source, envelope)
                listening, wait = listen(), 0.0
            elif envelope[0] != _UNWRITTEN or (is_busy and has_spoken):
                wait = 0.0  # the test that reads a message may leave it to the next one to say so
            else:
                wait = _BUSY_SECONDS if is_busy else pause
            has_spoken = False
            if (elapsed := time.monotonic() - pulsed_at) >= pause:
                self._pulse(overslept=elapsed - pause)
                pulsed_at += elapsed
            elif wait:
                has_spoken = self._sockets.wait(min(wait, pause - elapsed))

    def _advance(self) -> bool:
        """Says whether anything is still under way."""
        if self._barrier and self._barrier.Test():
            self._barrier = None
            self._passed.set()
        if self._sending:
            MPI.Request.Testsome(self._sending)
            self._sending = [request for request in self._sending if request]
        for key, queue in list(self._arriving.items()):
            while queue and all(request.Test() for request in queue[0][0]):
                self._deliver(queue.popleft()[1])
            if not queue:
                del self._arriving[key]
        return bool(self._barrier or self._sending or self._arriving)

    def _enter_barrier(self) -> None:
        self._barrier = self._nodes.Ibarrier()

    def _send(self, notes: Mapping[int, bytes], common: bytes, lane: int) -> None:
        world = MPI.COMM_WORLD
        for rank, note in notes.items():
            header, fits = _HEADER.pack(lane, len(note), len(common)), len(note) <= _INLINE
            self._sending.append(world.Isend(header + note if fits else header, rank, _ENVELOPES))
            if not fits:
                self._sending += [world.Isend(chunk, rank, lane) for chunk in _chunks(memoryview(note))]
        if common:
            self._sending += [self._lanes[lane].Ibcast(chunk, HEAD) for chunk in _chunks(memoryview(common))]
        self._quiet.difference_update(notes)

    def _open(self, source: int, envelope: bytearray) -> None:
        lane, length, shared = _HEADER.unpack_from(envelope)
        now, is_queued = time.monotonic(), any(sender == source for sender, _ in self._arriving)
        self._heard[source] = max(now, self._heard[source] * is_queued) + (length + shared) / _SLOWEST_LINK
        if lane == _PULSE:
            return
        requests, common = [], _room(shared)
        if length <= _INLINE:
            note = memoryview(envelope[_HEADER.size : _HEADER.size + length])
        else:
            note = _room(length)
            requests += [MPI.COMM_WORLD.Irecv(chunk, source, lane) for chunk in _chunks(note)]
        requests += [self._lanes[lane].Ibcast(chunk, HEAD) for chunk in _chunks(common)]
        if requests or (source, lane) in self._arriving:
            self._arriving[source, lane].append((requests, Letter(source, note, common)))
        else:
            self._deliver(Letter(source, note, common))

    def _deliver(self, letter: Letter) -> None:
        self._letters.append(letter)
        os.eventfd_write(self._doorbell, 1)

    def _pulse(self, overslept: float) -> None:
        """Time in which this rank did not run counts against nobody."""
        self._send(dict.fromkeys(self._quiet, b""), b"", _PULSE)
        self._quiet = set(self._peers)
        self._watch(self)
        self._heard = {rank: heard + overslept for rank, heard in self._heard.items()}
        deadline = self._deadline * (1 if self.rank == HEAD else _HEAD_PATIENCE)
        if silent := [rank for rank, heard in self._heard.items() if time.monotonic() - heard > deadline]:
            raise Broken(silent, f"was silent for {deadline:g} s")

    def _blame(self, error: Exception) -> Broken:
        """ULFM's word of who has died may come a little after the error that the death caused."""
        world, until = MPI.COMM_WORLD, time.monotonic() + self._deadline / 2
        while not (failed := world.Get_failed()).size and time.monotonic() < until:
            with contextlib.suppress(MPI.Exception):
                world.Iprobe()
            time.sleep(0.01)
        ranks = failed.Translate_ranks(None, world.group)
        return Broken(ranks, "has died") if ranks else Broken((), f"MPI failed ({error})")


def _room(size: int) -> memoryview:
    return np.empty(size, np.uint8).data


def _chunks(data: memoryview) -> list[memoryview]:
    return [data[start : start + _CHUNK] for start in range(0, len(data), _CHUNK)]
