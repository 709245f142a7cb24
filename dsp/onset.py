"""When a channel's heating began, finer than a sample.

The first part of the rise is fitted with the sensor's own response to fluxes that start as powers of time.
The onset is the mean over all those shapes and starting times, each weighted by its likelihood.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from dsp.departure import Departure, find_departure, find_excursion, is_stationary, past_interference
from dsp.electronics import chain_transfer
from dsp.noise import block_means, roughness
from dsp.source import Bins, Source, binned
from dsp.spikes import without_spikes
from sensor_models.channel import Channel
from sensor_models.laplace import step_response
from sensor_models.materials import Complexes, Floats
from sensor_models.response import true_impedance
from sensor_models.stack import crossing_time

# Laminar and turbulent layers behind a shock, a step, and three gentler starts.
_POWERS = (-0.5, -0.2, 0.0, 0.5, 1.0, 2.0)
_ENOUGH = 3000.0  # squared signal-to-noise ratio; a longer fit would only lean more on the shapes
_CANDIDATES = 41
_FINEST = 0.02  # samples
_BRISK, _WELL_RESOLVED = 4, 32  # bins


class Onset(NamedTuple):
    position: float  # in samples
    uncertainty: float
    quiet_until: int  # samples before this are free of the heating


class Heating(NamedTuple):
    height: float  # volts, signed: the main move; 0 if the record is quiet throughout
    onset: Onset | None  # None if it is quiet throughout, or never


class _Rise(NamedTuple):
    """The start of a rise, turned upwards and counted from the level just before it."""

    centres: Floats
    values: Floats
    width: int
    level_until: int  # the values before this showed no rise
    start: int  # roughly the first heated value
    heated: int
    end: int  # the values before this are worth fitting
    not_before: float  # in samples: a quick rise bounds the onset, whatever lies under it
    noise: float  # as white noise that scatters as much over the rise


def _early_rise(bins: Bins, sign: float, departure: Departure, floor: float, is_staircase: bool) -> _Rise:
    quiet_until, heated = departure
    span = heated + 1 - quiet_until
    quiet = bins.means[max(quiet_until - max(8 * span, 64), 0) : quiet_until]
    values = (bins.means - quiet.mean()) * sign
    backwards = np.cumsum(values[max(quiet_until - 4 * span, 1) : heated + 1][::-1])
    start = heated - int(np.argmax(backwards / np.sqrt(np.arange(1, len(backwards) + 1))))
    noise = max(float(quiet.std()), floor)
    if is_staircase:
        # With no noise to stir it, the rounding error stays the same for as long as the code does.
        moved = np.flatnonzero(values[max(quiet_until - 4 * span, 1) : heated + 1][::-1] < floor)
        dwell = int(moved[0]) if len(moved) else span
        start, noise = min(start, heated + 1 - max(dwell, 1)), noise * math.sqrt(max(dwell, 1))
    later = values[start:]
    enough = np.cumsum(np.square(later) / noise**2 - 1) > _ENOUGH
    # A second, larger front is no part of this one.
    so_far = np.abs(np.cumsum(later)) / np.arange(1, len(later) + 1)
    enough[:-1] |= later[1:] > 4 * so_far[:-1] + 6 * noise
    enough[: heated - start] = False
    length = int(np.argmax(enough)) + 1 if enough.any() else len(later)
    end = min(start + max(min(length, 40 * (heated + 1 - start)), 3), len(values))
    lead = bins.means[max(quiet_until - max(16 * (end - start), 256), 0) : quiet_until]
    if (width := min((end - start + 1) // 2, len(lead) // 12)) > 0:
        noise = max(noise, math.sqrt(width / 2 * np.square(np.diff(block_means(lead, width))).mean()))
    *usual, corner = np.diff(values[max(quiet_until - 17, 0) : quiet_until + 1])
    is_sharp = len(usual) >= 8 and not is_staircase and corner > 5 * np.abs(usual).mean() + floor
    climb = values[quiet_until : quiet_until + 4 * span].mean() - values[:quiet_until][-4 * span :].mean()
    is_brisk = span <= _BRISK and climb / 11 > roughness(quiet) > 2 * floor
    doubt = 2 if is_sharp else 4 * span if is_brisk else math.inf
    not_before = bins.centres[quiet_until - 1] - doubt * bins.width
    return _Rise(bins.centres, values, bins.width, quiet_until, start, heated, end, not_before, noise)


class _Shapes:
    """The volts that each kind of start gives, against samples since it."""

    def __init__(self, channel: Channel, sample_rate: float, longest: float) -> None:
        gauge, chain = true_impedance(channel.sensor, channel.ambient_temperature), chain_transfer(channel)
        lags = np.geomspace(1e-3, longest, 200)
        self._logs, self._tables = np.log(lags), []
        known: list[Complexes] = []

        def response(power: float, s: Complexes) -> Complexes:
            if not known:  # every shape is inverted on the same contour
                known.extend((gauge(s) * chain(s), np.log(s)))
            return np.asarray(known[0] * np.exp(-power * known[1]))

        for power in _POWERS:
            table = step_response(partial(response, power), lags / sample_rate)
            table /= np.abs(table).max() + 1e-300
            self._tables.append(np.where(np.abs(table) > 1e-13, table, 0.0))

    def at(self, lags: Floats) -> Floats:
        """`lags` has a leading axis with an entry for each shape."""
        logs = np.log(np.maximum(lags, 1e-9))
        return np.array(
            [
                np.interp(row, self._logs, table, left=0.0)
                for row, table in zip(logs, self._tables, strict=True)
            ]
        )


def _fit(rise: _Rise, end: int, earliest: float, shapes: _Shapes) -> tuple[float, float, float]:
    """The onset, its standard deviation, and the misfit over that which noise explains."""
    first = max(
        min(int(np.searchsorted(rise.centres, earliest)), rise.start - 4 * (end - rise.start)) - 32, 0
    )
    # Values are pooled ever more coarsely away from the start, where the shapes are smooth.
    steps = np.cumsum(np.ceil(1.09 ** np.arange(-8, 110)) // 1).astype(np.intp)
    edges = np.unique(np.clip(rise.start + np.concatenate((-steps, [0], steps)), first, end))
    counts = np.diff(edges)
    places, values = (
        np.add.reduceat(array[:end], edges[:-1]) / counts for array in (rise.centres, rise.values)
    )
    values = values - counts @ values / counts.sum()

    low, high = (
        np.full(len(_POWERS), earliest),
        np.full(len(_POWERS), rise.centres[rise.heated] + rise.width / 2 - 0.5),
    )
    heated_points = max(int(np.count_nonzero(edges > rise.start)) - 2, 1)
    for _ in range(5):
        spacing = (high - low) / _CANDIDATES
        onsets = low[:, None] + spacing[:, None] * (np.arange(_CANDIDATES) + 0.5)
        model = shapes.at(places - onsets[:, :, None])
        model -= (model @ counts / counts.sum())[:, :, None]
        sizes = np.maximum(model @ (counts * values), 0.0) / (np.square(model) @ counts + 1e-300)
        misfits = np.square(values - sizes[:, :, None] * model) @ counts
        chance = (len(counts) + 2 * math.sqrt(2 * len(counts))) * rise.noise**2
        variance = rise.noise**2 + max(float(misfits.min()) - chance, 0.0) / heated_points
        plausible = misfits < misfits.min(axis=1, keepdims=True) + 20 * variance
        if plausible.sum(axis=1).min() > _CANDIDATES // 4:
            break
        low = np.maximum(np.where(plausible, onsets, np.inf).min(axis=1) - spacing, low)
        high = np.minimum(np.where(plausible, onsets, -np.inf).max(axis=1) + spacing, high)
    weights = np.exp((misfits.min() - misfits) / (2 * variance)) * spacing[:, None]
    onset = float(np.average(onsets, weights=weights))
    return onset, math.sqrt(np.average((onsets - onset) ** 2, weights=weights)), variance / rise.noise**2


def _timed(rise: _Rise, channel: Channel, sample_rate: float) -> Onset:
    # Heat takes a while to be felt through a cover.
    crossing = crossing_time(channel.sensor.cover, channel.ambient_temperature) * sample_rate
    end = min(max(rise.end, rise.start + math.ceil(0.05 * crossing / rise.width)), len(rise.values))
    felt = rise.centres[rise.start]
    earliest = rise.centres[max(rise.start - 2 * (end - rise.start), 0)] - 0.3 * crossing
    earliest = max(earliest, rise.centres[0] - rise.width, -math.inf if crossing else rise.not_before)
    shapes = _Shapes(channel, sample_rate, max(rise.centres[end - 1] - earliest + 1, crossing))
    shortest = min(max(rise.heated + 1, rise.start + 3), end)
    position, deviation, excess = _fit(rise, end, earliest, shapes)
    while excess > 2 and end > shortest and not crossing:
        end = (end + shortest) // 2
        position, deviation, excess = _fit(rise, end, earliest, shapes)
    deviation = math.hypot(deviation, _FINEST if rise.width == 1 else 0.3 * rise.width)
    # Through a cover the signal is still quiet well after the onset.
    surely_quiet = min(felt, rise.centres[rise.level_until]) / 2
    quiet_until = min(
        max(position - 2 * deviation + 0.01 * crossing + 1, surely_quiet), felt - (rise.width - 1) / 2
    )
    return Onset(position, deviation, math.floor(quiet_until + 2.5 * _FINEST))


def _search(bins: Bins, step: float, keeps_spikes: bool) -> tuple[float, _Rise | None]:
    """The main move's height, and the start of the first."""
    if len(bins.means) < 2:
        return 0.0, None
    noise = roughness(bins.means)
    rounding = 1e-12 * float(np.abs(bins.means).max())
    # Unless noise spreads it over several codes, a signal may slip by one at any time.
    is_staircase = noise * math.sqrt(bins.width) < 0.45 * step
    floor = max(1.5 * step * is_staircase, rounding, 1e-100)
    if not keeps_spikes:
        bins = bins._replace(means=without_spikes(bins.means, max(noise, floor / 4))[0])
    if (excursion := find_excursion(bins.means, floor)) is None:
        return 0.0, None
    excursion = past_interference(bins.means, excursion)
    if (departure := find_departure(bins.means, excursion, floor)) is None:
        return 0.0 if is_stationary(bins.means) else excursion.height, None
    least_noise = max(floor / 5, 1e-7 * abs(excursion.height))
    sign = math.copysign(1.0, excursion.height)
    return excursion.height, _early_rise(bins, sign, departure, least_noise, is_staircase)


