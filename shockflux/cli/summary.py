"""A reduced shot's summary, for people."""

from collections.abc import Mapping
from typing import Any

from sensor_models.notation import with_prefix
from shockflux.cli.output import note, print_table, warn

_COLUMNS = {
    "arrival": ("arrival_s", "s", 4),
    "peak": ("peak_W_m2", "W/m²", 4),
    "mean": ("mean_W_m2", "W/m²", 4),
    "heat load": ("heat_load_J_m2", "J/m²", 4),
    "uncertainty": ("uncertainty_W_m2", "W/m²", 2),
    "holds until": ("valid_until_s", "s", 4),
}


def print_summary(summary: Mapping[str, Any]) -> None:
    """A row for each channel, and under them each flag that was raised, from when, and what it means."""
    from dsp.flags import MEANINGS

    channels = summary["channels"]
    rows = (
        [name, channel["model"], *(with_prefix(channel[key], *how) for key, *how in _COLUMNS.values())]
        for name, channel in channels.items()
    )
    print_table(["channel", "model", *_COLUMNS], rows)
    for flag, meaning in MEANINGS.items():
        raised = [
            f"{name} from {with_prefix(spans[0][0], 's', 4)}"
            for name, channel in channels.items()
            if (spans := channel["flag_spans"].get(flag))
        ]
        if raised:
            print(f"\n{flag}: {', '.join(raised)}\n  {meaning}")


def print_remarks(summary: Mapping[str, Any]) -> None:
    """What was assumed, done or doubted on the way. A remark on several channels is made once."""
    concerned: dict[tuple[bool, str], list[str]] = {}
    for remark in summary["notes"]:
        name, _, rest = remark.partition(": ")
        if name in summary["channels"] or name in summary["unreduced"]:
            concerned.setdefault((False, rest), []).append(name)
        else:
            concerned[False, remark] = []
    for name, channel in summary["channels"].items():
        for kind in ("corrections", "notes", "warnings"):
            for remark in channel[kind]:
                concerned.setdefault((kind == "warnings", remark), []).append(name)
    for (is_warning, remark), names in concerned.items():
        text = f"{', '.join(names)}: {remark}" if names else remark
        warn(text) if is_warning else note(f"note: {text}")
