"""Drift and mains hum, fitted on the lead-in and taken off the whole record."""

import math
from dataclasses import dataclass

import numpy as np

from dsp.noise import Spectrum
from dsp.source import Bins, Source, binned
from sensor_models.materials import Floats

_HARMONICS = 7
_MOST_CYCLES = 100
_MAINS_WANDER = 0.01  # of its stated frequency
_FEWEST_VALUES = 8


@dataclass(frozen=True)
class Hum:
    cycles: float  # per sample
    amplitudes: tuple[complex, ...]  # volts, of each harmonic
    error: float  # volts, root mean square, that may be left

    def at(self, samples: Floats) -> Floats:
        turn = np.exp(2j * np.pi * self.cycles * samples)
        return np.asarray((turn * np.polyval(self.amplitudes[::-1], turn)).real)


@dataclass(frozen=True)
class Corrected:
    """A record read without its hum and drift. The drift is zero at the sample `centre`."""

    source: Source
    hum: Hum | None = None
    slope: float = 0.0  # volts a sample
    centre: float = 0.0

    def __len__(self) -> int:
        return len(self.source)

    def __getitem__(self, window: slice, /) -> Floats:
        samples = np.arange(*window.indices(len(self)), dtype=np.float64)
        volts = self.source[window] - self.slope * (samples - self.centre)
        return volts - self.hum.at(samples) if self.hum else volts


def straight_line(bins: Bins) -> tuple[float, float]:
    """The least-squares slope in volts a sample, and the sample at which the line has the mean level."""
    centre = float(bins.centres.mean())
    places = bins.centres - centre
    return float(places @ (bins.means - bins.means[0]) / (places @ places + 1e-300)), centre


def _harmonic_fit(bins: Bins, cycles: float, count: int, with_drift: bool) -> tuple[Floats, Floats, Floats]:
    """Cosine and sine amplitudes in turn, their variances for unit noise, and what is left."""
    orders = np.arange(1, count + 1)
    waves = np.exp(-2j * np.pi * cycles * np.outer(bins.centres, orders)) * np.sinc(
        cycles * bins.width * orders
    )
    waves /= np.sinc(cycles * orders)
    line = np.vander((bins.centres - bins.centres.mean()) / np.ptp(bins.centres), 1 + with_drift)
    basis = np.hstack((waves.view(np.float64), line))
    inverse, values = np.linalg.pinv(basis, rcond=1e-12), bins.means - bins.means.mean()
    solution = inverse @ values
    return solution[: 2 * count], np.square(inverse[: 2 * count]).sum(axis=1), values - basis @ solution


def _true_frequency(bins: Bins, cycles: float, with_drift: bool) -> float:
    """The mains wanders, and over several cycles that shows."""

    def misfit(trial: float) -> float:
        return float(np.square(_harmonic_fit(bins, trial, 1, with_drift)[2]).sum())

    best, reach = cycles, _MAINS_WANDER * cycles
    for _ in range(5):
        best, reach = min(np.linspace(best - reach, best + reach, 9), key=misfit), reach / 4
    is_better = misfit(cycles) - misfit(best) > 12 * misfit(best) / len(bins.means)
    return float(best) if is_better else cycles


def fit_hum(source: Source, start: int, end: int, cycles: float, with_drift: bool) -> Hum | None:
    """The hum in these quiet samples; None if they cannot fix it well enough for its removal to help."""
    bins = binned(source, max(start, end - math.ceil(_MOST_CYCLES / cycles)), end)
    if len(bins.means) < _FEWEST_VALUES or cycles * bins.width > 0.45:
        return None
    span = float(np.ptp(bins.centres)) * cycles
    if span >= 2:
        cycles = _true_frequency(bins, cycles, with_drift)
    count = 1 if span < 0.9 else min(_HARMONICS, int(0.45 / (cycles * bins.width)), len(bins.means) // 8)
    solution, variances, rest = _harmonic_fit(bins, cycles, count, with_drift)
    errors = Spectrum.of(rest).slow_deviation * np.sqrt(variances.reshape(-1, 2).sum(axis=1))
    amplitudes = solution.view(np.complex128)
    kept = np.abs(amplitudes) > (2 if span >= 0.9 else 4) * errors
    if not kept.any() and span < 0.9:
        return None
    return Hum(cycles, tuple((amplitudes * kept).tolist()), math.sqrt(np.square(errors[kept]).sum() / 2))
