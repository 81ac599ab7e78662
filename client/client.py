"""The Python client."""

import contextlib
import os
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, Unpack, cast

from ..common.errors import DispdError
from .address import Address
from .connection import Connection
from .errors import Refused, finite
from .options import PictureOptions, SceneOptions, wire_options, wire_value
from .replies import Applied, Event, Output, Playback, Playlist, Projector, Sample, Shown, Status, Window
from .snapshot import Snapshot, read_snapshot
from .wire import MAX_EYE_METRES, MAX_IDENTIFY_SECONDS, MAX_SEEK_SECONDS

if TYPE_CHECKING:
    from ..common.bundle import Bundle
    from .arrays import Colors, Values
    from .scene import Scene
    from .session import Session
    from .stream import Stream


class Client:
    """A connection to dispd, at `socket`, or DISPD_SOCKET, or where the service listens by default.

    Every failure is a DispdError with a `cause` and a `remedy`. Threads may share a client; their calls take turns.
    """

    def __init__(self, socket: Address = None) -> None:
        self._connection = Connection(socket)
        self.socket = self._connection.socket
        self._live: list[Session] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Also closes the scenes and streams that it started."""
        self._connection.close()
        while self._live:
            self._live.pop().close()

    def status(self) -> Status:
        """What the service is doing."""
        return cast(Status, self._connection.call("GetStatus")["status"])

    def show(
        self,
        content: str | os.PathLike[str],
        *,
        fit: bool = True,
        quilt: str | None = None,
        allow_outside: bool = False,
        allow_urls: bool = False,
        layout: str | None = None,
        relief: float | None = None,
        up: str | None = None,
        spin: float | bool | None = None,
        animation: str | int | None = None,
        background: str | None = None,
        exposure: float | None = None,
        window: Sequence[float] | str | None = None,
        frame: int | None = None,
        transfer: str | None = None,
        zoom: int | None = None,
        pan: Sequence[int] | None = None,
    ) -> Shown:
        """Shows a file, a playlist or "builtin:demo", and returns once it is on the screens and saved.

        `fit` scales a scene into the display's stage. `quilt` reads a picture as a quilt, such as "4x8".
        `allow_outside` lets the file refer to others outside its folder, and `allow_urls` to http and https URLs,
        which this process fetches.
        """
        words = {"quilt": quilt, "layout": layout, "up": up, "animation": animation, "background": background}
        viewing = {"window": window, "frame": frame, "transfer": transfer, "zoom": zoom, "pan": pan}
        options = wire_options({**words, **viewing, "relief": relief, "spin": spin, "exposure": exposure})
        parameters = {"options": {"fit": bool(fit), **options}}
        if isinstance(content, str) and content.startswith("builtin:"):
            return cast(Shown, self._connection.call("Show", {"name": content, **parameters}, timeout=None))
        return cast(Shown, self._send_file("Show", content, parameters, allow_outside, allow_urls))

    def show_mesh(
        self,
        vertices: "Values",
        triangles: "Values | None" = None,
        colors: "Colors | None" = None,
        *,
        name: str = "mesh",
        fit: bool = True,
        **options: Unpack[SceneOptions],
    ) -> Shown:
        """Shows and saves a mesh as `show` does a file: (n, 3) vertices, and (m, 3) indices or none for points.

        `colors` are sRGB, one for all or one a vertex. For a mesh that changes, use `scene`.
        """
        from .ply import write_ply

        with os.fdopen(os.memfd_create("dispd-mesh"), "wb") as file:
            write_ply(file, vertices, triangles, colors)
            file.flush()
            files = [{"name": name, "fd": 0}]
            parameters = {"name": name, "files": files, "options": {"fit": bool(fit), **wire_options(options)}}
            return cast(Shown, self._connection.call("Show", parameters, [file.fileno()], None))

    def scene(self, name: str = "scene", *, box: "Values | None" = None, **options: Unpack[SceneOptions]) -> "Scene":
        """Puts an empty live scene on the screens. When it is closed, the saved content returns.

        Its units are the room's metres, unless `box`, a lowest and a highest corner, is to be fitted into the stage.
        """
        from .scene import Scene

        self._own(scene := Scene(self.socket, name, box, wire_options(options)))
        return scene

    def stream(
        self,
        width: int,
        height: int,
        *,
        name: str = "stream",
        channels: int = 3,
        depth: int = 8,
        buffers: int = 3,
        **options: Unpack[PictureOptions],
    ) -> "Stream":
        """Puts a live picture on the screens, black at first. When it is closed, the saved content returns.

        `channels` is 1, 3, or 4 of which the last is ignored; `depth` is 8 or 16 bits. With 2 `buffers` a frame waits
        least, and with more an uneven sender drops behind less.
        """
        from .stream import Stream

        self._own(stream := Stream(self.socket, name, (buffers, height, width, channels), depth, wire_options(options)))
        return stream

    def pause(self) -> Playback:
        """Stops the content's time: an animation, a spin, a video and a playlist all wait."""
        return cast(Playback, self._connection.call("Pause", timeout=None)["playback"])

    def resume(self) -> Playback:
        """Lets the content's time run on."""
        return cast(Playback, self._connection.call("Resume", timeout=None)["playback"])

    def seek(self, seconds: float) -> Playback:
        """Goes to a time, and returns once that is on the screens. Past the end it loops; a pause stays."""
        if not 0 <= (time := finite("the time", seconds)) <= MAX_SEEK_SECONDS:
            raise DispdError(f"cannot seek to {time:g} s", f"Give 0 to {MAX_SEEK_SECONDS:,} seconds.")
        return cast(Playback, self._connection.call("Seek", {"time": time}, timeout=None)["playback"])

    def window(
        self,
        center: float | None = None,
        width: float | None = None,
        *,
        auto: bool = False,
        preset: int | None = None,
        reset: bool = False,
        frame: int | None = None,
        step: int | None = None,
        zoom: int | None = None,
        pan: Sequence[int] | None = None,
    ) -> Window:
        """Changes which values and which frame of a picture are shown, as `dispctl window` does, and says which are."""
        numbers = {"center": center, "width": width, "preset": preset, "frame": frame, "step": step, "zoom": zoom}
        change = {key: wire_value(key, value) for key, value in {**numbers, "pan": pan}.items() if value is not None}
        parameters = {**change, "auto": bool(auto), "reset": bool(reset)}
        return cast(Window, self._connection.call("SetWindow", parameters, timeout=None)["window"])

    def next(self) -> Playlist:
        """Goes on to the playlist's next item, and returns once that is on the screens."""
        return cast(Playlist, self._connection.call("Next", timeout=None)["playlist"])

    def apply_profile(self, profile: str | os.PathLike[str]) -> Applied:
        """Runs and saves a profile, given as a file or as a ready profile's name."""
        from ..common.ready import profile_path

        file = profile_path(profile) if isinstance(profile, str) else profile
        return cast(Applied, self._send_file("ApplyProfile", file, {}, True, False))

    def choose_profile(self) -> Applied:
        """Forgets an applied profile, and runs what the service's --profile stands for now."""
        return cast(Applied, self._connection.call("ChooseProfile", timeout=None))

    def identify(self, seconds: float | None = None) -> list[Output]:
        """Shows each output's name on it, for 5 s by default; 0 ends that. Returns once the names are up."""
        if seconds is not None and not 0 <= seconds <= MAX_IDENTIFY_SECONDS:
            raise DispdError(f"the names cannot be shown for {seconds} s", f"Give 0 to {MAX_IDENTIFY_SECONDS:,}.")
        return cast(list[Output], self._connection.call("Identify", {"seconds": seconds}, timeout=None)["outputs"])

    def power(self, on: bool | None, names: Sequence[str] = ()) -> list[Projector]:
        """Switches PJLink projectors, by default all; None only asks them afresh. See `pending` in the answer."""
        parameters = {"on": None if on is None else bool(on), "names": [names] if isinstance(names, str) else [*names]}
        return cast(list[Projector], self._connection.call("SetPower", parameters, timeout=None)["projectors"])

    def set_eye(self, position: Sequence[float] | None, while_connected: bool = False) -> None:
        """Puts the viewer at (x, y, z), for good or until this client closes. None hands it back to the trackers."""
        point = None if position is None else [float(value) for value in position]
        if point is not None and (len(point) != 3 or not all(abs(value) <= MAX_EYE_METRES for value in point)):
            raise DispdError(f"{point} is not a position", f"Give x, y and z in metres, within ±{MAX_EYE_METRES:,}.")
        self._connection.call("SetEye", {"position": point, "while_connected": while_connected})

    def snapshot(self) -> Snapshot:
        """The very codes of the next frame, on every output."""
        with contextlib.closing(self._connection.exchange("Snapshot", timeout=None)) as reply:
            return read_snapshot(reply.body, reply.fds[reply.body["fd"]])

    @contextlib.contextmanager
    def profile(self) -> Iterator["Bundle"]:
        """Copies of the running profile and of the files that it refers to, which last until the block ends."""
        import tempfile

        from ..common.bundle import StoredBundle

        with tempfile.TemporaryDirectory(prefix="dispd-profile-") as folder:
            copies = {}
            with contextlib.closing(self._connection.exchange("GetProfile")) as reply:
                for number, file in enumerate(reply.body["files"]):
                    copies[file["name"]] = copy = Path(folder, str(number))
                    copy.write_bytes(os.pread(reply.fds[reply.body["fd"]], file["length"], file["offset"]))
            yield StoredBundle(reply.body["name"], copies)

    def watch(self) -> Generator[Event, None, None]:
        """The present state, then events as they happen. It has its own connection, so this one stays free."""
        return self._stream("Watch", {}, "event")

    def pose(self) -> Sample:
        """The viewer's pose now. Its `time` is that of `time.monotonic()`."""
        return cast(Sample, self._connection.call("GetPose")["sample"])

    def record(self, rate: float | None = None) -> Generator[Sample, None, None]:
        """The viewer's pose, `rate` times a second (60 by default). It too has its own connection."""
        return self._stream("Record", {"rate": rate}, "sample")

    def _stream(self, method: str, parameters: dict[str, Any], field: str) -> Generator[Any, None, None]:
        with contextlib.closing(Connection(self.socket)) as listener:
            listener.send(method, parameters, more=True)
            while True:
                yield listener.receive().body[field]

    def _own(self, live: "Session") -> None:
        self._live = [each for each in self._live if not each.is_closed] + [live]

    def _send_file(
        self, method: str, file: str | os.PathLike[str], parameters: dict[str, Any], outside: bool, urls: bool
    ) -> dict[str, Any]:
        from .files import Offer

        offer = Offer(file, outside, urls)
        needed = [offer.name]
        with self._connection.turn:
            while True:
                with offer.opened(needed) as opened:
                    fds = [fd for fd in opened.values() if isinstance(fd, int)]
                    files = [
                        {"name": name, **({"fd": fds.index(fd)} if isinstance(fd, int) else {"error": fd})}
                        for name, fd in opened.items()
                    ]
                    try:
                        return self._connection.call(
                            method, {"name": offer.name, "files": files, **parameters}, fds, None
                        )
                    except Refused as error:
                        if error.error != "FilesNeeded":
                            raise
                        needed = error.parameters["names"]
