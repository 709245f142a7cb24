"""From time stamps to a sampling grid: rounded stamps are even, a dropout is a gap, the rest is uneven."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sensor_models.errors import InputError
from sensor_models.notation import with_prefix
from service.files.recording import Floats

_JITTER = 0.05  # of an interval: stamps this close to a grid are on it
_DROPOUT_SHARE = 0.01  # more jumps than this are a way of sampling, not dropouts
_CHUNK = 1 << 16
_MAX_DIGITS = 13


class TimeAxis(NamedTuple):
    interval: float
    first: float
    notes: tuple[str, ...] = ()
    uneven_times: Floats | None = None
    grid_places: NDArray[np.int64] | None = None


def time_axis(times: Floats, stated_interval: float | None = None) -> TimeAxis:
    """Find the grid behind stamps that never decrease. A header's interval counts only if it fits them."""
    if not times[-1] > times[0]:
        raise InputError(
            "its time stamps are all equal; save more digits, or give the rate with --sample-rate"
        )
    mean_step = float(times[-1] - times[0]) / (len(times) - 1)
    if distance_from_line(times) <= 0.02 * mean_step:
        return TimeAxis(mean_step, float(times[0]))
    steps = np.diff(times)
    rounding = _rounding(times)
    usual = float(np.median(steps[:: max(1, len(steps) // 100_000)]))
    repeats = float(np.mean(steps == 0))
    if repeats > 0.2:
        # A coarse clock need not tick in powers of ten: that of Windows ticks every 15.6 ms.
        rounding = np.maximum(rounding, np.median(steps[steps > 0]))
    few = max(2, _DROPOUT_SHARE * len(steps))
    jumps = np.flatnonzero(steps > 1.5 * usual) if usual > 0 else np.flatnonzero(steps > 0)
    slack = rounding * (0.8 if repeats else 0.6)
    exact = np.zeros(len(times))
    beyond_rounding = np.flatnonzero(
        steps > np.maximum(rounding[1:], rounding[:-1]) + 1.5 * (usual or mean_step)
    )
    # One or two lone jumps could be rounding, but missing rows are likelier, and safer to assume.
    attempts = [(jumps, exact)] if 0 < len(jumps) <= 2 and not repeats else []
    attempts.append((jumps[:0], slack))
    attempts += [
        (at, allowed) for at, allowed in ((jumps, exact), (beyond_rounding, slack)) if 0 < len(at) <= few
    ]
    for breaks, allowed in attempts:
        if axis := _fit_grid(times, breaks, allowed, stated_interval):
            return axis
    return TimeAxis(mean_step, float(times[0]), uneven_times=times)


def distance_from_line(times: Floats) -> float:
    """How far the stamps stray from the straight line between the first and the last."""
    step = (times[-1] - times[0]) / (len(times) - 1)
    ramp = np.arange(min(_CHUNK, len(times))) * step
    worst = 0.0
    for start in range(0, len(times), _CHUNK):
        part = times[start : start + _CHUNK]
        worst = max(worst, float(np.abs(part - (times[0] + start * step) - ramp[: len(part)]).max()))
    return worst


def _rounding(times: Floats) -> Floats:
    """The step of each stamp's last digit, whether written to fixed decimals, fixed digits or as float32."""
    probe = times[np.random.default_rng(0).integers(0, len(times), 3000)] if len(times) > 3000 else times
    probe = np.abs(probe[probe != 0])
    decades = np.floor(np.log10(probe) + 1e-12)
    digits = np.full(len(probe), 17.0)
    for count in range(_MAX_DIGITS, 0, -1):
        scaled = probe / 10.0 ** (decades - count + 1)
        digits[np.abs(scaled - np.rint(scaled)) <= 4e-15 * scaled] = count
    finest = 10.0 ** (decades - digits + 1).min()
    size = np.maximum(np.abs(times), finest)
    step: Floats = np.maximum(10.0 ** (np.floor(np.log10(size) + 1e-12) - digits.max() + 1), finest)
    single = bool(
        np.all(np.abs(probe - probe.astype(np.float32)) <= 0.51 * 10.0 ** (decades - digits.max() + 1))
    )
    return step + size * (2.0**-23 if single else 2.0**-51)


def _fit_grid(
    times: Floats, breaks: NDArray[np.intp], slack: Floats, stated: float | None
) -> TimeAxis | None:
    """Fit one interval to the runs between `breaks`. None if a stamp is further off than its `slack`."""
    starts = np.concatenate([[0], breaks + 1])
    lengths = np.diff(starts, append=len(times))
    inside = (times[starts + lengths - 1] - times[starts]).sum() / max(len(times) - len(starts), 1)
    if not inside > 0:
        return None
    slack = slack + _JITTER * inside
    weights = (slack.min() / slack) ** 2

    def run_means(values: Floats) -> Floats:
        return np.add.reduceat(weights * values, starts) / np.add.reduceat(weights, starts)

    rows, elapsed = np.arange(len(times), dtype=np.float64), times - times[0]
    mean_row, mean_time = run_means(rows), run_means(elapsed)
    rows -= np.repeat(mean_row, lengths)
    elapsed -= np.repeat(mean_time, lengths)
    interval = float((weights * rows) @ elapsed / ((weights * rows) @ rows))
    misfit = (elapsed - interval * rows) / slack
    if np.abs(misfit).max() > 1:
        return None
    # Clocks run at round rates: take one where it explains the stamps as well as the fit does.
    for candidate in (stated, float(f"{interval:.3g}"), 1 / float(f"{1 / interval:.4g}")):
        if candidate and np.ptp((elapsed - candidate * rows) / slack) <= np.ptp(misfit) * 1.001 + 1e-9:
            interval = candidate
            break
    origins = mean_time - interval * mean_row
    first = float(times[0] + (origins[0] if abs(origins[0]) > 0.6 * interval else 0.0))
    if len(breaks) == 0:
        note = f"its time stamps are rounded or repeated; they fit an even step of {with_prefix(interval, 's', 6)}"
        return TimeAxis(interval, first, (note,) if np.abs(misfit * slack).max() > 0.25 * interval else ())
    skipped = np.rint((origins - origins[0]) / interval).astype(np.int64)
    if np.any(np.diff(skipped) < 1):
        return None
    return TimeAxis(interval, first, grid_places=np.arange(len(times)) + np.repeat(skipped, lengths))
