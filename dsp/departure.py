"""Decides whether, and roughly where, a signal first leaves its quiet level for good.

Every test is scaled by what the signal itself did earlier, so hum, drift and coloured noise do not pass
for heating, and a small front is found ahead of a large one.
"""

import math
from typing import NamedTuple

import numpy as np

from dsp.noise import block_means, median, roughness, student
from sensor_models.materials import Floats

_FRONT_SIGMAS = 4.3  # a front must also last, which chance seldom does
_RISE_SIGMAS, _STRONG_SIGMAS = 5.5, 7.0
_LASTING = 32  # values
_MOST_TRIES = 24
_FAINT_SIGMAS, _FAINT_BLOCKS = 7.0, 64
_RESOLVED = 1e-6  # of the excursion: anything less is rounding


class Excursion(NamedTuple):
    height: float  # signed: the largest move from the starting level
    well_under_way: int  # where it has made a third of that
    peak: int
    swings_until: int = 0  # the values before this only swing to and fro


class Departure(NamedTuple):
    quiet_until: int  # values before this are quiet, but for the foot of a slow rise
    heated: int  # this one is surely heated


def find_excursion(values: Floats, floor: float) -> Excursion | None:
    """The main move, averaged just enough to stand out of white noise; None if nothing does."""
    noise, width = roughness(values), 1
    if len(values) < 16:
        noise /= 4  # so few values cannot tell noise from a signal's own bends
    while width == 1 or width <= len(values) // 8:
        means = block_means(values, width)
        moves = means - means[0]
        peak = int(np.argmax(np.abs(moves)))
        if abs(moves[peak]) > max(10 * noise / math.sqrt(width), floor):
            third = int(np.argmax(np.abs(moves) > abs(moves[peak]) / 3))
            height = math.copysign(moves[peak], moves[third])
            if abs(moves[peak]) > 20 * noise / math.sqrt(width) or 4 * width > len(values) // 8:
                return Excursion(height, (third + 1) * width - 1, (peak + 1) * width - 1)
            finer = Excursion(height, (third + 1) * width - 1, (peak + 1) * width - 1)
            coarser = find_excursion(block_means(values, 4 * width), floor)
            if coarser is None:
                return finer
            return Excursion(coarser.height, *((index + 1) * 4 * width - 1 for index in coarser[1:3]))
        width *= 2
    return None


