from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sensor_models.errors import InputError
from service.export import table
from service.export.contents import Axis, Contents, ExportChannel, result_columns
from service.export.table import Table


def contents_on(*axes, arrays=("heat_flux",)):
    channels = [
        ExportChannel(f"C{n}", axis, result_columns(dict.fromkeys(arrays, np.arange(axis.end, dtype=float))))
        for n, axis in enumerate(axes)
    ]
    return Contents(channels, {})


@settings(max_examples=60)
@given(
    st.lists(
        st.tuples(st.integers(-900, 900), st.integers(1, 12), st.integers(1, 300)), min_size=1, max_size=4
    )
)
def test_each_sample_stands_once_in_the_row_of_its_time(layouts):
    tick = Fraction(1, 3_000_000)
    axes = [Axis(float(start * tick), float(1 / (step * tick)), 0, count) for start, step, count in layouts]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(table, "_CELLS_AT_ONCE", 1)
        merged = Table(contents_on(*axes), everything=False)
    values, present = (np.hstack(side) for side in zip(*merged.rows(), strict=True))
    own = [[start + step * index for index in range(count)] for start, step, count in layouts]
    ticks = sorted(set().union(*own))
    assert merged.count_rows() == len(ticks)
    assert values[0] == pytest.approx([float(each * tick) for each in ticks], abs=1e-14)
    for line, moments in enumerate(own, 1):
        assert np.array(ticks)[present[line]].tolist() == moments
        assert values[line][present[line]].tolist() == list(range(len(moments)))


def test_further_columns_follow_the_usual_ones_of_all_channels():
    arrays = ("heat_flux", "stanton", "surface_temperature")
    contents = contents_on(Axis(0, 1, 0, 2), Axis(0, 1, 0, 2), arrays=arrays)
    usual = ["time_s", "C0_heat_flux_W_m2", "C1_heat_flux_W_m2"]
    assert Table(contents, everything=False).titles == [*usual, "C0_stanton", "C1_stanton"]
    assert Table(contents, everything=True).titles[:5] == [*usual, "C0_surface_temperature_K", "C0_stanton"]


def test_samples_that_would_fall_into_one_row_are_refused():
    with pytest.raises(InputError, match="too far apart"):
        Table(contents_on(Axis(0, 1e9, 0, 5), Axis(1e9, 1e9, 0, 5)), everything=False).count_rows()


def test_a_window_includes_both_its_ends():
    contents = contents_on(Axis(-1e-3, 1e6, 0, 2000), Axis(-1e-3, 1e5, 0, 50))
    cut = contents.within(-3e-6, 7e-6).channels
    assert [(channel.axis.first, channel.axis.length) for channel in cut] == [(997, 11), (50, 0)]
    assert contents.within(-np.inf, np.inf).channels[0].axis == contents.channels[0].axis
    with pytest.raises(InputError, match=r"runs from -0\.001 s to 0\.000999 s"):
        contents.within(1, 2)
