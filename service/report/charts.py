"""A report's plots. They read only minima and maxima, so a record's length costs no memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from sensor_models.errors import InputError
from sensor_models.materials import Floats
from service.archive.record import Record
from service.archive.results import ResultArray, StoredResult
from service.digest.facts import Facts
from service.digest.remarks import grave_flags
from service.digest.wording import FLAG_TITLES, flux
from service.plotting import COLOURS, axis_unit
from service.report.diagram import draw_x_t
from service.report.panels import FONT_SIZE, Column, label_panel
from service.shock.theory import LABELS, theory_curves

WIDTH = 7.4  # inches
_BINS = 600
# Brown in place of black, on which the theory would not show.
_COLOURS = tuple(colour.replace("#000000", "#8c510a") for colour in COLOURS)
_THEORY_STYLES = dict(zip(LABELS.values(), ("--", ":", "-."), strict=True))
_THEORY_COLOUR, _SHADE = "#333333", "#f6d9c8"

Window = tuple[float, float]


class _Envelope(NamedTuple):
    time: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True)
class Chart:
    """A few channels' flux on the left, and beside it their temperatures and volts."""

    facts: Facts
    channels: Sequence[str]
    window: Window  # s from the trigger
    has_diagram: bool

    @property
    def height(self) -> float:
        return max(0.66 * len(self.channels) + 0.55, 3.6 if self.has_diagram else 2.6)

    def draw(self, page: Figure, left: float, top: float) -> None:
        """With its upper left corner so many inches from the page's."""
        reduction = self.facts.reduction
        results = {n: reduction[n] for n in self.channels if reduction and n in reduction.channels}
        bottom = top + self.height - 0.3
        traces = Column(page, left + 0.42, 4.35, top + 0.2, bottom).panels(len(self.channels), gap=0.1)
        key: dict[str, Any] = {}
        fluxes = {name: self._stored(one, one.arrays["heat_flux"]) for name, one in results.items()}
        # One unit for all, or 500 kW/m² would look like more than the 1 MW/m² under it.
        scale = axis_unit(
            np.array([0, *(end for one in fluxes.values() for end in _flux_range(one)[:2])]), "W/m²"
        )
        for name, panel in zip(self.channels, traces, strict=True):
            if name in results:
                key |= self._flux(panel, results[name], fluxes[name], *scale)
            else:
                self._lines(panel, {name: self._raw(name)}, "Raw", self.facts.records[name].unit)
                label_panel(panel, f"{name}: no heat flux", self._colour(name))
            self._time_axis(panel, labelled=panel is traces[-1])
        if key:
            traces[0].legend(
                key.values(), key, loc="lower left", bbox_to_anchor=(0, 1), ncols=len(key), frameon=False,
                fontsize=FONT_SIZE, borderaxespad=0.2, borderpad=0, columnspacing=0.8, handletextpad=0.3,
            )  # fmt: skip
        self._side(Column(page, left + 5.3, WIDTH - 5.35, top + 0.2, bottom), results)

    def _side(self, column: Column, results: dict[str, StoredResult]) -> None:
        temperatures = {n: self._stored(one, one.arrays["surface_temperature"]) for n, one in results.items()}
        volts = {name: self._raw(name) for name in results if self.facts.records[name].unit == "V"}
        wanted = [one for one in ((temperatures, "Surface", "K"), (volts, "DAQ signal", "V")) if one[0]]
        panels = column.panels(len(wanted) + self.has_diagram, gap=0.36)
        if self.has_diagram and self.facts.shock:
            draw_x_t(panels.pop(0), self.facts.shock, {name: self._colour(name) for name in self.channels})
        for panel, (lines, title, unit) in zip(panels, wanted, strict=True):
            self._lines(panel, lines, title, unit)
            self._time_axis(panel, labelled=True)

    def _flux(
        self, panel: Axes, result: StoredResult, trace: _Envelope, size: float, unit: str
    ) -> dict[str, Any]:
        """Returns what it has drawn, for the key."""
        colour, seconds = self._colour(result.name), self._time_unit[0]
        deviation = self._stored(result, result.arrays["uncertainty"]).high
        lowest, highest, is_cut = _flux_range(trace)
        band = ((trace.low - deviation) / size, (trace.high + deviation) / size)
        panel.fill_between(trace.time / seconds, *band, color=colour, alpha=0.25, linewidth=0)
        _draw_envelope(panel, trace, seconds, size, colour)
        key: dict[str, Any] = {"±σ": Patch(color="0.5", alpha=0.3, linewidth=0)}
        times = np.linspace(*self.window, _BINS)
        for label, curve in theory_curves(self.facts.summary or {}, result.name, times).items():
            style = {"color": _THEORY_COLOUR, "linestyle": _THEORY_STYLES[label], "linewidth": 0.7}
            key[label] = panel.plot(times / seconds, curve / size, **style)[0]  # type: ignore[arg-type]
        key |= _mark_flags(panel, result.summary, seconds)
        panel.set_ylim(lowest / size, highest / size)
        panel.set_ylabel(unit)
        label_panel(panel, result.name, colour)
        if is_cut:
            peak = f"peak of {flux(float(np.nanmax(trace.high)))} off scale"
            label_panel(panel, peak, "0.35", right=True)
        return key

    def _lines(self, panel: Axes, lines: dict[str, _Envelope], title: str, unit: str) -> None:
        extent = np.concatenate([side for line in lines.values() for side in (line.low, line.high)])
        size, prefixed = axis_unit(extent, unit) if unit == "V" else (1.0, unit)
        for name, line in lines.items():
            _draw_envelope(panel, line, self._time_unit[0], size, self._colour(name))
        panel.set_ylabel(f"{title}, {prefixed}")

    def _time_axis(self, panel: Axes, labelled: bool) -> None:
        seconds, unit = self._time_unit
        panel.set_xlim(self.window[0] / seconds, self.window[1] / seconds)
        panel.tick_params(labelbottom=labelled)
        if labelled:
            panel.set_xlabel(f"Time from the trigger, {unit}")

    @property
    def _time_unit(self) -> tuple[float, str]:
        return axis_unit(np.array(self.window), "s")

    def _colour(self, name: str) -> str:
        return _COLOURS[self.channels.index(name)]

    def _raw(self, name: str) -> _Envelope:
        record = self.facts.records[name]
        return self._stored(record, record)

    def _stored(self, timing: StoredResult | Record, series: ResultArray | Record) -> _Envelope:
        first, last = (round((time - timing.t0) * timing.sample_rate) for time in self.window)
        edges, low, high = series.extremes(first, last + 1, _BINS)
        time = timing.t0 + (edges[:-1] + edges[1:] - 1) / 2 / timing.sample_rate
        return _Envelope(time, *(np.where(np.isfinite(side), side, np.nan) for side in (low, high)))


