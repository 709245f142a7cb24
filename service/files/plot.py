"""The picture of a reduced shot: each channel's heat flux above the temperature that it came from."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from dsp.flags import INVALIDATING, flag_names
from dsp.result import Result
from service.files.recording import Floats
from service.plotting import COLOURS, axis_unit, figure, literal, save_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BINS = 2000
_DOUBTFUL = "0.62"


def _kept_samples(values: Floats) -> NDArray[np.intp]:
    """Enough samples to draw a record as it would look in full: the lowest and highest of each stretch."""
    width = len(values) // _BINS
    if width < 3:
        return np.arange(len(values))
    starts = np.arange(0, len(values) - width + 1, width)
    stretches = values[: len(starts) * width].reshape(-1, width)
    # NaN counts as both, so that a gap stays visible.
    extremes = [starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1)]
    return np.unique(np.concatenate([[0], *extremes, np.arange(starts[-1] + width - 1, len(values))]))


def _draw_flux(panel: "Axes", name: str, result: Result, colour: str, seconds: float) -> None:
    kept = _kept_samples(result.heat_flux)
    size, unit = axis_unit(result.heat_flux[kept], "W/m²")
    time, flux = result.time[kept] / seconds, result.heat_flux[kept] / size
    faults = result.flags[kept] & np.uint32(INVALIDATING)
    line: dict[str, Any] = {"linewidth": 0.9, "marker": "." if len(kept) < 100 else ""}
    if names := flag_names(int(np.bitwise_or.reduce(faults[np.isfinite(flux)], initial=0))):
        joined = (faults != 0) | np.append(faults[1:] != 0, False)
        label = f"flagged {', '.join(names)}"
        panel.plot(time, np.where(joined, flux, np.nan), color=_DOUBTFUL, label=label, **line)
    panel.plot(time, np.where(faults == 0, flux, np.nan), color=colour, **line)
    spread = 2 * result.uncertainty[kept] / size
    if np.any(spread > 0.002 * np.max(np.abs(flux[np.isfinite(flux)]), initial=0)):
        band: dict[str, Any] = {"color": colour, "alpha": 0.18, "linewidth": 0}
        panel.fill_between(time, flux - spread, flux + spread, label="± 2 standard deviations", **band)
    warm_through = result.summary.warm_through_s
    if warm_through is not None and warm_through / seconds < time[-1]:
        panel.axvline(warm_through / seconds, color="0.25", linestyle=":", linewidth=1, label="warm-through")
    panel.set_ylabel(f"heat flux ({unit})")
    panel.set_title(f"{literal(name)}, {result.summary.model} model", loc="left", fontsize="medium")
    if panel.get_legend_handles_labels()[0]:
        place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
        panel.legend(ncols=3, frameon=False, fontsize="small", **place)


def plot_shot(results: Mapping[str, Result], title: str, path: Path) -> None:
    rows = len(results) + 1
    page, (*flux_panels, last) = figure(rows, size=(9.5, 1.2 + min(2.3 * rows, 60)), share_x=True)
    ends = np.array([result.time[[0, -1]] for result in results.values()])
    seconds, unit = axis_unit(ends.ravel(), "s")
    for at, ((name, result), panel) in enumerate(zip(results.items(), flux_panels, strict=True)):
        colour = COLOURS[at % (len(COLOURS) - 1)]  # the last is the grey of flagged samples
        _draw_flux(panel, name, result, colour, seconds)
        kept = _kept_samples(result.delta_T)
        last.plot(result.time[kept] / seconds, result.delta_T[kept], color=colour, linewidth=0.9)
    last.set_title(
        "what the gauge senses" if rows == 2 else "what the gauges sense", loc="left", fontsize="medium"
    )
    last.set(xlabel=f"time ({unit})", ylabel="ΔT (K)", xlim=(ends.min() / seconds, ends.max() / seconds))
    page.suptitle(literal(title[:100]))
    page.align_ylabels()
    save_figure(page, path)
