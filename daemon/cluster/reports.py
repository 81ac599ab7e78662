"""On the head: one report for the service, from those of the nodes."""

from collections.abc import Iterable

from ...client.replies import Output, Spread, Timing
from ...common.errors import DispdError
from ..messages import Holding, Report, unconnected
from ..profile import Profile
from ..timing import spread
from .crew import Crew


def report_of(crew: Crew, profile: Profile | None, sent_bytes: int, pose_ages: Iterable[float]) -> Report:
    report = Report([], None, sent_bytes=sent_bytes)
    known: dict[str, Output] = {}
    for number, news in sorted(crew.news.items()):
        node = crew.nodes[number]
        known |= {output["name"]: output for output in news.report.outputs}
        report.seats |= news.report.seats
        report.holdings[node.name] = Holding(crew.pids.get(number), news.cached_bytes, news.triangles)
        if news.report.misfit and not report.misfit:
            misfit = DispdError(*news.report.misfit).within(node.title)
            report.misfit = misfit.cause, misfit.remedy
    if profile and profile.cluster:
        titles = {output: node.title for node in profile.cluster.nodes for output in node.outputs}
        names = [request.name for request in profile.requests]
        report.outputs = [known.get(name) or unconnected(name, f"{titles[name]} is absent") for name in names]
    if timings := [news.report.timing for news in crew.news.values() if news.report.timing]:
        report.timing = Timing(
            frame_ms=_worst(each["frame_ms"] for each in timings),
            gpu_ms=_worst(each["gpu_ms"] for each in timings),
            pose_age_ms=spread(pose_ages, 1000),
            missed_per_second=_worst(each["missed_per_second"] for each in timings),
        )
    return report


def _worst(spreads: Iterable[Spread | None]) -> Spread | None:
    if not (known := [each for each in spreads if each]):
        return None
    return Spread(median=max(each["median"] for each in known), p99=max(each["p99"] for each in known))
