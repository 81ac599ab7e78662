"""In the renderer: the feed that a load asks for."""

from ..render.content.model import Content
from .feeds import Feed, NodesFeed, Sink, StreamFeed
from .messages import Load
from .video_feed import VideoFeed


def feed_for(pipeline: Sink, load: Load, content: Content, fds: list[int]) -> Feed:
    if load.feed == "nodes":
        return NodesFeed(pipeline, load.clock, fds[0], content)
    if load.ring is None:
        return Feed(pipeline, load.clock)
    if load.feed == "video":
        return VideoFeed(pipeline, load.clock, fds[0], fds[1], load.ring)
    return StreamFeed(pipeline, load.clock, fds[0], load.ring, load.slot)
