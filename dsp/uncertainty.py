"""One standard deviation of the flux at each sample, and its budget by source."""

import math

import numpy as np

from dsp.bank import BankFilter
from dsp.inverse import Setup
from dsp.propagation import Propagation
from dsp.smoothing import power_gain
from dsp.survey import Survey
from dsp.tolerances import tolerance_bank
from sensor_models.materials import Floats
from sensor_models.sensors import GradientSensor

_KNOTS_PER_DECADE = 24
_SWAMPED = 0.25  # noise over signal
_CLEAR = 0.05
_RISES = np.concatenate((-np.geomspace(200, 1, 8), [0.0], np.geomspace(1, 2000, 40)))  # K


def _lies_behind(setup: Setup, name: str) -> bool:
    """Whether a parameter belongs to what lies behind the sensing layer."""
    sensor = setup.channel.sensor
    if not name.startswith("backing["):
        return False
    if isinstance(sensor, GradientSensor) or sensor.element is None:
        return True
    return int(name.removeprefix("backing[").partition("]")[0]) > sensor.backing.index(sensor.element)


def _warm_gains(setup: Setup) -> Floats | None:
    """How the flux for each volt changes as the surface warms by `_RISES`; None if it does not."""
    sensor, start = setup.channel.sensor, setup.temperature
    gains = np.ones(len(_RISES))
    if not sensor.has_linear_signal:
        volts = np.linspace(-0.01, 0.08, 181)
        rises = sensor.signal(volts, start)
        gains *= np.interp(_RISES, rises, np.gradient(rises, volts)) * sensor.slope(start)
    if setup.channel.chosen_model == "nonlinear" and (element := sensor.element):
        effusivities = [element.material.effusivity_at(start + rise) for rise in _RISES]
        gains *= np.array(effusivities) / element.material.effusivity_at(start)
    return None if (gains == 1).all() else gains


class Uncertainty:
    """Takes the flux in order. The budget covers the samples from `counted_from` on."""

    def __init__(self, setup: Setup, survey: Survey, counted_from: int) -> None:
        channel, quiet, count = setup.channel, survey.quiet, len(survey.source)
        self._setup, self._spectrum, self._counted_from = setup, quiet.noise, counted_from
        self._propagation = propagation = Propagation(setup, count)
        self.noise = propagation.noise(quiet.noise, channel.bandwidth) if quiet.noise else math.nan

        # These change smoothly, so a few knots describe them.
        knots = np.geomspace(1, count + 1, math.ceil(math.log10(count + 1) * _KNOTS_PER_DECADE) + 2)
        self._knots = np.array(sorted(set(np.round(knots).tolist()))) - 1
        offset, ramp = propagation.offset_and_ramp(self._knots)
        self._smooth = {"noise": np.full_like(offset, self.noise), "baseline": quiet.level_error * offset}
        if slope := quiet.slope_error if survey.drift_removed else quiet.slope:
            self._smooth["drift"] = slope * (ramp - quiet.centre * offset)
        if survey.hum:
            cycles = np.array([survey.hum.cycles])
            smoothing = power_gain(channel.bandwidth, setup.sample_rate, channel.zero_phase, cycles)
            gain = propagation.gain(cycles)[0] * math.sqrt(smoothing[0])
            self._smooth["hum"] = np.full_like(offset, survey.hum.error * gain)
        self._smooth_total = np.sqrt(np.square(list(self._smooth.values())).sum(axis=0))
        self._warm_gains = _warm_gains(setup)

        self._names = [name for name, _ in channel.tolerances]
        self._behind = [row for row, name in enumerate(self._names) if _lies_behind(setup, name)]
        self._filter = BankFilter(tolerance_bank(setup)) if self._names else None
        self._squares = dict.fromkeys([*self._smooth, *self._names], 0.0)
        self._counted = 0
        self.last_backing_share = math.nan  # of the variance, at the last sample with a value

    @property
    def has_backing(self) -> bool:
        return bool(self._behind)

    def push(self, first: int, heat_flux: Floats, surface_rise: Floats | None) -> dict[str, Floats]:
        """The arrays of uncertainty for this finite flux, which starts at sample `first`."""
        samples = np.arange(first, first + len(heat_flux), dtype=np.float64)
        total = np.interp(samples, self._knots, self._smooth_total)
        skipped = min(max(self._counted_from - first, 0), len(samples))
        # The smooth sources' shares of the budget need only a few of the samples.
        probes = slice(skipped + (len(samples) - skipped) // 512, None, (len(samples) - skipped) // 256 + 1)
        gains = np.ones(1)
        if self._warm_gains is not None and surface_rise is not None:
            gains = np.interp(np.nan_to_num(surface_rise), _RISES, self._warm_gains)
            total, gains = total * gains, gains[probes]
        if counted := len(samples) - skipped:
            self._counted += counted
            for name, values in self._smooth.items():
                at_probes = gains * np.interp(samples[probes], self._knots, values)
                self._squares[name] += counted * float(np.square(at_probes).mean())
        if self._filter is None:
            return {"uncertainty": total}
        squares = np.square(self._filter.push(heat_flux, len(self._names)))
        for name, row in zip(self._names, squares, strict=True):
            self._squares[name] += float(row[skipped:].sum())
        arrays = {"uncertainty": np.sqrt(np.square(total) + squares.sum(axis=0))}
        if self._behind:
            arrays["backing_uncertainty"] = np.sqrt(squares[self._behind].sum(axis=0))
            if len(samples) and arrays["uncertainty"][-1] > 0:
                self.last_backing_share = (arrays["backing_uncertainty"][-1] / arrays["uncertainty"][-1]) ** 2
        return arrays

    def budget(self) -> dict[str, float]:
        """Root mean squares, the largest first. Empty if the noise is unknown."""
        if not self._counted or math.isnan(sum(self._squares.values())):
            return {}
        ranked = sorted(self._squares.items(), key=lambda source: -source[1])
        return {name: math.sqrt(squares / self._counted) for name, squares in ranked}

    def suggested_bandwidth(self, signal: float) -> float | None:
        """Where noise swamps a flux of this size: the widest round bandwidth that brings it down to 5 %."""
        if self._spectrum is None or not self.noise > _SWAMPED * signal > 0:
            return None
        rate = self._setup.sample_rate
        # Any narrower, and the low-pass would not settle within the heating.
        narrowest = 3 * rate / max(self._counted, 1)
        widest = min(self._setup.channel.bandwidth or math.inf, rate / 2)
        top = math.ceil(math.log10(rate))
        choices = [float(f"{digit}e{power}") for power in range(top, top - 10, -1) for digit in (5, 2, 1)]
        choices = [choice for choice in choices if narrowest <= choice < widest]
        clear = (
            hertz for hertz in choices if self._propagation.noise(self._spectrum, hertz) <= _CLEAR * signal
        )
        return next(clear, choices[-1] if choices else None)
