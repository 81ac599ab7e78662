"""The service's replies: plain dictionaries, ready for JSON. The interface file explains each key."""

from typing import TypedDict


class Output(TypedDict):
    name: str
    connected: bool
    size: list[int] | None
    refresh: float | None
    connector: str | None
    pacing: str | None
    fps: float | None
    reason: str | None
    missed: int | None
    mixing: str | None
    cycle: int | None
    mixing_note: str | None
    method: str | None


class Viewer(TypedDict):
    position: list[float] | None
    source: str


class Tracker(TypedDict):
    name: str
    kind: str
    state: str
    device: str | None
    rate: float
    good: int
    noise: int
    cut: int
    non_finite: int
    reason: str | None
    remedy: str | None


class Projector(TypedDict):
    name: str
    address: str
    power: str
    pending: str | None
    lamp_hours: list[int]
    warnings: list[str]
    faults: list[str]
    reason: str | None
    remedy: str | None


class Sample(TypedDict):
    time: float
    position: list[float]
    orientation: list[float]
    source: str


class Renderer(TypedDict):
    state: str
    pid: int | None
    restarts: int


class WallNode(TypedDict):
    name: str
    host: str
    state: str
    reason: str | None
    outputs: list[str]
    pid: int | None
    triangles: int
    cached_bytes: int
    cache_bytes: int


class Wall(TypedDict):
    interface: str
    sent_bytes: int
    nodes: list[WallNode]


class Spread(TypedDict):
    median: float
    p99: float


class Timing(TypedDict):
    frame_ms: Spread | None
    gpu_ms: Spread | None
    pose_age_ms: Spread | None
    missed_per_second: Spread | None


class Problem(TypedDict):
    topic: str
    cause: str
    remedy: str


class Playback(TypedDict):
    time: float
    duration: float | None
    paused: bool


class Playlist(TypedDict):
    item: int
    items: int
    name: str
    duration: float
    remaining: float


class Live(TypedDict):
    kind: str
    updates: int
    nodes: int | None


class Window(TypedDict):
    center: float
    width: float
    presets: list[list[float]]
    frame: int
    frames: int
    zoom: int
    pan: list[int]


class Status(TypedDict):
    version: str
    uptime: float
    frames: int
    content: str | None
    playback: Playback | None
    playlist: Playlist | None
    live: Live | None
    window: Window | None
    profile: str | None
    outputs: list[Output]
    viewer: Viewer
    trackers: list[Tracker]
    projectors: list[Projector]
    renderer: Renderer
    wall: Wall | None
    timing: Timing | None
    problems: list[Problem]


class Event(TypedDict):
    kind: str
    time: float
    message: str
    status: Status


class Shown(TypedDict):
    content: str
    on_screen: bool
    warnings: list[str]


class Applied(TypedDict):
    profile: str
    on_screen: bool
    warnings: list[str]
