"""Heat flux from volts as they arrive."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsp.arguments import checked_number, checked_rate, overridden
from dsp.clipping import at_limits, joint_limits
from dsp.inverse import Inverse, Setup
from dsp.jit import as_samples
from dsp.linear import SURFACE_ROW, LinearSolver
from dsp.live_onset import HISTORY, LiveOnset
from dsp.smoothing import LowPass
from dsp.source import LARGEST, first_true
from dsp.validity import Validity
from sensor_models.channel import Baseline, Channel
from sensor_models.errors import InputError
from sensor_models.materials import Floats
from sensor_models.sensors import Model, SurfaceSensor

_OUTLOOK = 2**20  # samples for which the surface temperature is bounded at a time
_FELT = 1e-9  # of the baseline, or volts: less is rounding
_NOTHING = math.inf, -math.inf


def _checked_noise(noise: float | None) -> float | None:
    return None if noise is None else checked_number("noise", noise, "a standard deviation in volts", 0.0)


class Stream:
    """Turns one channel's samples into heat flux chunk by chunk, at constant cost and memory per sample.

    `baseline` is the quiet level in DAQ volts. Without one, the channel's is taken if that is a level, and
    else the first sample. `noise` (volts) and `limits` (the volts at which the converter clips) sharpen the
    flags. Settings that need a whole record (drift, hum, spikes, zero phase, Cook–Felderman) are left out.
    """

    def __init__(
        self,
        channel: Channel,
        sample_rate: float,
        baseline: Baseline | None = None,
        *,
        model: Model | None = None,
        noise: float | None = None,
        limits: tuple[float, float] | None = None,
    ) -> None:
        channel = replace(overridden(channel, baseline, model), zero_phase=False, discretisation="exact")
        self._limits, noise = joint_limits(channel.limits, limits), _checked_noise(noise)
        level = None if isinstance(channel.baseline, str | tuple) else float(channel.baseline)
        temperature = channel.ambient_temperature if level is None else channel.starting_temperature(level)
        self._setup = Setup(channel, checked_rate(sample_rate), temperature).with_look_ahead(
            noise, None, None
        )
        self._restart(level or 0.0, noise)
        self._awaits_baseline, self._noise = level is None, noise
        self._validity.lacks_baseline = level is None and channel.baseline != "first"

    @property
    def delay(self) -> int:
        """Samples of look-ahead by which the output lags the input."""
        return self._inverse.solver.delay

    @property
    def flags(self) -> NDArray[np.uint32]:
        """The flags of the flux that the last `push` returned."""
        return self._validity.flags(
            self._seen - self._last_count - self.delay, self._last_count, self._no_value
        )

    def rezero(self, baseline: float, noise: float | None = None) -> None:
        """Start afresh, as a gauge at rest whose quiet level is `baseline`. All flags are cleared."""
        baseline, noise = checked_number("baseline", baseline, "a level in volts"), _checked_noise(noise)
        temperature = self._setup.channel.starting_temperature(baseline)
        if abs(temperature - self._setup.temperature) > 0.1:
            self._setup = replace(self._setup, temperature=temperature)
        self._restart(baseline, noise)

    def _restart(self, baseline: float, noise: float | None) -> None:
        setup, channel = self._setup, self._setup.channel
        self._baseline, self._awaits_baseline, self._signal_per_volt = baseline, False, setup.signal_per_volt
        self._inverse, self._validity = Inverse(setup), Validity(setup)
        self._low_pass = LowPass(channel.bandwidth, setup.sample_rate) if channel.bandwidth else None
        smallest = _FELT * max(abs(baseline), 1e-3)
        self._onset = LiveOnset(noise, smallest) if self._validity.depends_on_onset else None
        solver = self._inverse.solver
        is_plain = channel.sensor.has_linear_signal and not channel.ac_coupling
        is_plain &= not self._validity.temperatures.needs_flux
        self._plain_solver = solver if is_plain and isinstance(solver, LinearSolver) else None
        self._seen = self._last_count = self._safe_until = 0
        self._safe, self._held = _NOTHING, 0.0
        self._no_value: NDArray[np.bool_] | None = None
        self._missing_ahead = np.zeros(self.delay, np.bool_)

    def push(self, samples: ArrayLike, scale: float = 1.0, offset: float = 0.0) -> Floats:
        """The heat flux in W/m², a value for each sample, where volts = samples·scale + offset.

        NaN marks a missing sample, and infinity one that is over range.
        """
        is_counts = type(samples) is np.ndarray and samples.dtype == np.int16 and samples.ndim == 1
        raw: NDArray[Any] = np.require(samples, requirements=["C", "A"]) if is_counts else as_samples(samples)
        scale, offset = (
            checked_number("scale", scale, "a number"),
            checked_number("offset", offset, "a number"),
        )
        if not scale:
            raise InputError("scale must be a number other than 0")
        flux = self._push_uneventful(raw, scale, offset) if len(raw) else np.empty(0)
        if flux is None:
            with np.errstate(over="ignore"):
                flux = self._push_with_care(raw * scale + offset)
        else:
            self._no_value = None
        self._seen, self._last_count = self._seen + len(raw), len(raw)
        return flux

    def _push_uneventful(self, raw: NDArray[Any], scale: float, offset: float) -> Floats | None:
        """The usual chunk changes no flag, and goes straight through the kernel. None if this one may."""
        solver, onset = self._plain_solver, self._onset
        if solver is None or self._awaits_baseline:
            return None
        low, high = sorted((float(raw.min()) * scale + offset, float(raw.max()) * scale + offset))
        lowest, highest = self._limits if self._validity.clipped_from == math.inf else (-LARGEST, LARGEST)
        if not lowest < low <= high < highest:
            return None
        low, high = low - self._baseline, high - self._baseline
        if onset and max(-low, high) > onset.uneventful_within(len(raw)):
            return None
        zero, factor = (self._baseline - offset) / scale, scale * self._signal_per_volt
        low, high = sorted((low * self._signal_per_volt, high * self._signal_per_volt))
        if self._stays_cool(solver, low, high, len(raw)):
            flux: Floats = solver.filter.push(raw, 1, zero, factor)[0]
        elif solver.gives_surface:
            flux, surface = solver.filter.push(raw, 2, zero, factor)
            self._validity.temperatures.see(self._seen, surface, flux)
        else:
            return None
        if onset and onset.is_watching:
            onset.pass_over(len(raw), (raw[-HISTORY:] - zero) * scale)
        self._held = (float(raw[-1]) - zero) * scale
        if self._low_pass:
            self._low_pass.smooth(flux)
        return flux

    def _stays_cool(self, solver: LinearSolver, low: float, high: float, count: int) -> bool:
        """Whether a signal within this range surely keeps the surface within its limits."""
        lowest, highest = self._validity.temperatures.uneventful_rises
        if (lowest, highest) == (-math.inf, math.inf):
            return True
        if isinstance(self._setup.channel.sensor, SurfaceSensor):
            return lowest <= low and high <= highest and not self._setup.channel.amplifier_bandwidth
        if self._seen + count > self._safe_until:
            self._safe_until = self._seen + max(count, _OUTLOOK)
            self._safe = solver.filter.safe_inputs(SURFACE_ROW, lowest, highest, max(count, _OUTLOOK))
        if not self._safe[0] <= low <= high <= self._safe[1]:
            self._safe = _NOTHING
        return self._safe != _NOTHING

    def _push_with_care(self, volts: Floats) -> Floats:
        missing = ~(np.abs(volts) < LARGEST)
        if self._awaits_baseline and not missing.all():
            self._take_baseline(float(volts[np.argmin(missing)]))
        validity, first = self._validity, self._seen - self.delay
        validity.clipped_from = min(validity.clipped_from, first_true(at_limits(volts, self._limits), first))
        validity.gap_from = min(validity.gap_from, first_true(np.isnan(volts), first))
        rise = volts - self._baseline
        if missing.any():
            last_known = np.maximum.accumulate(np.where(missing, 0, np.arange(1, len(rise) + 1)))
            rise = np.append(self._held, rise)[last_known]
        self._held, self._safe_until = float(rise[-1]), 0
        if self._onset:
            self._onset.push(rise)
            validity.heated_from = self._onset.position
        solved = self._inverse.push(rise)[1]
        flux = solved.heat_flux
        validity.temperatures.see(first, solved.surface_rise, flux)
        lost = ~np.isfinite(flux)
        if self._low_pass:
            flux[lost] = 0.0
            self._low_pass.smooth(flux)
        queue = np.concatenate((self._missing_ahead, missing))
        self._no_value, self._missing_ahead = queue[: len(flux)] | lost, queue[len(flux) :]
        flux[self._no_value] = np.nan
        return flux

    def _take_baseline(self, level: float) -> None:
        """Start from the first known sample. Any before it were missing, and still count."""
        before, seen, missing_ahead = self._validity, self._seen, self._missing_ahead
        self.rezero(level, self._noise)
        self._seen, self._missing_ahead = seen, missing_ahead
        self._validity.lacks_baseline = before.lacks_baseline
        self._validity.gap_from, self._validity.clipped_from = before.gap_from, before.clipped_from
        if self._onset:
            self._onset.pass_over(seen, np.zeros(min(seen, HISTORY)))
