"""The picture of a reduced shot: each channel's heat flux above the temperature that it came from."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from dsp.flags import INVALIDATING, flag_names
from dsp.result import Result
from sensor_models.notation import with_prefix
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


def _top_of_scale(result: Result) -> float | None:
    """A shock front is a spike of a few samples, which on a full scale would flatten all that follows."""
    peak, arrival = result.summary.peak_W_m2, result.summary.arrival_s
    if peak is None or arrival is None:
        return None
    heated = result.heat_flux[(result.time > arrival) & np.isfinite(result.heat_flux)]
    if len(heated) < 200:
        return None
    # A short pulse in a long record is no such spike: most of the heat load comes in it.
    top = 2.5 * float(np.quantile(heated, 0.98))
    beyond = np.sum(heated[heated > top] - top)
    return top if 0 < top < 0.6 * peak and beyond < 0.1 * np.sum(heated) else None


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
    title = f"{literal(name)}, {result.summary.model} model"
    if top := _top_of_scale(result):
        lowest = min(float(np.nanmin(flux)), 0.0)
        panel.set_ylim(max(lowest, -top / size) - 0.05 * top / size, top / size)
        title += f"; the peak of {with_prefix(result.summary.peak_W_m2, 'W/m²')} is off the scale"
    panel.set_title(title, loc="left", fontsize="medium")
    if panel.get_legend_handles_labels()[0]:
        place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
        panel.legend(ncols=3, frameon=False, fontsize="small", **place)


def plot_shot(results: Mapping[str, Result], title: str, path: Path) -> None:
    # An ALTP senses no temperature difference that we could state.
    sensing = [name for name, result in results.items() if np.isfinite(result.delta_T).any()]
    rows = len(results) + bool(sensing)
    page, panels = figure(rows, size=(9.5, 1.2 + min(2.3 * rows, 60)), share_x=True)
    ends = np.array([result.time[[0, -1]] for result in results.values()])
    seconds, unit = axis_unit(ends.ravel(), "s")
    last = panels[-1]
    for at, (name, result) in enumerate(results.items()):
        colour = COLOURS[at % (len(COLOURS) - 1)]  # the last is the grey of flagged samples
        _draw_flux(panels[at], name, result, colour, seconds)
        if name in sensing:
            kept = _kept_samples(result.delta_T)
            last.plot(result.time[kept] / seconds, result.delta_T[kept], color=colour, linewidth=0.9)
    if sensing:
        last.set_title("temperature difference sensed", loc="left", fontsize="medium")
        last.set_ylabel("ΔT (K)")
    last.set(xlabel=f"time ({unit})", xlim=(ends.min() / seconds, ends.max() / seconds))
    page.suptitle(literal(title[:100]))
    page.align_ylabels()
    save_figure(page, path)
