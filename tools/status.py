"""The service's status in words. It needs no click, so that `dispctl status` is quick."""

import json
from collections.abc import Iterator

from ..client import Client, Output, Playback, Playlist, Projector, Status, Timing, Tracker, Window
from ..client.replies import WallNode
from ..common.errors import DispdError
from ..common.text import printable


def print_status(connection: Client, as_json: bool) -> None:
    with connection as client:
        status = client.status()
    print(json.dumps(status, indent=2) if as_json else describe(status))


def describe(status: Status) -> str:
    return "\n".join(f"{label:<9} {printable(text)}" for label, text in _rows(status))


def describe_playback(playback: Playback) -> str:
    length = f" of {playback['duration']:.2f}" if playback["duration"] else ""
    return f"{'paused' if playback['paused'] else 'playing'} at {playback['time']:.2f}{length} s"


def describe_item(playlist: Playlist) -> str:
    return "item {item} of {items}: {name}, {remaining:.1f} of {duration:.1f} s left".format_map(playlist)


def describe_window(window: Window) -> str:
    frame = ", frame {frame} of {frames}" if window["frames"] > 1 else ""
    zoom = ", zoom {zoom}, pan {pan[0]},{pan[1]}" if window["zoom"] else ""
    return ("centre {center:.7g}, width {width:.7g}" + frame + zoom).format_map(window)


def describe_projector(projector: Projector) -> str:
    parts = [projector["reason"] or projector["power"]]
    parts += [f"waiting to switch {projector['pending']}"] * bool(projector["pending"])
    if hours := projector["lamp_hours"]:
        parts.append(f"{'lamps' if hours[1:] else 'lamp'} {' and '.join(f'{each:,}' for each in hours)} h")
    parts += [f"fault: {part}" for part in projector["faults"]] + [f"warning: {part}" for part in projector["warnings"]]
    return f"{projector['name']}: {', '.join(parts)}"


def _rows(status: Status) -> Iterator[tuple[str, str]]:
    viewer, renderer = status["viewer"], status["renderer"]
    yield "content", status["content"] or "none"
    if live := status.get("live"):  # a service from before an upgrade has none of these three
        nodes = "" if live["nodes"] is None else f", nodes: {live['nodes']:,}"
        yield "live", f"{live['kind']}{nodes}, updates: {live['updates']:,}"
    if playlist := status.get("playlist"):
        yield "playlist", describe_item(playlist)
    if (playback := status.get("playback")) and (playback["duration"] or playback["paused"]):
        yield "playback", describe_playback(playback)
    if window := status.get("window"):
        yield "window", describe_window(window)
    yield "profile", status["profile"] or "none"
    for output in status["outputs"]:
        yield "output", f"{output['name']}: {_output(output)}"
        if method := output.get("method"):
            yield "method", f"{output['name']}: {method}"
        if note := output.get("mixing_note"):
            yield "mixing", f"{output['name']}: {note}"
        elif output.get("mixing") not in (None, "off"):
            cycle = f" over {output['cycle']} frames" if output["cycle"] != 1 else ""
            yield "mixing", f"{output['name']}: {output['mixing']}{cycle}"
    for node in wall["nodes"] if (wall := status.get("wall")) else ():
        yield "node", f"{node['name']} ({node['host']}): {_node(node)}"
    for tracker in status["trackers"]:
        yield "tracker", f"{tracker['name']}: {_tracker(tracker)}"
    for projector in status.get("projectors", []):
        yield "projector", describe_projector(projector)
    if viewer["position"]:
        yield "viewer", ",".join(f"{round(value, 4) + 0:g}" for value in viewer["position"]) + f" ({viewer['source']})"
    yield "frames", f"{status['frames']:,}"
    if (timing := status.get("timing")) and (figures := _timing(timing)):
        yield "timing", f"{figures} (median / 99th percentile)"
    process = f", pid {renderer['pid']}" if renderer["pid"] else ""
    restarts = f", restarts: {renderer['restarts']}" if renderer["restarts"] else ""
    yield "renderer", renderer["state"] + process + restarts
    for problem in status["problems"]:
        yield "problem", f"{problem['topic']}: {DispdError(problem['cause'], problem['remedy'])}"


def _timing(timing: Timing) -> str:
    figures = (
        ("frame {median:.1f} / {p99:.1f} ms", timing["frame_ms"]),
        ("GPU {median:.1f} / {p99:.1f} ms", timing["gpu_ms"]),
        ("pose age {median:.1f} / {p99:.1f} ms", timing["pose_age_ms"]),
        ("{median:.0f} / {p99:.0f} refreshes missed a second", timing["missed_per_second"]),
    )
    return ", ".join(form.format_map(spread) for form, spread in figures if spread)


def _node(node: WallNode) -> str:
    if node["state"] != "drawing":
        return node["state"] + (f": it {node['reason']}" if node["reason"] else "")
    cache = f"{node['cached_bytes'] / 1e6:.1f} of {node['cache_bytes'] / 1e6:g} MB cached"
    return f"drawing {node['triangles']:,} triangles, {cache}" if node["cached_bytes"] else "drawing"


def _tracker(tracker: Tracker) -> str:
    text = tracker["state"] + (f" on {tracker['device']}" if tracker["device"] else "")
    if tracker["rate"]:
        text += f" at {tracker['rate']:.0f} Hz"
    if tracker["good"] or tracker["noise"] or tracker["cut"] or tracker["non_finite"]:
        text += " ({good:,} good, {noise:,} noise, {cut:,} cut, {non_finite:,} non-finite)".format_map(tracker)
    if tracker["reason"] and tracker["state"] != "unavailable":  # that one is among the problems
        text += f": {DispdError(tracker['reason'], tracker['remedy'] or '')}"
    return text


def _output(output: Output) -> str:
    if not output["connected"] or not output["size"]:
        return f"not connected: {output['reason']}"
    width, height = output["size"]
    connector = f" on {output['connector']}" if output["connector"] else ""
    rate = "" if output["fps"] is None else f", {output['fps']:g} fps"
    rate += f", {output['missed']:,} refreshes missed" if output.get("missed") else ""
    return f"{width}×{height} at {output['refresh']:.5g} Hz{connector}, paced by {output['pacing']}{rate}"