def past_interference(values: Floats, excursion: Excursion) -> Excursion:
    """Strong hum that starts on a crest looks like the start of the move, but it keeps coming back."""
    moves = values - values[0]
    far_along = int(np.argmax(np.abs(moves) > 0.7 * abs(excursion.height)))
    swings = moves[: far_along * 3 // 4]
    if len(swings) < _FAINT_BLOCKS:
        return excursion
    coarse = block_means(swings, len(swings) // _FAINT_BLOCKS)
    is_smooth = np.abs(np.diff(coarse)).mean() < 0.8 * coarse.std()
    if not (is_smooth and 0.1 < np.ptp(coarse) / abs(excursion.height) < 0.5 and is_stationary(coarse, 4)):
        return excursion
    return Excursion(
        math.copysign(excursion.height, moves[far_along]), far_along, excursion.peak, len(swings)
    )


def _lasts(rise: Floats, at: int, width: int, jump: float, end: int) -> bool:
    earlier = rise[max(at - max(4 * width, _LASTING), 0) : at]
    level = max(rise[at - width : at].mean(), earlier.mean())
    end = max(end + 1, at + width)
    soon, until_the_end = rise[at : min(at + max(2 * width, _LASTING), end)], rise[at:end]
    return bool(
        median(soon) - level > jump / 4 and median(until_the_end) - level > min(jump / 2, earlier.std())
    )


def _is_borne_out(rise: Floats, at: int, width: int, jump: float, end: int) -> bool:
    """Whether values that had no part in finding a weak jump show it too, beyond the drift before it."""
    reach = min(max(2 * width, _LASTING), (at - width) // 2)
    after = rise[at + width : at + width + reach]
    if reach < width or not len(after):
        return True
    earlier, before = block_means(rise[at - width - 2 * reach : at - width], reach)
    # Coloured noise may climb out of a dip, but only back to where it was before.
    stays = median(rise[at : max(end + 1, at + width)]) - rise[:at].mean() > jump / 4
    return bool(stays and median(after) - before - max(before - earlier, 0.0) > jump / 2)


def _first_front(rise: Floats, end: int, floor: float, first: int) -> Departure | None:
    """The first lasting jump between adjacent windows, of any width, that earlier jumps cannot explain."""
    totals = np.append(0.0, np.cumsum(rise[: 2 * end + 2]))
    found, width = None, 1
    while 4 * width <= end:
        stride = max(width // 4, 1)
        last = min(len(totals) - 1 - width, end if found is None else found.heated - width)
        at = np.arange(width, last + 1, stride)
        jumps = (totals[at + width] - 2 * totals[at] + totals[at - width]) / width
        # Each jump is judged by those that ended before it began.
        lag = width // stride
        counts = np.arange(1.0, len(jumps) - lag + 1)
        usual = np.cumsum(jumps[:-lag]) / counts
        spread = np.sqrt(np.maximum(np.cumsum(np.square(jumps[:-lag])) / counts - usual**2, 0.0))
        freedom = (1.0 if width == 1 else 1.4) * (counts - 1) / lag
        excess = jumps[lag:] - usual
        likely = np.flatnonzero(
            (excess > np.maximum(_FRONT_SIGMAS * spread, floor)) & (freedom >= 3) & (at[lag:] >= first)
        )
        hits = likely[excess[likely] > student(_FRONT_SIGMAS, freedom[likely]) * spread[likely]]
        for hit in hits[:: max(len(hits) // (4 * _MOST_TRIES), 1)]:
            jump = rise, int(at[lag + hit]), width, excess[hit], end
            if _lasts(*jump) and (excess[hit] > _STRONG_SIGMAS * spread[hit] or _is_borne_out(*jump)):
                found = Departure(int(at[lag + hit]), int(at[lag + hit]) + width - 1)
                break
        width *= 2
    return found


def _splits(rise: Floats, floor: float) -> list[int]:
    """Where the scatter changes most on the way up to the peak, and where the mean does."""
    splits = set()
    for values, by_scatter in ((rise[: int(np.argmax(rise)) + 1], True), (rise, False)):
        if len(values) > 2:
            before = np.arange(1.0, len(values))
            after = len(values) - before
            sums, squares = np.cumsum(values)[:-1], np.cumsum(np.square(values))[:-1]
            level = sums / before
            if by_scatter:
                later = (
                    np.square(values).sum() - squares - 2 * level * (values.sum() - sums) + after * level**2
                )
                least = floor**2 / 16 + (roughness(values) / 2) ** 2
                cost = before * np.log(np.abs(squares / before - level**2) + least)
                cost += after * np.log(np.abs(later) / after + least)
            else:
                cost = (level - (values.sum() - sums) / after) * np.sqrt(before * after)
            splits.add(int(np.argmin(cost[1:])) + 2)
    return sorted(splits)


def _heated_by(rise: Floats, split: int, floor: float) -> int | None:
    """The first place after `split` at which the signal is clear of all that it did before."""
    level, found, width = rise[:split].mean(), None, 1
    while width == 1 or width <= min(split // 4, len(rise) - split):
        quiet = block_means(rise[split % width : split], width)
        later = block_means(rise[split:], width) - level
        clear = later > max(float(student(_RISE_SIGMAS, len(quiet) - 1)) * quiet.std(ddof=1), floor)
        # Noise swings both ways, and comes back.
        stays = np.minimum.accumulate(later[: int(np.argmax(later)) + 1][::-1])[::-1] > 0
        clear = clear[: len(stays)] & stays
        if clear.any() and (later.max() > -2 * later.min() or later.max() > 50 * quiet.std()):
            heated = split + (int(np.argmax(clear)) + 1) * width - 1
            found = heated if found is None else min(found, heated)
        width *= 2
    return found


def _line(values: Floats) -> tuple[float, float]:
    """The change from end to end of a straight line through the values, and the most that chance gives."""
    means = block_means(values, max(len(values) // 16, 1))
    if len(means) < 4:
        return 0.0, math.inf
    places = (np.arange(len(means)) - (len(means) - 1) / 2) / len(means)
    change = float(places @ (means - means.mean()) / (places @ places))
    scatter = np.square(means - means.mean() - change * places).sum() / (len(means) - 2)
    return change, float(student(3.5, len(means) - 2)) * math.sqrt(scatter / (places @ places))


def trend(values: Floats) -> tuple[float, bool]:
    """The change from end to end of a straight line through the values, and whether it is beyond chance."""
    change, by_chance = _line(values)
    return change, abs(change) > by_chance


def _level_start(rise: Floats, excursion: Excursion) -> Departure | None:
    """A rise whose foot is lost in the noise. Had it begun before the record, it would not start level."""
    end = excursion.well_under_way
    lead, slope = end // 2, abs(excursion.height) / 3 / (end + 1)
    while lead >= _LASTING and not is_stationary(rise):
        change, by_chance = _line(rise[:lead])
        if abs(change) < by_chance and abs(change) + by_chance / 2 < 0.7 * slope * lead:
            return Departure(lead, end)
        lead = lead * 3 // 4
    return None


def _gradual_start(rise: Floats, floor: float, tried: set[int] | None = None) -> Departure | None:
    # A signal that rises from its first sample would be split for ever, so like lengths are tried once.
    tried = set() if tried is None else tried
    if (size := int(6 * math.log(len(rise) + 1))) in tried:
        return None
    tried.add(size)
    for split in _splits(rise, floor):
        change, is_real = trend(rise[:split])
        if is_real and change > 0.15 * (rise[split : 2 * split].max() - rise[split - 1]):
            # It was rising already, so any quiet part is shorter.
            if earlier := _gradual_start(rise[: min(split, len(rise) * 5 // 6)], floor, tried):
                return earlier
        elif (heated := _heated_by(rise, split, floor)) is not None:
            return Departure(split, heated)
    return None


def _faint_front(rise: Floats, floor: float) -> Departure | None:
    """A front under the noise, such as a weak incident shock ahead of the reflected one.

    It counts only where a level with a corner leaves nothing but noise, and fits better than the smooth
    curve that hum or drift would give.
    """
    width = -(-len(rise) // _FAINT_BLOCKS)
    if len(rise) < _FAINT_BLOCKS:
        return None
    means = block_means(rise, width)
    means, places = means - means.mean(), np.arange(len(means))
    starts = np.arange(len(means) // 16, len(means) - 3)
    since = np.maximum(places - starts[:, None] + 0.5, 0.0)
    shapes = np.vstack((np.sign(since), np.sqrt(since), np.tanh(np.sqrt(since / 8))))
    shapes -= shapes.mean(axis=1, keepdims=True)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True)
    best = int(np.argmax(shapes @ means))
    size = shapes[best] @ means
    rest = means - size * shapes[best]
    variance = rest @ rest / (len(means) - 3)
    if size**2 <= _FAINT_SIGMAS**2 * variance or size * np.ptp(shapes[best]) <= floor:
        return None
    smooth = np.linalg.qr(np.vander(places / len(means), 4))[0]
    beats_smooth = means @ means - np.square(means @ smooth).sum() > rest @ rest + 4 * variance
    leaves_noise = rest[1:] @ rest[:-1] < 0.35 * (rest @ rest) or rest @ rest < 0.05 * size**2
    if not (beats_smooth and leaves_noise):
        return None
    start = int(starts[best % len(starts)])
    return Departure(start * width, min(start + max((len(means) - start) // 4, 1), len(means)) * width - 1)


def find_departure(values: Floats, excursion: Excursion, floor: float) -> Departure | None:
    """None if the values have no quiet start. A change of less than `floor` never counts."""
    rise = (values - values[0]) * math.copysign(1.0, excursion.height)
    floor = max(floor, _RESOLVED * abs(excursion.height))
    front = _first_front(rise, excursion.well_under_way, floor, excursion.swings_until)
    if excursion.swings_until and front:
        return front
    if front is None:
        # Heating that comes and goes shows its start best in its first climb alone.
        found = _gradual_start(rise, floor) or _gradual_start(rise[: excursion.well_under_way + 1], floor)
        found = found or _level_start(rise, excursion)
        return found and (_faint_front(rise[: found.quiet_until], floor) or found)
    before = rise[: front.quiet_until]
    # A slow rise ahead of a front is hard to tell from hum or drift, so it must be large to count.
    coarse = block_means(before, max(len(before) // 16, 1))
    if np.ptp(coarse) > 0.05 * abs(excursion.height) and not is_stationary(coarse, crossings=4):
        front = _gradual_start(before, floor) or front
    return _faint_front(rise[: front.quiet_until], floor) or front


def is_stationary(values: Floats, crossings: int = 6) -> bool:
    """Whether the values keep swinging about one level, as noise and hum do."""
    centred = values - values.mean()
    sides = np.sign(centred[np.abs(centred) > 0.7 * centred.std()])
    halves = block_means(centred, max(len(values) // 2, 1))
    return bool(np.count_nonzero(np.diff(sides)) >= crossings and np.ptp(halves) < 1.2 * centred.std())
