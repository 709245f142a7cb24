"""A reduced shot's summary, for people."""

from collections.abc import Iterator, Mapping
from typing import Any

from sensor_models.notation import with_prefix
from shockflux.cli.output import note, print_table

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
        [name, channel["model"], *(with_prefix(channel[key], unit, n) for key, unit, n in _COLUMNS.values())]
        for name, channel in channels.items()
    )
    print_table(["channel", "model", *_COLUMNS], rows)
    if lines := [*_budgets(channels), *_shock(summary["shock"] or {})]:
        print("", *lines, sep="\n")
    for flag, meaning in MEANINGS.items():
        raised = [
            f"{name} from {with_prefix(spans[0][0], 's', 4)}"
            for name, channel in channels.items()
            if (spans := channel["flag_spans"].get(flag))
        ]
        if raised:
            print(f"\n{flag}: {', '.join(raised)}\n  {meaning}")


def _budgets(channels: Mapping[str, Any]) -> Iterator[str]:
    """Where a channel's uncertainty comes from, unless it is all noise."""
    for name, channel in channels.items():
        budget = sorted(channel["uncertainty_budget_W_m2"].items(), key=lambda item: -item[1])
        shares = {source: size for source, size in budget if size > 0.05 * budget[0][1]}
        if shares.keys() - {"noise"}:
            sources = (f"{source} {with_prefix(size, 'W/m²', 2)}" for source, size in shares.items())
            yield f"uncertainty of {name}: {', '.join(sources)}"


def _shock(shock: Mapping[str, Any]) -> Iterator[str]:
    if shock.get("speed_m_s"):
        spread = f" ± {shock['speed_uncertainty_m_s']:.1f}" if shock["speed_uncertainty_m_s"] else ""
        mach = f", Mach {shock['mach']:.3f} in {shock['gas']}" if shock["mach"] else ""
        yield f"shock speed: {shock['speed_m_s']:.1f}{spread} m/s{mach}"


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
    for remark in filter(None, [summary["shock_error"], *(summary["shock"] or {}).get("warnings", ())]):
        concerned[True, remark] = []
    for (is_warning, remark), names in concerned.items():
        text = f"{', '.join(names)}: {remark}" if names else remark
        note(f"{'warning' if is_warning else 'note'}: {text}")
