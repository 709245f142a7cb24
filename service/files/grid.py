"""Putting a trace on an even grid of time: skipped rows become gaps, and uneven stamps are resampled."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sensor_models.errors import InputError
from sensor_models.notation import with_prefix
from service.files.recording import Floats, Trace

# A grid may be this many times longer than the record, or have `_ALWAYS_ROOM` samples, whichever is more.
_MAX_GROWTH = 10
_ALWAYS_ROOM = 2_000_000
_HOLE = 10  # a step this many times longer than those round it is a dropout


def on_even_grid(trace: Trace) -> Trace:
    if trace.grid_places is not None:
        trace = _with_gaps(trace, trace.grid_places)
    elif trace.uneven_times is not None:
        trace = _resampled(trace, trace.uneven_times)
    return _without_padding(trace) if trace.padded else trace


def _without_padding(trace: Trace) -> Trace:
    filled = ~np.isnan(trace.values)
    first, end = int(filled.argmax()), len(filled) - int(filled[::-1].argmax())
    t_first = trace.t_first + first * (trace.sample_interval or 0.0)
    return replace(trace, values=trace.values[first:end], t_first=t_first)


def _room(trace: Trace) -> int:
    return max(_MAX_GROWTH * len(trace.values), _ALWAYS_ROOM)


def _with_gaps(trace: Trace, places: NDArray[np.int64]) -> Trace:
    length = int(places[-1]) + 1
    jumps = np.diff(places)
    worst = int(jumps.argmax())
    where = with_prefix(trace.t_first + places[worst] / trace.sample_rate, "s", 6)
    if length > _room(trace):
        raise InputError(
            f"{trace.file}: time jumps by {jumps[worst]:,} samples after {where}; "
            "correct the stamp, or save each record in a file of its own"
        )
    values = np.full(length, np.nan)
    values[places] = trace.values
    skipped = int(np.sum(jumps[jumps > 1] - 1))
    notes = [f"time jumps, most after {where}; the {skipped:,} samples that it skips are a gap"] * bool(
        skipped
    )
    return replace(trace, values=values, grid_places=None, notes=(*trace.notes, *notes))


def _resampled(trace: Trace, times: Floats) -> Trace:
    steps = np.diff(times)
    usual = float(np.median(steps[steps > 0]))
    span = float(times[-1] - times[0])
    # The count of samples is kept, unless that would thin out the fast part of a record.
    brisk = float(np.quantile(steps[steps > 0], 0.25))
    count = len(times) if span / len(steps) < 2 * brisk else min(round(span / brisk) + 1, _room(trace))
    grid = np.linspace(times[0], times[-1], count)
    interval = span / (count - 1)

    measured = np.isfinite(trace.values)
    values = np.full(count, np.nan)
    if measured.any():
        values = np.interp(grid, times[measured], trace.values[measured])
    around = np.maximum(np.maximum(np.roll(steps, 1), np.roll(steps, -1)), usual)
    before = np.minimum(np.searchsorted(times, grid, side="right"), len(steps)) - 1
    nearest = before + (times[before + 1] - grid < grid - times[before])
    values[(steps > _HOLE * around)[before] & (np.abs(times[nearest] - grid) > interval)] = np.nan
    # A mark reaches the points nearest to it, and always at least one.
    values = np.where(measured[nearest], values, trace.values[nearest])
    values[np.rint((times[~measured] - times[0]) / interval).astype(np.int64)] = trace.values[~measured]

    shortest, longest, even = (with_prefix(float(step), "s") for step in (steps.min(), steps.max(), interval))
    note = (
        f"its time stamps are uneven (steps of {shortest} to {longest}); "
        f"it is resampled by linear interpolation to a step of {even}"
    )
    return replace(
        trace, values=values, sample_interval=interval, uneven_times=None, notes=(*trace.notes, note)
    )