def charts(facts: Facts, window: Window | None = None) -> Iterator[Chart]:
    """Channels in the order in which the shock meets them, as many to a chart as there are colours."""
    in_tube = [name for name in (facts.shock or {}).get("gauges", ()) if name in facts.records]
    names = [name for name in dict.fromkeys([*in_tube, *facts.records]) if len(facts.records[name])]
    if not names or facts.damage:
        return
    shown = _window(facts, [facts.records[name] for name in names], window)
    has_diagram = any(one["arrival_s"] is not None for one in (facts.shock or {}).get("gauges", {}).values())
    for first in range(0, len(names), len(COLOURS)):
        yield Chart(facts, names[first : first + len(COLOURS)], shown, has_diagram and first == 0)


def _window(facts: Facts, records: list[Record], wanted: Window | None) -> Window:
    start = min(record.t0 for record in records)
    end = max(record.t0 + max(len(record) - 1, 1) / record.sample_rate for record in records)
    if wanted:
        first, last = max(wanted[0], start), min(wanted[1], end)
        if first >= last:
            raise InputError(f"--window: choose a stretch of the record, which is {start:g}:{end:g} s")
        return first, last
    # A long quiet lead-in would squeeze the shot into a corner.
    arrivals = [one["arrival_s"] for one in facts.channels.values() if one["arrival_s"] is not None]
    first = min(arrivals, default=end)
    return (max(start, first - (end - first) / 3) if first < end else start), end


def _flux_range(trace: _Envelope) -> tuple[float, float, bool]:
    """The axis's ends, and whether they cut off a shock's spike, which would flatten all that follows it."""
    lows, highs = trace.low[np.isfinite(trace.low)], trace.high[np.isfinite(trace.high)]
    if not len(highs) or lows.min() == highs.max():
        return -1.0, 1.0, False
    lowest, peak = min(float(lows.min()), 0.0), max(float(highs.max()), 0.0)
    heated = highs[highs > peak / 200]
    usual = float(np.percentile(heated, 95)) if len(heated) > 40 else peak
    highest = 1.5 * usual if peak > 2.5 * usual else peak
    margin = highest - lowest
    return lowest - 0.05 * margin, highest + 0.2 * margin, peak > highest + 0.2 * margin


def _draw_envelope(panel: Axes, line: _Envelope, seconds: float, size: float, colour: str) -> None:
    panel.fill_between(line.time / seconds, line.low / size, line.high / size, color=colour, linewidth=0.6)


def _mark_flags(panel: Axes, summary: dict[str, Any], seconds: float) -> dict[str, Any]:
    key: dict[str, Any] = {}
    for flag in (grave := grave_flags(summary)):
        for first, last in summary["flag_spans"][flag]:
            panel.axvspan(first / seconds, last / seconds, color=_SHADE, linewidth=0.5, zorder=0)
    if grave:
        key["Does not hold"] = Patch(color=_SHADE)
        reasons = ", ".join(FLAG_TITLES.get(flag, flag) for flag in grave)
        label_panel(panel, reasons, "#9a3b00", right=True, row=1)
    if "past_warm_through" in summary["flags"] and summary["warm_through_s"] is not None:
        panel.axvline(summary["warm_through_s"] / seconds, color="0.55", linewidth=0.7)
        key["tₕ"] = Line2D([], [], color="0.55", linestyle="none", marker="|")
    return key
