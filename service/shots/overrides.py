"""Settings from the command line that take the place of every channel's own."""

from typing import NamedTuple, cast

from sensor_models.channel import Baseline
from sensor_models.errors import InputError
from sensor_models.sensors import MODELS, Model
from service.rig.names import suggest
from service.rig.units import parse_quantity


class Overrides(NamedTuple):
    model: Model | None = None
    baseline: Baseline | None = None


def parse_overrides(model: str | None, baseline: str | None) -> Overrides:
    """The values of `--model` and `--baseline`."""
    if model is not None and model not in MODELS:
        raise InputError(f"--model: there is no model {model!r}; {suggest(model, MODELS)}")
    return Overrides(model, None if baseline is None else _baseline(baseline))


def _baseline(text: str) -> Baseline:
    if text in ("auto", "first"):
        return cast(Baseline, text)
    if text.count(":") == 1:
        start, end = (parse_quantity(side, "s", "--baseline") for side in text.split(":"))
        if start < end:
            return start, end
    raise InputError(
        f"--baseline: {text!r} is not auto, first, or START:END in seconds from the trigger, earlier first; "
        "for example --baseline=-1ms:-0.1ms"
    )
