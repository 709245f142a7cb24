"""Which samples of the continuous streams belong to a stretch of time."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from service.ingest.plan import Part
from service.ingest.tracks import Track


def overlaps(track: Track, start: int, stop: int) -> bool:
    """Roughly, and without exact arithmetic: has the track any part in these Unix times (ns)?"""
    step = 1e9 / track.sample_rate
    return (track.low - 1) * step <= stop - track.start_ns and (
        track.high + 1
    ) * step >= start - track.start_ns


def select_parts(
    tracks: Iterable[Track], start: Fraction, stop: Fraction, streams: Mapping[str, str], order: Sequence[str]
) -> dict[str, list[Part]]:
    """Each channel's parts, the one to reduce first. `streams` gives those known to belong, by channel.

    Another stream joins on its time stamps. It does not if it gives a second version of a chosen channel
    for the same time: then it is another run, on a clock that is wrong.
    """
    by_stream: dict[str, list[Part]] = {}
    rough_start, rough_stop = int(start), int(stop)
    for track in tracks:
        if streams.get(track.channel) == track.stream.key or overlaps(track, rough_start, rough_stop):
            by_stream.setdefault(track.stream.key, []).append(_part(track, start, stop))
    known = set(streams.values())
    chosen: dict[str, list[Part]] = {}
    for key in sorted(
        by_stream, key=lambda key: (key not in known, -by_stream[key][0].track.newest_position)
    ):
        parts = by_stream[key] if key in known else [part for part in by_stream[key] if part.has_samples]
        if key in known or not any(_clash(a, b) for a in parts for b in chosen.get(a.track.channel, ())):
            for part in parts:
                chosen.setdefault(part.track.channel, []).append(part)
    names = [*(name for name in order if name in chosen), *sorted(chosen.keys() - set(order))]
    return {name: _best_first(chosen[name], streams.get(name)) for name in names}


def _part(track: Track, start: Fraction, stop: Fraction) -> Part:
    first, end = track.window(start, stop)
    if track.has_ended:
        end = min(end, track.high)
    first = max(first, 0)
    return Part(track, first, max(end, first))


def _clash(one: Part, other: Part) -> bool:
    if not other.has_samples:
        return False
    spans = [
        (
            part.track.time_of(max(part.first, part.track.low)),
            part.track.time_of(min(part.end, part.track.high)),
        )
        for part in (one, other)
    ]
    return max(start for start, _ in spans) < min(stop for _, stop in spans)


def _best_first(parts: list[Part], stream: str | None) -> list[Part]:
    """With nothing to choose between them, the earliest: it holds the quiet lead-in."""
    if len(parts) == 1:
        return parts
    filled = [part for part in parts if part.has_samples]
    if not filled:
        return [max(parts, key=lambda part: part.track.newest_position)]
    # A new rate under the old id sets the stream's clock back, so the old samples only seem to belong.
    current = [
        part
        for part in filled
        if not any(
            other.track.first_position > part.track.newest_position and _clash(part, other)
            for other in filled
        )
    ]
    return sorted(
        current,
        key=lambda part: (
            part.track.stream.key != stream,
            part.track.time_of(max(part.first, part.track.low)),
        ),
    )
