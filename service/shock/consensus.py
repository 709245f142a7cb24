"""Which arrivals belong to the incident shock. A gauge may have timed a spike, or the reflected shock."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from service.shock.arrivals import Arrival
from service.shock.trajectory import Trajectory, fit_trajectory, stations

FASTEST = 20e3  # m/s; gauges that agree on more have picked up one electrical disturbance
# The change of speed that a tube can plausibly make: in each metre, and over all its gauges.
_MAX_ATTENUATION, _MAX_CHANGE = 0.1, 0.3
_ROUGHNESS = 0.005  # of the time across all gauges: real shocks do not follow a parabola exactly
_FITS_AT_EACH_SIZE = 600  # enough to try every subset of eight gauges


@dataclass(frozen=True)
class Expectation:
    slowest: float  # m/s: a shock outruns sound
    direction: float | None  # None if the rig does not tell on which side the end wall lies
    is_reflection: Callable[[Trajectory, Arrival], bool]


def candidates(arrivals: Sequence[Arrival], expected: Expectation) -> list[Trajectory]:
    """The plausible paths that account for the most arrivals, best first; none without a majority."""
    for fits in _shrinking_subsets(tuple(arrivals)):
        if plausible := [fit for fit in fits if _is_plausible(fit, expected)]:
            break
    else:
        return []
    explained = {
        fit: sum(one in fit.arrivals or expected.is_reflection(fit, one) for one in arrivals)
        for fit in plausible
    }
    most = max(explained.values())
    if 2 * most <= len(arrivals):
        return []
    return sorted((fit for fit in plausible if explained[fit] == most), key=_misfit)


def _shrinking_subsets(arrivals: tuple[Arrival, ...]) -> Iterator[list[Trajectory]]:
    """All the arrivals, then all but one, and so on, each time going on from the straightest subsets."""
    subsets = [arrivals]
    while fits := [fit_trajectory(subset) for subset in subsets if stations(subset) >= 2]:
        yield fits
        size = len(fits[0].arrivals)
        parents = sorted(fits, key=_misfit)[: max(_FITS_AT_EACH_SIZE // size, 1)]
        subsets = list(dict.fromkeys(one for fit in parents for one in combinations(fit.arrivals, size - 1)))


def _misfit(fit: Trajectory) -> float:
    """Seconds by which the arrivals stray from a straight line."""
    return float(np.std(fit.residuals) + abs(fit.coefficients[2]) * fit.length**2 / 12)


def _is_plausible(fit: Trajectory, expected: Expectation) -> bool:
    speed, speed_uncertainty = fit.speed(fit.centre)
    if not expected.slowest < speed < FASTEST or expected.direction not in (None, fit.direction):
        return False
    if np.any(np.abs(fit.residuals) > 4 * fit.uncertainties + _ROUGHNESS * fit.length / speed):
        return False
    attenuation, uncertainty = fit.attenuation
    allowed = min(_MAX_ATTENUATION, _MAX_CHANGE / fit.length) + 3 * uncertainty / max(fit.scatter, 1.0)
    return abs(attenuation) <= allowed and speed_uncertainty < speed / 3
