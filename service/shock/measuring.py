"""One shock speed from a shot's arrivals, with the reasons to doubt it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from sensor_models.errors import InputError
from sensor_models.notation import with_prefix
from service.shock.arrivals import Arrival
from service.shock.consensus import FASTEST, Expectation, candidates
from service.shock.fill import Fill
from service.shock.trajectory import Trajectory, fit_trajectory, stations

_SLOWEST_SOUND = 150.0  # m/s, a little below xenon's
_REFLECTION_DELAYS = (0.8, 1.4)  # of the ideal gas's: a real gas returns the shock more slowly
# Relative uncertainties or differences of speed.
_PRECISE, _DOUBTFUL, _IRRECONCILABLE = 0.005, 0.01, 0.05
_USUAL_ATTENUATIONS = (-0.01, 0.04)  # in each metre
_USUAL_SCATTER = 3.0


@dataclass(frozen=True)
class Measurement:
    path: Trajectory  # a parabola only where the arrivals support one
    position: float  # m, where the speed holds
    speed: float
    uncertainty: float
    attenuation: tuple[float, float] | None
    rejected: dict[str, str]  # channels left out, with the reason
    warnings: list[str]


def measure(arrivals: Sequence[Arrival], end_wall: float | None, fill: Fill | None) -> Measurement:
    """Raises InputError, with the reason, where the arrivals give no speed that can be trusted."""
    if stations(arrivals) < 2:
        raise InputError("it takes arrivals at two different positions")
    expected = _expectation(arrivals, end_wall, fill)
    if not (fits := candidates(arrivals, expected)):
        raise InputError(
            f"the arrivals fit no shock that runs down the tube at {expected.slowest:.0f} to "
            f"{FASTEST:.0f} m/s; check the positions, the gas and each trace"
        )
    fit = fits[0]
    path, position = _where_to_measure(fit, end_wall)
    speed, uncertainty = path.speed(position)
    spread = max(abs(rival.speed(position)[0] - fit.speed(position)[0]) for rival in fits)
    if spread > _IRRECONCILABLE * speed or any(rival.direction != fit.direction for rival in fits):
        raise InputError("the arrivals disagree, and it is not clear which is wrong; check each trace")
    if speed <= expected.slowest:
        raise InputError("the shock slows to the speed of sound; check the positions, the gas and each trace")
    uncertainty = math.hypot(uncertainty, spread)
    rejected = {one.channel: _why_rejected(fit, one, expected) for one in arrivals if one not in fit.arrivals}
    attenuation = fit.attenuation if fit.is_curved else None
    doubts = _doubts(fit, uncertainty / speed, end_wall)
    return Measurement(path, position, speed, uncertainty, attenuation, rejected, doubts)


def _expectation(arrivals: Sequence[Arrival], end_wall: float | None, fill: Fill | None) -> Expectation:
    def is_reflection(fit: Trajectory, arrival: Arrival) -> bool:
        if end_wall is None or fill is None:
            return False
        speed = fit.speed(fit.centre)[0]
        returning = fill.as_ideal().states(speed).reflected_speed
        due = abs(end_wall - arrival.position) * (1 / speed + 1 / returning)
        delay = arrival.time - fit.time(arrival.position)
        return _REFLECTION_DELAYS[0] * due < delay < _REFLECTION_DELAYS[1] * due

    middle = sum(arrival.position for arrival in arrivals) / len(arrivals)
    direction = None if end_wall is None else math.copysign(1.0, end_wall - middle)
    return Expectation(fill.sound_speed if fill else _SLOWEST_SOUND, direction, is_reflection)


def _where_to_measure(fit: Trajectory, end_wall: float | None) -> tuple[Trajectory, float]:
    """At the end wall or the last gauge; or the mean, if a curvature lost in the noise would spoil that."""
    if fit.is_curved:
        last = max((arrival.position for arrival in fit.arrivals), key=lambda x: x * fit.direction)
        position = end_wall if end_wall is not None and abs(end_wall - last) <= 2 * fit.length else last
        (speed, uncertainty), (attenuation, doubt) = fit.speed(position), fit.attenuation
        if uncertainty <= _PRECISE * speed or abs(attenuation) > 2 * doubt:
            return fit, position
    line = fit_trajectory(fit.arrivals, straight=True)
    return line, line.centre


def _why_rejected(fit: Trajectory, arrival: Arrival, expected: Expectation) -> str:
    if expected.is_reflection(fit, arrival):
        return "it seems to have timed the reflected shock"
    delay = arrival.time - fit.time(arrival.position)
    return f"it is {with_prefix(abs(delay), 's')} too {'late' if delay > 0 else 'early'} for the other gauges"


def _doubts(fit: Trajectory, relative_uncertainty: float, end_wall: float | None) -> list[str]:
    doubts = []
    attenuation, uncertainty = fit.attenuation
    if not fit.is_curved:
        doubts.append("The shock was timed at only two positions, so nothing checks its speed.")
    elif (
        not _USUAL_ATTENUATIONS[0] - 2 * uncertainty < attenuation < _USUAL_ATTENUATIONS[1] + 2 * uncertainty
    ):
        doubts.append(
            f"The shock {'loses' if attenuation > 0 else 'gains'} {100 * abs(attenuation):.2g} % of its "
            "speed in each metre, which is unusual; check the positions and the arrivals."
        )
    if fit.scatter > _USUAL_SCATTER:
        doubts.append(
            f"The arrivals stray up to {with_prefix(float(abs(fit.residuals).max()), 's', 2)} from a smooth "
            "path, more than their uncertainties allow; check the positions."
        )
    if relative_uncertainty > _DOUBTFUL:
        doubts.append(f"The shock speed is known only to {100 * relative_uncertainty:.2g} %.")
    if fit.direction < 0 and end_wall is None:
        doubts.append(
            "The shock ran towards smaller positions, so it may be the reflected one; let positions rise "
            "along the incident shock's path."
        )
    return doubts