def _closer(source: Source, first: float, last: float, width: int, lead: int = 2048) -> Bins:
    start, end = first - max(64 * width, lead), last + 4 * width + 32
    return binned(source, max(int(start), 0), min(int(end), len(source)))


def _finer(source: Source, rise: _Rise, step: float, keeps_spikes: bool) -> _Rise | None:
    """The same rise in narrower bins. Seen from so near, a bend of hum can pass for an earlier one."""
    first, last = rise.centres[rise.start], rise.centres[rise.end - 1]
    earliest, latest = first - _WELL_RESOLVED * rise.width, rise.centres[rise.heated] + rise.width
    for lead in (2048, 0):
        nearby = _closer(source, first, last, rise.width, lead)
        finer = _search(nearby, step, keeps_spikes)[1] if nearby.width < rise.width else None
        if finer and earliest <= finer.centres[finer.start] <= latest:
            return finer
    return None


def _first_rise(source: Source, bins: Bins, step: float, keeps_spikes: bool) -> tuple[float, _Rise | None]:
    height, rise = _search(bins, step, keeps_spikes)
    if rise is None and bins.width > 1 and len(bins.means):
        # A pulse may be too short, or a lead-in too brief, to show in the bins.
        place = bins.centres[0 if height else np.argmax(np.abs(bins.means - bins.means.mean()))]
        nearby = _closer(source, place, place + 8 * bins.width, bins.width)
        if nearby.width < bins.width:
            found, rise = _search(nearby, step, keeps_spikes)
            height = height or (found if rise else 0.0)
    while rise and rise.width > 1 and rise.end - rise.start < _WELL_RESOLVED:
        if (finer := _finer(source, rise, step, keeps_spikes)) is None:
            break
        rise = finer
    return height, rise


def _forgets(channel: Channel, sample_rate: float) -> bool:
    """Whether the gauge settles within a few samples, so that a real pulse can look like a spike."""
    gauge = true_impedance(channel.sensor, channel.ambient_temperature)
    early, late = step_response(gauge, np.array([3.0, 9.0]) / sample_rate)
    return bool(late < 1.1 * early)


def find_heating(source: Source, bins: Bins, step: float, channel: Channel, sample_rate: float) -> Heating:
    """`bins` cover the whole record, and `step` is the converter's."""
    height, rise = _first_rise(source, bins, step, keeps_spikes=False)
    if rise is None and _forgets(channel, sample_rate):
        pulse = _first_rise(source, bins, step, keeps_spikes=True)
        height, rise = pulse if pulse[1] else (height, rise)
    return Heating(height, _timed(rise, channel, sample_rate) if rise else None)
