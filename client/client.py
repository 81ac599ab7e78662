"""The Python client."""

import contextlib
import os
import threading
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, cast

from ..common.errors import DispdError
from .address import Address, connect
from .errors import Refused, Unreachable, finite, refusal
from .replies import Applied, Event, Output, Sample, Shown, Status
from .snapshot import Snapshot, read_snapshot
from .wire import INTERFACE, MAX_EYE_METRES, MAX_IDENTIFY_SECONDS, SPIN_RATE, Channel, Message, ProtocolError

if TYPE_CHECKING:
    from ..common.bundle import Bundle

_PROMPT_SECONDS = 15.0  # for calls that the service answers at once; it limits the slow ones itself


class Client:
    """A connection to dispd, at `socket`, or DISPD_SOCKET, or where the service listens by default.

    Every failure is a DispdError with a `cause` and a `remedy`. Threads may share a client; their calls take turns.
    """

    def __init__(self, socket: Address = None) -> None:
        connection, self.socket = connect(socket, _PROMPT_SECONDS)
        self._channel = Channel(connection)
        self._turn = threading.RLock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._channel.close()

    def status(self) -> Status:
        """What the service is doing."""
        return cast(Status, self._call("GetStatus")["status"])

    def show(
        self,
        content: str | os.PathLike[str],
        *,
        fit: bool = True,
        quilt: str | None = None,
        allow_outside: bool = False,
        layout: str | None = None,
        relief: float | None = None,
        up: str | None = None,
        spin: float | bool | None = None,
        animation: str | int | None = None,
        background: str | None = None,
        exposure: float | None = None,
    ) -> Shown:
        """Shows a file, or "builtin:demo", and returns once it is on the screens and saved.

        `fit` scales a scene into the display's stage. `quilt` reads a picture as a quilt, such as "4x8".
        `allow_outside` lets the file refer to others outside its folder.
        """
        words = {"quilt": quilt, "layout": layout, "up": up, "animation": animation, "background": background}
        numbers = {"relief": relief, "spin": SPIN_RATE if spin is True else spin, "exposure": exposure}
        options: dict[str, object] = {key: str(word) for key, word in words.items() if word is not None}
        options |= {key: finite(key, number) for key, number in numbers.items() if number is not None}
        parameters = {"options": {"fit": bool(fit), **options}}
        if isinstance(content, str) and content.startswith("builtin:"):
            return cast(Shown, self._call("Show", {"name": content, **parameters}, timeout=None))
        return cast(Shown, self._send_file("Show", content, allow_outside, parameters))

    def apply_profile(self, profile: str | os.PathLike[str]) -> Applied:
        """Runs and saves a profile, given as a file or as a ready profile's name."""
        from ..common.ready import profile_path

        file = profile_path(profile) if isinstance(profile, str) else profile
        return cast(Applied, self._send_file("ApplyProfile", file, True, {}))

    def choose_profile(self) -> Applied:
        """Forgets an applied profile, and runs what the service's --profile stands for now."""
        return cast(Applied, self._call("ChooseProfile", timeout=None))

    def identify(self, seconds: float | None = None) -> list[Output]:
        """Shows each output's name on it, for 5 s by default; 0 ends that. Returns once the names are up."""
        if seconds is not None and not 0 <= seconds <= MAX_IDENTIFY_SECONDS:
            raise DispdError(f"the names cannot be shown for {seconds} s", f"Give 0 to {MAX_IDENTIFY_SECONDS:,}.")
        return cast(list[Output], self._call("Identify", {"seconds": seconds}, timeout=None)["outputs"])

    def set_eye(self, position: Sequence[float] | None, while_connected: bool = False) -> None:
        """Puts the viewer at (x, y, z), for good or until this client closes. None hands it back to the trackers."""
        point = None if position is None else [float(value) for value in position]
        if point is not None and (len(point) != 3 or not all(abs(value) <= MAX_EYE_METRES for value in point)):
            raise DispdError(f"{point} is not a position", f"Give x, y and z in metres, within ±{MAX_EYE_METRES:,}.")
        self._call("SetEye", {"position": point, "while_connected": while_connected})

    def snapshot(self) -> Snapshot:
        """The very codes of the next frame, on every output."""
        with contextlib.closing(self._exchange("Snapshot", timeout=None)) as reply:
            return read_snapshot(reply.body, reply.fds[reply.body["fd"]])

    @contextlib.contextmanager
    def profile(self) -> Iterator["Bundle"]:
        """Copies of the running profile and of the files that it refers to, which last until the block ends."""
        import tempfile

        from ..common.bundle import StoredBundle

        with tempfile.TemporaryDirectory(prefix="dispd-profile-") as folder:
            copies = {}
            with contextlib.closing(self._exchange("GetProfile")) as reply:
                for number, file in enumerate(reply.body["files"]):
                    copies[file["name"]] = copy = Path(folder, str(number))
                    copy.write_bytes(os.pread(reply.fds[reply.body["fd"]], file["length"], file["offset"]))
            yield StoredBundle(reply.body["name"], copies)

    def watch(self) -> Generator[Event, None, None]:
        """The present state, then events as they happen. It has its own connection, so this one stays free."""
        return self._stream("Watch", {}, "event")

    def record(self, rate: float | None = None) -> Generator[Sample, None, None]:
        """The viewer's pose, `rate` times a second (60 by default). It too has its own connection."""
        return self._stream("Record", {"rate": rate}, "sample")

    def _stream(self, method: str, parameters: dict[str, Any], field: str) -> Generator[Any, None, None]:
        with Client(self.socket) as listener:
            with listener._talking(None):
                listener._channel.send({"method": f"{INTERFACE}.{method}", "parameters": parameters, "more": True})
            while True:
                with listener._talking(None):
                    reply = listener._channel.receive()
                yield _parameters(reply).body[field]

    def _send_file(
        self, method: str, file: str | os.PathLike[str], allow_outside: bool, parameters: dict[str, Any]
    ) -> dict[str, Any]:
        from .files import Offer

        offer = Offer(file, allow_outside)
        needed = [offer.name]
        with self._turn:
            while True:
                with offer.opened(needed) as opened:
                    fds = [fd for fd in opened.values() if fd is not None]
                    files = [{"name": name, "fd": None if fd is None else fds.index(fd)} for name, fd in opened.items()]
                    try:
                        return self._call(method, {"name": offer.name, "files": files, **parameters}, fds, None)
                    except Refused as error:
                        if error.error != "FilesNeeded":
                            raise
                        needed = error.parameters["names"]

    def _call(
        self,
        method: str,
        parameters: dict[str, Any] | None = None,
        fds: Sequence[int] = (),
        timeout: float | None = _PROMPT_SECONDS,
    ) -> dict[str, Any]:
        with contextlib.closing(self._exchange(method, parameters, fds, timeout)) as reply:
            return reply.body

    def _exchange(
        self,
        method: str,
        parameters: dict[str, Any] | None = None,
        fds: Sequence[int] = (),
        timeout: float | None = _PROMPT_SECONDS,
    ) -> Message:
        with self._talking(timeout):
            with contextlib.suppress(BrokenPipeError):  # a service that hangs up may have said why
                self._channel.send({"method": f"{INTERFACE}.{method}", "parameters": parameters or {}}, fds)
            reply = self._channel.receive()
        return _parameters(reply)

    @contextlib.contextmanager
    def _talking(self, timeout: float | None) -> Iterator[None]:
        with self._turn:
            if self._channel.socket.fileno() < 0:
                raise Unreachable("this connection is closed", "Make a new Client.")
            try:
                self._channel.socket.settimeout(timeout)
                yield
            except BaseException as error:
                self.close()  # a late reply would be taken for the next call's
                if isinstance(error, TimeoutError):
                    raise Unreachable(f"the service at {self.socket} does not answer", "Restart it.") from None
                if isinstance(error, OSError | EOFError):
                    cause = f"the service at {self.socket} closed the connection"
                    raise Unreachable(cause, "Check that it is running, and see its log.") from None
                if isinstance(error, ProtocolError):
                    raise Unreachable(f"{self.socket} is not dispd's socket: {error}", "Check the path.") from None
                raise


def _parameters(reply: Message) -> Message:
    if reply.body.get("error"):
        reply.close()
        raise refusal(reply.body)
    return Message(reply.body.get("parameters") or {}, reply.fds)
